"""The checks on secrecy: of the encryption, and of the disclosed residue."""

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


def eavesdropper_advantage(design: Design) -> float:
    if not design.beta:
        return 1.0
    draws = design.public.n_r * design.scenario.steps
    return leakage.advantage(design.residue_rounding, float(design.beta), draws)


def confidentiality_check(design: Design) -> Check:
    advantage = eavesdropper_advantage(design)
    holds = advantage <= leakage.TOLERATED_ADVANTAGE
    verdict = (
        "Under exact disclosure the network side can, as a rule, solve the residue for the "
        "state, without the key."
    )
    formula: tuple[str, ...] = (r"\bar r = \bar H \bar z \bmod q",)
    if design.beta:
        verdict = (
            f"Over these {counted(design.scenario.steps, 'step')}, the residue lets an "
            f"eavesdropper tell two attack-free runs apart with an advantage of at most "
            f"{short(100 * advantage, 2)}%{'' if holds else ', which is above 1%'}. That holds for "
            "runs with the same noise and disturbance: what those do to the state still shows."
        )
        relation = r"\le" if holds else ">"
        formula = (
            r"\operatorname{erf}\frac{\delta_0\sqrt{n_r T}}{\sqrt2\,\sigma} + \text{tails}"
            rf" = {tex(advantage, 2)} {relation} 0.01",
        )
    return Check(
        "confidentiality",
        "pass" if holds else "warn",
        "Secrecy of the state",
        verdict,
        "The untrusted server learns the plant's state, though the encryption is unbroken.",
        formula,
        margin_bits(leakage.TOLERATED_ADVANTAGE, advantage) if design.beta else None,
    )
