"""Every condition that the guarantees rest on, tested against one scenario."""

import math
from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import Any

from encobs import limits
from encobs.analysis import theorems
from encobs.analysis.findings import Check, CheckReport, Status, margin_bits
from encobs.analysis.secrecy import confidentiality_check, eavesdropper_advantage, security_check
from encobs.crypto import security
from encobs.crypto.primes import is_prime, prime_above, prime_below
from encobs.design import Design
from encobs.errors import InputError
from encobs.notation import (
    as_power,
    bits,
    counted,
    equation,
    listed,
    log2,
    sensors_named,
    short,
    tex,
    tex_bits,
    tex_integer,
)
from encobs.plant.redundancy import Redundancy
from encobs.scenario.model import Scenario
from encobs.scenario.plant import Plant


@dataclass(frozen=True)
class Requirements:
    """The bounds that q and L must exceed."""

    q_theorem1: Fraction
    L_theorem2: Fraction
    q_theorem2: Fraction

    @classmethod
    def of(cls, design: Design) -> "Requirements":
        s, experiment = design.settings, design.experiment
        q1 = theorems.q_bound_theorem1(experiment, s.epsilon, s.s1, s.s2)
        L = theorems.L_bound_theorem2(experiment, s.s1, design.quantised.G_norm, s.lwe.Delta)
        return cls(q1, L, theorems.q_bound_theorem2(q1, s.L))


def run_checks(design: Design) -> CheckReport:
    needs = Requirements.of(design)
    checks = (
        redundancy_check(design.scenario.plant, design.experiment.structure.redundancy),
        sparsity_check(design.scenario),
        _scales(design),
        _q_theorem1(design, needs.q_theorem1),
        _L_theorem2(design, needs.L_theorem2),
        _q_theorem2(design, needs),
        _q_prime(design.settings.lwe.q),
        _L_invertible(design.settings.L, design.settings.lwe.q),
        security_check(design),
        confidentiality_check(design),
    )
    return CheckReport(_quantities(design, needs), (*checks, *_memory(design)))


def _quantities(design: Design, needs: Requirements) -> dict[str, Any]:
    observer, bounds, settings = design.observer, design.experiment.bounds, design.settings
    split = design.budget.split(float(settings.s2))
    return {
        "l_i": list(observer.F.sizes),
        "l": observer.F.l,
        "l_max": observer.F.l_max,
        "n_r": observer.n_r,
        "k_max": design.experiment.structure.redundancy.k_max,
        "kappa": observer.kappa,
        "z_tilde": bounds.z_tilde,
        "M": bounds.M,
        "G_norm": str(design.quantised.G_norm),
        "warm_up_threshold": design.detector.threshold(0),
        "error_budget": split.total,
        "error_budget_split": asdict(split),
        "residue_budget": design.residue_budget,
        "noise_gain": design.budget.noise_gain,
        "beta": float(settings.beta),
        "advantage": eavesdropper_advantage(design),
        "required_bits": {name: log2(bound) for name, bound in asdict(needs).items()},
        "security": asdict(security.rate(settings.lwe)),
    }


def _memory(design: Design) -> list[Check]:
    """Listed only when it fails: it is the one failure that stops a run."""
    try:
        design.public.require_room()
    except InputError as error:
        verdict = f"{error.reason[0].upper()}{error.reason[1:]}."
        return [Check("memory", "fail", "Room in memory", verdict, "The run is refused.")]
    return []


def _status(holds: bool) -> Status:
    return "pass" if holds else "fail"


def may_lie(plant: Plant, k: int) -> str:
    untrusted = plant.p - len(plant.trusted)
    whose = "untrusted " if plant.trusted else ""
    if k < 0:
        return "Even all sensors together do not see the whole state"
    if k == 0:
        return "No sensor may lie"
    return f"Any {k} of {counted(untrusted, whose + 'sensor')} may lie"


def blindness(plant: Plant, found: Redundancy) -> str:
    states = listed([plant.states[i] for i in found.hidden_states])
    if not found.blinding:
        return f"No sensor sees a motion of {states}."
    lost = sensors_named([i + 1 for i in found.blinding])
    return f"Without {lost}, the observer is blind to a motion of {states}."


def redundancy_check(plant: Plant, found: Redundancy) -> Check:
    status = _status(plant.k <= found.k_max)
    if status == "pass" and plant.k == 0:
        verdict = "With k = 0 the observer estimates the state, and can detect no attack."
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
    attacked = {s for _, a in scenario.active_attacks if a.via != "seed" for s in a.sensors}
    unguarded = plant.k == 0 and any(a.via == "seed" for _, a in scenario.active_attacks)
    betrayed = sorted(attacked & set(plant.trusted))
    if betrayed:
        verdict = f"An attack falls on trusted {sensors_named(betrayed)}: the guarantee is gone."
    elif unguarded:
        verdict = "With k = 0 there is no residue, so nobody sees a corrupted seed."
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


