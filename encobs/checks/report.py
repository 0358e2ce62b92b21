"""Every condition that the guarantees rest on, tested against one scenario."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from encobs.checks.gaps import gaps_check
from encobs.checks.secrecy import confidentiality_check, eavesdropper_advantage, security_check
from encobs.checks.usefulness import reach_quantities, usefulness_check
from encobs.common import limits
from encobs.common.errors import InputError
from encobs.common.notation import as_power, counted, listed, log2, sensors_named, short, tex
from encobs.crypto import security
from encobs.crypto.primes import is_prime, prime_above, prime_below
from encobs.design.base import Design
from encobs.design.findings import Check, CheckReport, status_of
from encobs.observers import kind_of
from encobs.plant.redundancy import Redundancy
from encobs.scenario.model import Scenario
from encobs.scenario.plant import Plant


def run_checks(design: Design) -> CheckReport:
    settings = design.settings
    checks = (
        redundancy_check(design.scenario.plant, design.experiment.structure.redundancy),
        sparsity_check(design.scenario),
        *kind_of(design).checking.checks(design),
        *_range(design),
        *gaps_check(design),
        _q_prime(settings.lwe.q),
        _L_invertible(settings.L, settings.lwe.q),
        security_check(design),
        confidentiality_check(design),
        usefulness_check(design),
        *_memory(design),
    )
    return CheckReport(_quantities(design), checks)


def _quantities(design: Design) -> dict[str, Any]:
    F = design.public.observer.F
    return kind_of(design).checking.quantities(design) | {
        "l": F.l,
        "l_max": F.l_max,
        "n_r": design.public.n_r,
        "k_max": design.experiment.structure.redundancy.k_max,
        "beta": float(design.beta),
        "advantage": eavesdropper_advantage(design),
        "required_bits": {k: log2(bound) for k, bound in asdict(design.requirements).items()},
        "security": asdict(security.rate(design.settings.lwe)),
        **reach_quantities(design),
    }


def _range(design: Design) -> list[Check]:
    """Listed only when it fails."""
    peaks = np.abs(design.experiment.readings).max(axis=0)
    if not (clipped := np.flatnonzero(peaks > design.sensor_range)).size:
        return []
    first = clipped[0]
    verdict = (
        f"Honest readings of {sensors_named((clipped + 1).tolist())} pass their range: "
        f"{short(peaks[first])} against {short(design.sensor_range[first])}."
    )
    consequence = "A clipped reading looks like an attack, and raises a false alarm."
    return [Check("range", "fail", "Readings within range", verdict, consequence)]


def _memory(design: Design) -> list[Check]:
    """Listed only when it fails: it is the one failure that stops a run."""
    try:
        design.public.require_room()
    except InputError as error:
        verdict = f"{error.reason[0].upper()}{error.reason[1:]}."
        return [Check("memory", "fail", "Room in memory", verdict, "The run is refused.")]
    return []


def may_lie(plant: Plant, k: int) -> str:
    untrusted = plant.p - len(plant.trusted)
    whose = "untrusted " if plant.trusted else ""
    if k < 0:
        return "Even all sensors together do not see the whole state"
    if k == 0:
        return "No sensor to spare: a lie cannot be outvoted"
    return f"Withstands lies from any {k} of its {counted(untrusted, whose + 'sensor')}"


def blindness(plant: Plant, found: Redundancy) -> str:
    states = listed([plant.states[i] for i in found.hidden_states])
    if not found.blinding:
        return f"No sensor sees a motion of {states}."
    lost = sensors_named([i + 1 for i in found.blinding])
    return f"Without {lost}, the observer is blind to a motion of {states}."


def redundancy_check(plant: Plant, found: Redundancy) -> Check:
    status = status_of(plant.k <= found.k_max)
    if status == "pass" and plant.k == 0:
        verdict = "With k = 0 every sensor is taken to be honest, and no attack is withstood."
    elif status == "pass":
        verdict = f"{may_lie(plant, plant.k)}: the others still see the whole state."
    elif found.blinding is None or len(found.blinding) > plant.k:
        status = "warn"
        verdict = f"The search was cut short: k = {found.k_max} is certain, but not {plant.k}."
    elif found.k_max < 0:
        verdict = f"The plant is not observable. {blindness(plant, found)}"
    else:
        verdict = f"k = {plant.k} is too large. {blindness(plant, found)}"
    relation = r"\le" if plant.k <= found.k_max else ">"
    return Check(
        "redundancy",
        status,
        "Enough sensors (Assumption 2)",
        verdict,
        "A blind subset gives a wrong estimate: alarms may be false, and an attack may go unseen.",
        (rf"k = {plant.k} {relation} k_{{\max}} = {found.k_max}",),
    )


def sparsity_check(scenario: Scenario) -> Check:
    plant = scenario.plant
    attacked = {s for _, a in scenario.lies if a.via != "seed" for s in a.sensors}
    unguarded = plant.k == 0 and any(a.via == "seed" for _, a in scenario.active_attacks)
    betrayed = sorted(attacked & set(plant.trusted))
    if betrayed:
        verdict = f"An attack falls on trusted {sensors_named(betrayed)}: the guarantee is gone."
    elif unguarded:
        verdict = "With k = 0 nothing is guaranteed under a corrupted seed."
    elif len(attacked) > plant.k:
        count = counted(len(attacked), "sensor")
        verdict = f"The attacks reach {count}, more than k = {plant.k}: the guarantee is gone."
    else:
        verdict = f"The attacks reach {counted(len(attacked), 'sensor')}, within k = {plant.k}."
    relation = ">" if len(attacked) > plant.k else r"\le"
    return Check(
        "sparsity",
        "warn" if betrayed or unguarded or len(attacked) > plant.k else "pass",
        "Few sensors attacked (Assumption 1)",
        verdict,
        "The estimate can pass its error bound while no alarm sounds.",
        (rf"\text{{attacked}} = {len(attacked)} {relation} k = {plant.k}",),
    )


def nearest_primes(q: int) -> list[int]:
    """Those on either side of a composite q, within the limit on q."""
    return [p for p in (prime_below(q), prime_above(q)) if p <= 1 << limits.MODULUS_BITS]


def _q_prime(q: int) -> Check:
    verdict = "q is prime, so every non-zero number has an inverse mod q."
    if not is_prime(q):
        verdict = f"q is not prime. Nearest: {listed([as_power(p) for p in nearest_primes(q)])}."
    return Check(
        "q_prime",
        status_of(is_prime(q)),
        "q is prime",
        verdict,
        "Some masks cannot be cancelled, so the disclosed residue is noise and the alarm sticks.",
    )


def _L_invertible(L: int, q: int) -> Check:
    common = math.gcd(L, q)
    return Check(
        "L_invertible",
        status_of(common == 1),
        "L has an inverse mod q",
        "L and q share no factor." if common == 1 else f"L and q share {as_power(common)}.",
        "The residue cannot be freed of L exactly, so an attack that wraps mod q can go unseen.",
        (rf"\gcd(L, q) = {tex(common)}",),
    )
