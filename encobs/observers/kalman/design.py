"""The Kalman observer, worked out for one scenario."""

from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from encobs.common.caching import cached_property
from encobs.crypto.sampling import CUT_IN_SIGMAS
from encobs.design.base import Design, Requirements, Sensitivity
from encobs.design.settings import blur_size
from encobs.numeric.arrays import Floats
from encobs.observers.kalman import scales, smallest_faults
from encobs.observers.kalman.bank import AS_MODELLED, AVERAGES
from encobs.observers.kalman.coarse import Coarse
from encobs.observers.kalman.detector import Detector
from encobs.observers.kalman.filters import Filters
from encobs.observers.kalman.quantised import QuantisedWindow
from encobs.observers.kalman.reading_back import read_back
from encobs.observers.kalman.relations import Relations, relations_of
from encobs.observers.kalman.study import study_of, subsets_of
from encobs.protocol import public as protocol
from encobs.protocol.public import PublicData
from encobs.protocol.view import View
from encobs.scenario.fields import Row, Rows
from encobs.scenario.model import Scenario


@lru_cache(maxsize=4)
def _filters(coarse: Coarse, k: int, trusted: tuple[int, ...], beta: float, change: Row) -> Filters:
    subsets = subsets_of(coarse.model.system.p, k, trusted)
    return Filters(coarse, subsets, beta / CUT_IN_SIGMAS, np.array(change))


def filters_of(scenario: Scenario, beta: Fraction) -> Filters:
    study = study_of(scenario)
    trusted = scenario.plant.trusted_indices
    return _filters(study.coarse, study.k, trusted, float(beta), study.input_change)


@lru_cache(maxsize=4)
def _relations(detector: Detector, rows: Rows, blur: float) -> Relations:
    return Relations(detector, np.array(rows), blur)


_detector = lru_cache(maxsize=8)(Detector)
_quantised = lru_cache(maxsize=2)(QuantisedWindow)


class KalmanDesign(Design):
    study_of = staticmethod(study_of)

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.beta = blur_size(scenario.parameters, scales.DEFAULT_BETA)
        self.study = self.study_of(scenario)
        self.quantised = _quantised(self.study.coarse, self.settings.s1, self.settings.s2)

    @cached_property
    def detector(self) -> Detector:
        given, filters = self.scenario.observer, filters_of(self.scenario, self.beta)
        spread = given.spread or AS_MODELLED
        study = self.study
        return _detector(study.coarse, filters, spread, given.false_alarm_rate, study.pauses)

    @property
    def all_shown(self) -> PublicData:
        _ = self.detector.filters.steady  # refuses filters that do not settle
        return PublicData(self.quantised, self.settings.lwe, self.settings.L, self.tests, self.beta)

    def relations(self) -> dict[str, Any]:
        rows = relations_of(self.study.model)
        return {"rows": rows.tolist()} if len(rows) else {}

    @classmethod
    def view_of(cls, public: PublicData, relations: dict[str, Any]) -> View | None:
        assert isinstance(public.detector, Detector) and isinstance(
            public.observer, QuantisedWindow
        )
        shown = _relations(public.detector, tuple(map(tuple, relations["rows"])), public.blur)
        return View(public.observer.whole(shown.taps), shown.covered, shown.monitor)

    @property
    def servers_sensitivity(self) -> Sensitivity:
        if not (self.public.view and self.public.covered.any()):
            return super().servers_sensitivity
        shown = _relations(
            self.detector, tuple(map(tuple, self.relations()["rows"])), self.public.blur
        )
        return smallest_faults.on_whole_data(shown.detector).only_on(shown.covered)

    def read_back(self, residue: Floats) -> Floats | None:
        K = 0 * self.experiment.system.B.T if self.scenario.recording else self.experiment.K
        return read_back(self.detector, K, residue)

    @property
    def tests(self) -> protocol.Detector:
        """What raises the alarm."""
        return self.detector

    @property
    def sensor_range(self) -> Floats:
        return self.study.sensor_range

    @cached_property
    def signal_ranges(self) -> Floats:
        return np.append(self.study.input_range, self.study.sensor_range)

    @property
    def memory(self) -> int:
        return self.warm_up + max(AVERAGES)

    def error_bounds(self, steps: slice) -> Floats:
        """In warm-up the estimate is zero, so the bound is the state's own size."""
        is_warm = np.arange(steps.start, steps.stop)[:, None] >= self.warm_up
        return np.where(is_warm, self.detector.steady_bound, self.study.warm_up_sizes)

    @cached_property
    def budget(self) -> scales.Budget:
        return scales.Budget.of(self.study)

    @cached_property
    def requirements(self) -> Requirements:
        s = self.settings
        return self.budget.requirements(s.s1, s.s2, s.L, s.lwe.Delta, self.beta)

    @property
    def residue_rounding(self) -> float:
        return self.budget.delta_0(self.settings.s1, self.settings.s2)

    @property
    def sensitivity(self) -> Sensitivity:
        return smallest_faults.sensitivity(self.study, self.detector)
