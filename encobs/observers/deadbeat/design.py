"""The deadbeat observer, worked out for one scenario."""

import math
from functools import lru_cache

import numpy as np

from encobs.common.caching import cached_property
from encobs.design.base import Design, Requirements, Sensitivity
from encobs.design.settings import blur_size, required
from encobs.numeric.arrays import Floats
from encobs.observers.deadbeat import theorems
from encobs.observers.deadbeat.budget import Budget
from encobs.observers.deadbeat.detector import Detector
from encobs.observers.deadbeat.quantised import QuantisedObserver
from encobs.observers.deadbeat.stealthy import sensitivity
from encobs.observers.deadbeat.study import study_of
from encobs.protocol.public import PublicData
from encobs.scenario.model import Scenario

_quantised = lru_cache(maxsize=2)(QuantisedObserver.of)


class DeadbeatDesign(Design):
    forgets = True

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.epsilon = required(scenario.parameters, "epsilon")
        self.beta = blur_size(scenario.parameters, self.epsilon / 2)
        self.study = study_of(scenario)
        self.observer = self.study.observer

    @cached_property
    def quantised(self) -> QuantisedObserver:
        return _quantised(self.observer, self.settings.s1, self.settings.s2)

    @cached_property
    def detector(self) -> Detector:
        size = self.observer.kappa * self.study.bounds.z_tilde
        return Detector(self.quantised, float(self.epsilon), size, self.residue_budget)

    @property
    def all_shown(self) -> PublicData:
        s = self.settings
        return PublicData(self.quantised, s.lwe, s.L, self.detector, self.beta)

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

    @cached_property
    def sensitivity(self) -> Sensitivity:
        return sensitivity(self.quantised, float(self.epsilon))

    @property
    def can_alarm(self) -> bool:
        return self.scenario.plant.k > 0
