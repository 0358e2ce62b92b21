"""The conditions of both theorems, tested."""

from dataclasses import asdict
from fractions import Fraction
from typing import Any

from encobs.common.notation import short, tex, tex_bits
from encobs.design.base import Requirements
from encobs.design.findings import Check, exceeds, margin_bits, status_of
from encobs.observers.deadbeat.design import DeadbeatDesign


def theorem_checks(design: DeadbeatDesign) -> list[Check]:
    needs = design.requirements
    return [
        _scales(design),
        _q_theorem1(design, needs.q_theorem1),
        _L_theorem2(design, needs.L_theorem2),
        _q_theorem2(design, needs),
    ]


def _scales(design: DeadbeatDesign) -> Check:
    settings = design.settings
    split = design.budget.split(float(settings.s2))
    used = Fraction(split.total) + design.beta
    holds = used <= design.epsilon
    causes = {**asdict(split), "the blur": float(design.beta)}
    sum_of = "Rounding, noise and disturbance" + (", with the blur," if design.beta else "")
    verdict = f"{sum_of} reach at most {short(used)}, {'within' if holds else 'more than'} "
    verdict += f"ε = {short(design.epsilon)}."
    if not holds and design.experiment.structure.redundancy.k_max < 0:
        verdict = "No scales can bound the error while the plant is not observable."
    elif not holds:
        verdict += f" The largest part is {max(causes, key=lambda name: causes[name])}."
    relation = r"\le" if holds else ">"
    return Check(
        "scales",
        status_of(holds),
        "s₁ and s₂ fine enough for ε",
        verdict,
        "An honest run can raise a false alarm, and the error can pass its bound.",
        (
            r"\delta(s_1, s_2) + \beta \le \epsilon",
            f"{tex(split.total)} + {tex(design.beta)} {relation} {tex(design.epsilon)}",
        ),
        margin_bits(design.epsilon, used),
    )


def _q_theorem1(design: DeadbeatDesign, bound: Fraction) -> Check:
    s, bounds = design.settings, design.study.bounds
    reach = rf"{tex(design.observer.kappa)}\,({tex(bounds.M)} + 2\cdot {tex(bounds.z_tilde)})"
    scales = rf"({tex(s.s1)})^2\cdot {tex(s.s2)}"
    sides = (
        r"2\,\frac{\kappa\,(M + 2\tilde z_{\mathrm{ini}}) + 2\epsilon}{s_1^2\,s_2}",
        rf"2\,\frac{{{reach} + 2\cdot {tex(design.epsilon)}}}{{{scales}}}",
    )
    consequence = "Honest signals overflow mod q, so the estimate can be wrong with no alarm."
    title = "q holds the signals (Theorem 1)"
    return exceeds("q_theorem1", title, "q", s.lwe.q, bound, sides, consequence)


def _L_theorem2(design: DeadbeatDesign, bound: Fraction) -> Check:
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
    title = "L exceeds the encryption error (Theorem 2)"
    return exceeds("L_theorem2", title, "L", s.L, bound, sides, consequence, remark)


def _q_theorem2(design: DeadbeatDesign, needs: Requirements) -> Check:
    s = design.settings
    sides = (
        r"L\left(2\,\frac{\kappa\,(M + 2\tilde z_{\mathrm{ini}}) + 2\epsilon}{s_1^2\,s_2}"
        r" + \frac12\right)",
        rf"{tex_bits(s.L)}\left({tex_bits(needs.q_theorem1)} + \frac12\right)",
    )
    consequence = "L·x̄ overflows mod q, and the key holder decrypts a wrong estimate."
    title = "q holds the scaled signals (Theorem 2)"
    return exceeds("q_theorem2", title, "q", s.lwe.q, needs.q_theorem2, sides, consequence)


def quantities(design: DeadbeatDesign) -> dict[str, Any]:
    split = design.budget.split(float(design.settings.s2))
    return {
        "l_i": list(design.observer.F.sizes),
        "kappa": design.observer.kappa,
        "z_tilde": design.study.bounds.z_tilde,
        "M": design.study.bounds.M,
        "G_norm": str(design.quantised.G_norm),
        "warm_up_threshold": design.detector.threshold(0),
        "error_budget": split.total,
        "error_budget_split": asdict(split),
        "residue_budget": design.residue_budget,
        "noise_gain": design.budget.noise_gain,
    }
