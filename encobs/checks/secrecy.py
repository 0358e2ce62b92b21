"""The checks on secrecy: of the encryption, and of the disclosed residue."""

import numpy as np

from encobs.checks.gaps import what_stand_ins_show
from encobs.checks.leak import Leak, leak_of
from encobs.common.notation import counted, listed, log2, short, tex, whole_percent
from encobs.crypto import security
from encobs.design import leakage
from encobs.design.base import Design
from encobs.design.findings import Check, Status, margin_bits
from encobs.observers import design_of, kind_of
from encobs.scenario.model import Scenario

TOO_MUCH = 0.25  # of a reading's or a state's variance


def security_check(design: Design) -> Check:
    lwe = design.settings.lwe
    rating = security.rate(lwe)
    ceiling = security.ceiling_bits(lwe.N)
    status: Status = "pass" if rating.level_2024 else "warn" if rating.level_2018 else "fail"
    old, new = (
        f"{level} bits" if level else "under 128 bits"
        for level in (rating.level_2018, rating.level_2024)
    )
    lead = "Insecure. " if status == "fail" else ""
    verdict = f"On the 2024 table, {new}; on the 2018 table, {old}."
    if lwe.Delta < security.STANDARD_DELTA:
        verdict = "Neither the 2018 nor the 2024 table applies below Δ = 19.2."
    elif status == "fail" and max(security.TABLES[2024]) < lwe.N:
        lead = "Not rated, so taken as insecure. "
        verdict = f"Both tables end at N = {max(security.TABLES[2024])}, with a smaller q."
    relation = r"\le" if lwe.q <= 1 << ceiling else ">"
    return Check(
        "security",
        status,
        "Security of the encryption",
        f"{lead}{verdict} Estimate, from one lattice attack: {rating.estimated_bits} bits.",
        "Anyone who records the packets may recover the key, and with it every reading.",
        (rf"\log_2 q = {log2(lwe.q):.2f} {relation} {ceiling} \quad (N = {lwe.N})",),
        ceiling - log2(lwe.q),
    )


def _beyond_the_bound(design: Design) -> str:
    """Why the blur's bound does not hold, if it does not."""
    if not design.scenario.plant.is_as_modelled:
        return "The true plant is not the model, so the residue can move with the state."
    if kind_of(design).checking.unhidden or not (shown := what_stand_ins_show(design)):
        return kind_of(design).checking.unhidden
    return f"A stand-in can show the server {shown}."


def eavesdropper_advantage(design: Design) -> float:
    if not design.public.covered.any():
        return 0.0
    if not design.beta or _beyond_the_bound(design):
        return 1.0
    draws = design.public.n_r * design.scenario.steps
    return leakage.advantage(design.residue_rounding, float(design.beta), draws)


def blur_is_too_small(design: Design) -> bool:
    """Beside the rounding, which tuning mends."""
    is_bounded = design.beta and not _beyond_the_bound(design)
    return bool(is_bounded and eavesdropper_advantage(design) > leakage.TOLERATED_ADVANTAGE)


def what_still_shows(scenario: Scenario) -> str:
    """What moves the state, and is outside the blur's bound. It is empty if nothing is."""
    plant = scenario.plant
    if scenario.parameters.shows_less:
        return ""
    if scenario.recording or np.any(plant.disturbance):
        return "the disturbance"
    return "the sensor noise" if plant.is_steered and np.any(plant.sensor_noise) else ""


def unseen_by_the_server(design: Design) -> list[str]:
    return [design.scenario.plant.sensors[i] for i in np.flatnonzero(~design.public.covered)]


def _covered_by_relations(design: Design) -> int:
    """How many sensors the server would still watch; none where `relations` is no step tighter."""
    scenario = design.scenario
    if scenario.observer.kind != "kalman" or scenario.parameters.shows_less:
        return 0
    tighter = design_of(scenario.edit({"parameters.disclosure": "relations"}))
    return int(tighter.public.covered.sum())


