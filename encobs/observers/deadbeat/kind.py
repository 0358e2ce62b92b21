"""The deadbeat observer's answer to each interface."""

from dataclasses import asdict
from fractions import Fraction
from typing import Any

import numpy as np

from encobs.common.notation import short
from encobs.design.interfaces import Checking, Kind, Publishing, Running, Tuning, Varying, Wording
from encobs.design.interfaces.running import WorstCase
from encobs.design.interfaces.wording import Allowance
from encobs.design.settings import Settings
from encobs.numeric.shift import Shift
from encobs.observers.deadbeat import checks, plaintext, stealthy, tuning, voids
from encobs.observers.deadbeat.design import DeadbeatDesign
from encobs.observers.deadbeat.detector import Detector
from encobs.observers.deadbeat.quantised import QuantisedObserver
from encobs.protocol.public import PublicData
from encobs.scenario.attack import Attack

_PUBLISHED = ("subsets", "whole_G", "whole_dagger", "whole_subset_daggers")
_ANY_START = 1e300
_UNIT = "state units"


def published(design: DeadbeatDesign) -> dict[str, Any]:
    matrices = {name: getattr(design.quantised, name).tolist() for name in _PUBLISHED}
    sizes = {"epsilon": float(design.epsilon), "residue_budget": design.residue_budget}
    return {"sizes": list(design.observer.F.sizes), **sizes, **matrices}


def from_published(data: dict[str, Any], settings: Settings, beta: Fraction) -> PublicData:
    subsets, *matrices = (np.array(data[name]) for name in _PUBLISHED)
    observer = QuantisedObserver(Shift(data["sizes"]), subsets, settings.s1, settings.s2, *matrices)
    detector = Detector(observer, data["epsilon"], _ANY_START, data["residue_budget"])
    return PublicData(observer, settings.lwe, settings.L, detector, beta)


def symbols(design: DeadbeatDesign) -> list[tuple[str, float, str]]:
    observer, bounds = design.observer, design.study.bounds
    return [
        ("κ", observer.kappa, "the most that an estimate magnifies an observer error"),
        ("M", bounds.M, "the largest observer state or residue in the attack-free run"),
        ("z̃_ini", bounds.z_tilde, "how far the observer starts from the truth"),
        ("l", observer.F.l, "the observer's states, over all sensors"),
        ("l_max", observer.F.l_max, "the steps of warm-up"),
        ("‖Ḡ‖", design.quantised.G_norm, "the largest row sum of the rounded input matrix"),
        ("δ", design.budget.split(float(design.settings.s2)).total, "the error budget"),
    ]


def allowance(design: DeadbeatDesign) -> Allowance:
    split, gain = design.budget.split(float(design.settings.s2)), design.budget.noise_gain
    room = float(design.epsilon - design.beta) - split.rounding - split.disturbance
    remark = "Rounding and disturbance leave no room for noise."
    if room > 0 and gain:
        remark = f"This ε bears sensor noise up to about {short(room / gain, 2)}."
    parts = asdict(split) | ({"blur β": float(design.beta)} if design.beta else {})
    return Allowance(parts, float(design.epsilon), "ε =", _UNIT, remark)


def threshold_in_words(design: DeadbeatDesign) -> str:
    return f"ε = {design.scenario.parameters.epsilon}"


def worst_case(design: DeadbeatDesign, attack: Attack) -> WorstCase:
    return stealthy.worst_case(design.experiment, design.detector, float(design.beta), attack)


DEADBEAT = Kind(
    "deadbeat",
    DeadbeatDesign,
    Tuning(
        tuning.choose_scales,
        tuning.learn_from_clean_stretch,
        tuning.scale_limits,
        cost_of_a_scale=lambda design: tuning.cost_of_a_budget(design.observer),
    ),
    Varying(tuning.usual_blur, tuning.with_blur, tuning.sweep_centres),
    Checking(checks.theorem_checks, checks.quantities),
    Running(plaintext.stretches, plaintext.draws_margin, 0, voids.voids, worst_case),
    Publishing(published, from_published),
    Wording("deadbeat", _UNIT, True, threshold_in_words, symbols, allowance),
)