def _scales(design: Design) -> Check:
    settings = design.settings
    split = design.budget.split(float(settings.s2))
    used = Fraction(split.total) + settings.beta
    holds = used <= settings.epsilon
    causes = {**asdict(split), "the blur": float(settings.beta)}
    sum_of = "Rounding, noise and disturbance" + (", with the blur," if settings.beta else "")
    verdict = f"{sum_of} reach at most {short(used)}, {'within' if holds else 'more than'} "
    verdict += f"ε = {short(settings.epsilon)}."
    if not holds:
        verdict += f" The largest part is {max(causes, key=lambda name: causes[name])}."
    relation = r"\le" if holds else ">"
    return Check(
        "scales",
        _status(holds),
        "s₁ and s₂ fine enough for ε",
        verdict,
        "An honest run can raise a false alarm, and the error can pass its bound.",
        (
            r"\delta(s_1, s_2) + \beta \le \epsilon",
            f"{tex(split.total)} + {tex(settings.beta)} {relation} {tex(settings.epsilon)}",
        ),
        margin_bits(settings.epsilon, used),
    )


def _exceeds(
    check_id: str,
    title: str,
    name: str,
    value: int,
    bound: Fraction,
    sides: tuple[str, str],
    consequence: str,
    remark: str = "",
) -> Check:
    holds = value > bound
    verdict = f"{equation(name, value)} is {'above' if holds else 'not above'} {bits(bound)}."
    relation = ">" if holds else r"\not>"
    return Check(
        check_id,
        _status(holds),
        title,
        verdict if holds else f"{verdict} {remark}".strip(),
        consequence,
        (
            f"{name} > {sides[0]}",
            f"{tex_integer(value)} {relation} {sides[1]} \\approx {tex_bits(bound)}",
        ),
        margin_bits(value, bound),
    )


def _q_theorem1(design: Design, bound: Fraction) -> Check:
    s, bounds = design.settings, design.experiment.bounds
    reach = rf"{tex(design.observer.kappa)}\,({tex(bounds.M)} + 2\cdot {tex(bounds.z_tilde)})"
    scales = rf"({tex(s.s1)})^2\cdot {tex(s.s2)}"
    sides = (
        r"2\,\frac{\kappa\,(M + 2\tilde z_{\mathrm{ini}}) + 2\epsilon}{s_1^2\,s_2}",
        rf"2\,\frac{{{reach} + 2\cdot {tex(s.epsilon)}}}{{{scales}}}",
    )
    consequence = "Honest signals overflow mod q, so the estimate can be wrong with no alarm."
    title = "q holds the signals (Theorem 1)"
    return _exceeds("q_theorem1", title, "q", s.lwe.q, bound, sides, consequence)


def _L_theorem2(design: Design, bound: Fraction) -> Check:
    s, observer = design.settings, design.observer
    dagger = rf"\frac{{{tex(observer.kappa)}}}{{{tex(s.s1)}}} + \frac{{{observer.F.l}}}{{2}}"
    growth = rf"1 + {observer.F.l_max}\cdot {tex(design.quantised.G_norm)}"
    sides = (
        r"2\left(\frac{\kappa}{s_1} + \frac{l}{2}\right)(1 + l_{\max}\|\bar G\|)\,\Delta",
        rf"2\left({dagger}\right)({growth})\,{tex(s.lwe.Delta)}",
    )
    remark = ""
    if bound < 64 * s.L:
        remark = (
            "The bound assumes that every encryption error is at its largest and that all line "
            "up. Real errors mostly cancel, so a run this close usually works all the same."
        )
    consequence = "Encryption errors reach the decrypted estimate, which is then noisy."
    title = "L drowns the encryption error (Theorem 2)"
    return _exceeds("L_theorem2", title, "L", s.L, bound, sides, consequence, remark)


def _q_theorem2(design: Design, needs: Requirements) -> Check:
    s = design.settings
    sides = (
        r"L\left(2\,\frac{\kappa\,(M + 2\tilde z_{\mathrm{ini}}) + 2\epsilon}{s_1^2\,s_2}"
        r" + \frac12\right)",
        rf"{tex_bits(s.L)}\left({tex_bits(needs.q_theorem1)} + \frac12\right)",
    )
    consequence = "L·x̄ overflows mod q, and the key holder decrypts a wrong estimate."
    title = "q holds the scaled signals (Theorem 2)"
    return _exceeds("q_theorem2", title, "q", s.lwe.q, needs.q_theorem2, sides, consequence)


def nearest_primes(q: int) -> list[int]:
    """Those on either side of a composite q, within the limit on q."""
    return [p for p in (prime_below(q), prime_above(q)) if p <= 1 << limits.MODULUS_BITS]


def _q_prime(q: int) -> Check:
    verdict = "q is prime, so every non-zero number has an inverse mod q."
    if not is_prime(q):
        verdict = f"q is not prime. Nearest: {listed([as_power(p) for p in nearest_primes(q)])}."
    return Check(
        "q_prime",
        _status(is_prime(q)),
        "q is prime",
        verdict,
        "Some masks cannot be cancelled, so the disclosed residue is noise and the alarm sticks.",
    )


def _L_invertible(L: int, q: int) -> Check:
    common = math.gcd(L, q)
    return Check(
        "L_invertible",
        _status(common == 1),
        "L has an inverse mod q",
        "L and q share no factor." if common == 1 else f"L and q share {as_power(common)}.",
        "The residue cannot be freed of L exactly, so an attack that wraps mod q can go unseen.",
        (rf"\gcd(L, q) = {tex(common)}",),
    )