def _offer(design: Design) -> str:
    if not (covered := _covered_by_relations(design)):
        return "Under the disclosure “sealed” it sees nothing, and the key holder alone alarms."
    return (
        f"Under the disclosure “relations” it sees only how the signals agree, and still watches "
        f"{covered} of the {counted(design.scenario.plant.p, 'sensor')}."
    )


def _leak_in_words(leak: Leak) -> str:
    if leak.share < 0.05:
        return "The server explains next to nothing of any reading."
    return (
        f"The server explains {whole_percent(leak.share)} of the variance of {leak.signal}, and "
        f"{whole_percent(leak.typical)} of a typical reading's."
    )


def _bound_in_words(design: Design, advantage: float) -> str:
    scenario, above = design.scenario, advantage > leakage.TOLERATED_ADVANTAGE
    verdict = (
        f"Over these {counted(scenario.steps, 'step')}, two attack-free runs that differ only in "
        f"their initial state and inputs can be told apart with an advantage of at most "
        f"{short(100 * advantage, 2)}%{', which is above 1%' if above else ''}"
        f"{', as far as the model fits the log' if scenario.recording else ''}."
    )
    shown = what_still_shows(scenario)
    return verdict + f" This does not hide {shown}, or what it does to the state." * bool(shown)


def leaks_too_much(design: Design) -> Leak | None:
    leak = leak_of(design) if design.beta else None
    return leak if leak and leak.share >= TOO_MUCH else None


def mending_disclosure(design: Design) -> str | None:
    """What to tune under, for the check to pass."""
    if leaks_too_much(design):
        return "relations" if _covered_by_relations(design) else "sealed"
    if blur_is_too_small(design):
        return design.scenario.parameters.disclosure
    return None if design.beta or not design.public.covered.any() else "blurred"


def leak_notice(design: Design) -> str:
    leak = leaks_too_much(design)
    return f"{_leak_in_words(leak)} {_offer(design)}" if leak else ""


def confidentiality_check(design: Design) -> Check:
    def found(holds: bool, verdict: str, *formula: str, margin: float | None = None) -> Check:
        consequence = "The untrusted server learns the readings, though the encryption is unbroken."
        title = "Secrecy of the readings and the state"
        status: Status = "pass" if holds else "warn"
        return Check("confidentiality", status, title, verdict, consequence, formula, margin)

    if not design.public.covered.any():
        why = "No sensor vouches for another, so the" if design.beta else "The"
        return found(True, f"{why} server is shown nothing. The key holder alone raises the alarm.")
    if not design.beta:
        verdict = (
            "Under exact disclosure the server can, as a rule, solve the residue for the "
            "state, without the key."
        )
        return found(False, verdict, r"\bar r = \bar H \bar z \bmod q")
    leak, is_leaky = leak_of(design), bool(leaks_too_much(design))
    facts = [leak_notice(design) or _leak_in_words(leak)] if leak else []
    if unseen := unseen_by_the_server(design):
        facts.append(f"Only the key holder watches {listed(unseen, 6)}.")
    if beyond := _beyond_the_bound(design):
        # Learnt tests have no bound to miss, so the measured share alone decides.
        holds = bool(kind_of(design).checking.unhidden and leak) and not is_leaky
        facts += [beyond, "No bound covers that; the audit measures it."]
        return found(holds, " ".join(facts))
    advantage = eavesdropper_advantage(design)
    holds = advantage <= leakage.TOLERATED_ADVANTAGE
    relation = r"\le" if holds else ">"
    return found(
        holds and not is_leaky,
        " ".join([*facts, _bound_in_words(design, advantage)]),
        r"\operatorname{erf}\frac{\delta_0\sqrt{n_r T}}{\sqrt2\,\sigma} + \text{tails}"
        rf" = {tex(advantage, 2)} {relation} 0.01",
        margin=None if is_leaky else margin_bits(leakage.TOLERATED_ADVANTAGE, advantage),
    )
