"""The checks on secrecy: of the encryption, and of the disclosed residue."""

import numpy as np

from encobs.checks.gaps import what_stand_ins_show
from encobs.crypto import security
from encobs.design import leakage
from encobs.design.base import Design
from encobs.design.findings import Check, Status, margin_bits
from encobs.notation import (
    counted,
    log2,
    short,
    tex,
)
from encobs.scenario.model import Scenario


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


def _unhidden(design: Design) -> str:
    """Why the blur's bound does not hold, if it does not, although the plant is its model."""
    if design.UNHIDDEN or not (shown := what_stand_ins_show(design)):
        return design.UNHIDDEN
    return f"A stand-in can show the server {shown}. No bound covers that; the audit measures it."


def eavesdropper_advantage(design: Design) -> float:
    if not (design.beta and design.scenario.plant.is_as_modelled) or _unhidden(design):
        return 1.0
    draws = design.public.n_r * design.scenario.steps
    return leakage.advantage(design.residue_rounding, float(design.beta), draws)


def what_still_shows(scenario: Scenario) -> str:
    """What moves the state, and is outside the blur's bound. It is empty if nothing is."""
    plant = scenario.plant
    if scenario.recording or np.any(plant.disturbance):
        return "the disturbance"
    return "the sensor noise" if plant.is_steered and np.any(plant.sensor_noise) else ""


def _blurred_verdict(design: Design, advantage: float) -> str:
    scenario, above = design.scenario, advantage > leakage.TOLERATED_ADVANTAGE
    if not scenario.plant.is_as_modelled:
        return (
            "The true plant is not the model, so the residue moves with the state and the inputs. "
            "No bound covers that; the audit measures it."
        )
    if unhidden := _unhidden(design):
        return unhidden
    verdict = (
        f"Over these {counted(scenario.steps, 'step')}, two attack-free runs that differ only in "
        f"their initial state and inputs can be told apart with an advantage of at most "
        f"{short(100 * advantage, 2)}%{', which is above 1%' if above else ''}"
        f"{', as far as the model fits the log' if scenario.recording else ''}."
    )
    if shown := what_still_shows(scenario):
        verdict += (
            f" This does not hide {shown}, or what it does to the state: the audit measures how "
            "much of that the server learns."
        )
    return verdict


def confidentiality_check(design: Design) -> Check:
    advantage = eavesdropper_advantage(design)
    holds = advantage <= leakage.TOLERATED_ADVANTAGE
    verdict = (
        "Under exact disclosure the network side can, as a rule, solve the residue for the "
        "state, without the key."
    )
    formula: tuple[str, ...] = (r"\bar r = \bar H \bar z \bmod q",)
    if design.beta:
        verdict = _blurred_verdict(design, advantage)
    is_covered = design.scenario.plant.is_as_modelled and not _unhidden(design)
    if is_bounded := design.beta and is_covered:
        relation = r"\le" if holds else ">"
        formula = (
            r"\operatorname{erf}\frac{\delta_0\sqrt{n_r T}}{\sqrt2\,\sigma} + \text{tails}"
            rf" = {tex(advantage, 2)} {relation} 0.01",
        )
    return Check(
        "confidentiality",
        "pass" if holds else "warn",
        "Secrecy of the initial state and the inputs",
        verdict,
        "The untrusted server learns the plant's state, though the encryption is unbroken.",
        formula,
        margin_bits(leakage.TOLERATED_ADVANTAGE, advantage) if is_bounded else None,
    )
