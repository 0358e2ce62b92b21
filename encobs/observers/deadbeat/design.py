"""The deadbeat observer, as the rest of encobs sees it."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from encobs.arrays import Floats
from encobs.caching import cached_property
from encobs.design import leakage
from encobs.design.base import (
    Allowance,
    Design,
    Feed,
    Requirements,
    ScaleLimits,
    Scales,
    Sensitivity,
    Stretch,
    WorstCase,
)
from encobs.design.closed_loop import Course, Void
from encobs.design.findings import Check
from encobs.design.settings import Settings, blur_size, required
from encobs.notation import log2, short
from encobs.observers.deadbeat import checks, plaintext, stealthy, theorems, tuning, voids
from encobs.observers.deadbeat.budget import Budget
from encobs.observers.deadbeat.detector import Detector
from encobs.observers.deadbeat.quantised import QuantisedObserver
from encobs.observers.deadbeat.study import study_of
from encobs.protocol.public import PublicData
from encobs.scenario.attack import Attack
from encobs.scenario.fields import exact
from encobs.scenario.model import Scenario
from encobs.shift import Shift

_PUBLISHED = ("subsets", "whole_G", "whole_dagger", "whole_subset_daggers")
_ANY_START = 1e300

_quantised = lru_cache(maxsize=2)(QuantisedObserver.of)


class DeadbeatDesign(Design):
    KIND = TITLE = "deadbeat"
    RESIDUE_UNIT = "state units"
    HAS_ONE_BOUND = True

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.epsilon = required(scenario.parameters, "epsilon")
        self.beta = blur_size(scenario.parameters, self.epsilon / 2)
        self.study = study_of(scenario)
        self.observer = self.study.observer

    @classmethod
    def choose_scales(cls, scenario: Scenario, Delta: Fraction) -> Scales:
        given = scenario.parameters.epsilon
        epsilon = tuning.propose_epsilon(scenario) if given is None else exact(given)
        return tuning.choose_scales(scenario, epsilon, Delta)

    @classmethod
    def learn_from_clean_stretch(cls, scenario: Scenario) -> Scenario:
        epsilon = tuning.epsilon_from_clean_stretch(scenario)
        return scenario.edit({"parameters.epsilon": epsilon, "parameters.beta": None})

    @cached_property
    def quantised(self) -> QuantisedObserver:
        return _quantised(self.observer, self.settings.s1, self.settings.s2)

    @cached_property
    def detector(self) -> Detector:
        size = self.observer.kappa * self.study.bounds.z_tilde
        return Detector(self.quantised, float(self.epsilon), size, self.residue_budget)

    @cached_property
    def public(self) -> PublicData:
        settings = self.settings
        return self._narrowed(
            PublicData(self.quantised, settings.lwe, settings.L, self.detector, self.beta)
        )

    def published(self) -> dict[str, Any]:
        matrices = {name: getattr(self.quantised, name).tolist() for name in _PUBLISHED}
        sizes = {"epsilon": float(self.epsilon), "residue_budget": self.residue_budget}
        return {"sizes": list(self.observer.F.sizes), **sizes, **matrices}

    @classmethod
    def from_published(cls, data: dict[str, Any], settings: Settings, beta: Fraction) -> PublicData:
        subsets, *matrices = (np.array(data[name]) for name in _PUBLISHED)
        observer = QuantisedObserver(
            Shift(data["sizes"]), subsets, settings.s1, settings.s2, *matrices
        )
        detector = Detector(observer, data["epsilon"], _ANY_START, data["residue_budget"])
        return PublicData(observer, settings.lwe, settings.L, detector, beta)

    @property
    def z_ini(self) -> Floats:
        return self.study.z_ini

    @property
    def sensor_range(self) -> Floats:
        """Theorem 1 holds for readings of any size, so by default none is clipped."""
        plant = self.scenario.plant
        return np.broadcast_to(plant.sensor_range or np.inf, plant.p)

    @property
    def memory(self) -> int:
        return self.observer.F.l_max

    @property
    def forgets(self) -> bool:
        return True

    @property
    def budget(self) -> Budget:
        return self.study.budget(self.settings.s1)

    @cached_property
    def residue_budget(self) -> float:
        """δ(H): the most that an honest residue can be after warm-up."""
        return self.budget.residue(float(self.settings.s2))

    @property
    def residue_rounding(self) -> float:
        return self.budget.residue_rounding(float(self.settings.s2))

    @property
    def honest_ceiling(self) -> float:
        """A log's noise is unknown. A clipped reading and a wrong model are outside the budget, and
        so is a plant that its own loop may take past its bounds."""
        plant = self.scenario.plant
        is_known = plant.is_as_modelled and not plant.is_steered and plant.input_limits is None
        is_covered = is_known and not (self.scenario.recording or plant.sensor_range)
        is_covered = is_covered and not self.missing.any()
        return self.residue_budget + float(self.beta) if is_covered else math.inf

    def error_bounds(self, steps: slice) -> Floats:
        bounds = self.detector.error_bounds(np.arange(steps.start, steps.stop))
        return np.tile(bounds[:, None], self.scenario.plant.n)

    @cached_property
    def requirements(self) -> Requirements:
        s = self.settings
        q1 = theorems.q_bound_theorem1(self.study, self.epsilon, s.s1, s.s2)
        L = theorems.L_bound_theorem2(self.study, s.s1, self.quantised.G_norm, s.lwe.Delta)
        return Requirements(q1, L, theorems.q_bound_theorem2(q1, s.L))

    def checks(self) -> list[Check]:
        return checks.theorem_checks(self)

    def quantities(self) -> dict[str, Any]:
        split = self.budget.split(float(self.settings.s2))
        return {
            "l_i": list(self.observer.F.sizes),
            "kappa": self.observer.kappa,
            "z_tilde": self.study.bounds.z_tilde,
            "M": self.study.bounds.M,
            "G_norm": str(self.quantised.G_norm),
            "warm_up_threshold": self.detector.threshold(0),
            "error_budget": split.total,
            "error_budget_split": asdict(split),
            "residue_budget": self.residue_budget,
            "noise_gain": self.budget.noise_gain,
        }

    def symbols(self) -> list[tuple[str, float, str]]:
        observer, bounds = self.observer, self.study.bounds
        return [
            ("κ", observer.kappa, "the most that an estimate magnifies an observer error"),
            ("M", bounds.M, "the largest observer state or residue in the attack-free run"),
            ("z̃_ini", bounds.z_tilde, "how far the observer starts from the truth"),
            ("l", observer.F.l, "the observer's states, over all sensors"),
            ("l_max", observer.F.l_max, "the steps of warm-up"),
            ("‖Ḡ‖", self.quantised.G_norm, "the largest row sum of the rounded input matrix"),
            ("δ", self.budget.split(float(self.settings.s2)).total, "the error budget"),
        ]

    def allowance(self) -> Allowance:
        split, gain = self.budget.split(float(self.settings.s2)), self.budget.noise_gain
        room = float(self.epsilon - self.beta) - split.rounding - split.disturbance
        remark = "Rounding and disturbance leave no room for noise."
        if room > 0 and gain:
            remark = f"This ε bears sensor noise up to about {short(room / gain, 2)}."
        parts = asdict(split) | ({"blur β": float(self.beta)} if self.beta else {})
        return Allowance(parts, float(self.epsilon), "ε =", self.RESIDUE_UNIT, remark)

    def scale_limits(self, s1: Fraction) -> ScaleLimits:
        study, settings, budget = self.study, self.settings, self.study.budget(s1)
        allowed = float(self.epsilon - self.beta)
        hidden = leakage.largest_delta_0(float(self.beta), self.observer.n_r * self.scenario.steps)
        G_norm = QuantisedObserver.of(self.observer, s1, settings.s2).G_norm
        L = max(theorems.L_bound_theorem2(study, s1, G_norm, settings.lwe.Delta), Fraction(1))
        q_bound = L * theorems.q_bound_theorem1(study, self.epsilon, s1, Fraction(1))
        return ScaleLimits(
            budget.largest_s2(allowed), budget.largest_s2(allowed, hidden), log2(q_bound)
        )

    @property
    def cost_of_a_scale(self) -> int:
        return tuning.cost_of_a_budget(self.observer)

    @cached_property
    def sensitivity(self) -> Sensitivity:
        return stealthy.sensitivity(self.quantised, float(self.epsilon))

    @property
    def can_alarm(self) -> bool:
        return self.scenario.plant.k > 0

    def threshold_in_words(self) -> str:
        return f"ε = {self.scenario.parameters.epsilon}"

    @property
    def usual_blur(self) -> Fraction:
        """As large as the room that is left beside it, within ε."""
        return self.epsilon - (self.beta if 0 < self.beta < self.epsilon else self.epsilon / 2)

    def with_blur(self, factor: Fraction) -> dict[str, object]:
        room = self.usual_blur
        beta = None if factor == 1 else factor * room
        return {"parameters.epsilon": (1 + factor) * room, "parameters.beta": beta}

    def sweep_centres(self) -> tuple[float, float]:
        return float(self.epsilon), float(self.epsilon) / (self.budget.noise_gain or 1.0)

    def voids(self, run: Course) -> list[Void]:
        return voids.voids(self, run) + self.clipped(run.true_reading)

    def draws_margin(self, sample_blur: bool) -> float:
        return 0.0 if sample_blur else float(self.beta)

    def leeway(self, bounds: Floats) -> Floats:
        return 0 * bounds

    def worst_case(self, attack: Attack) -> WorstCase:
        return stealthy.worst_case(self, attack)

    def plaintext(
        self, feed: Feed, rng: np.random.Generator, sample_blur: bool
    ) -> Iterator[Stretch]:
        return plaintext.stretches(self, feed, rng, sample_blur)
