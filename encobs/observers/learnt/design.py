"""The Kalman observer with learnt tests, worked out for one scenario."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from encobs.common.caching import cached_property
from encobs.design.base import Sensitivity
from encobs.design.stand_ins import Filler
from encobs.numeric.arrays import Floats
from encobs.observers.kalman import detector as kalman
from encobs.observers.kalman.bank import AS_MODELLED
from encobs.observers.kalman.design import KalmanDesign
from encobs.observers.kalman.filters import Filters
from encobs.observers.kalman.quantised import QuantisedWindow
from encobs.observers.learnt.channels import Channels
from encobs.observers.learnt.detector import Detector
from encobs.observers.learnt.stand_ins import Forecasts
from encobs.observers.learnt.study import LearntStudy, study_of
from encobs.protocol.public import PublicData
from encobs.protocol.view import View
from encobs.scenario.learnt import Setting, setting_at

_SHOWN = ("taps", "offset", "limits", "covered")


@lru_cache(maxsize=4)
def _estimator(study: LearntStudy) -> kalman.Detector:
    none = np.zeros((0, study.model.system.p), bool)
    filters = Filters(study.coarse, none, 0.0, np.array(study.input_change))
    return kalman.Detector(study.coarse, filters, AS_MODELLED, 1e-6, study.pauses)


@lru_cache(maxsize=8)
def _detector(study: LearntStudy, setting: Setting) -> Detector:
    return Detector(replace(study.tests, limits=np.array(setting.thresholds)), _estimator(study))


class LearntDesign(KalmanDesign):
    study: LearntStudy
    study_of = staticmethod(study_of)

    @cached_property
    def setting(self) -> Setting:
        return setting_at(self.study.learnt.settings, self.scenario.observer.false_alarm_rate)

    @cached_property
    def detector(self) -> kalman.Detector:
        return _estimator(self.study)

    @property
    def tests(self) -> Detector:
        return _detector(self.study, self.setting)

    @property
    def sensor_range(self) -> Floats:
        """`Forecasts` clips, so that a log which leaves its range is not shown as falsified."""
        return np.full(self.scenario.plant.p, np.inf)

    def stand_ins(self) -> Filler:
        return Forecasts(self.study)

    @property
    def sensitivity(self) -> Sensitivity:
        return self._measured(self.setting)

    def _measured(self, setting: Setting) -> Sensitivity:
        learnt, m = self.study.learnt, self.scenario.plant.m
        step, drift = (np.array(sizes[m:]) for sizes in (setting.step, setting.drift))
        step, drift = (np.where(sizes > 0, sizes, np.inf) for sizes in (step, drift))
        spans = (np.subtract(learnt.high, learnt.low) * learnt.scale)[m:]
        no_bound = np.full(self.scenario.plant.n, np.inf)
        return Sensitivity(no_bound, step, step, drift, spans, setting.alarms)

    @property
    def _servers_setting(self) -> Setting:
        assert self.study.learnt.shown
        return setting_at(self.study.learnt.shown.settings, self.setting.rate)

    def relations(self) -> dict[str, Any]:
        """They cover a sensor on which they were seen to catch a step smaller than its range."""
        if not self.study.learnt.shown:
            return {}
        (taps, offset) = self.study.learnt.channels()[2]
        found = self._measured(self._servers_setting)
        assert found.spans is not None
        covered = (found.step < found.spans) | (np.isfinite(found.step) & (found.spans == 0))
        shown = {"taps": taps.tolist(), "offset": offset.tolist(), "covered": covered.tolist()}
        return shown | {"limits": self._servers_setting.thresholds} if covered.any() else {}

    @classmethod
    def view_of(cls, public: PublicData, relations: dict[str, Any]) -> View | None:
        assert isinstance(public.detector, Detector) and isinstance(
            public.observer, QuantisedWindow
        )
        taps, offset, limits, covered = (np.array(relations[name]) for name in _SHOWN)
        tests = replace(public.detector.tests, kinds=(Channels(taps, offset),), limits=limits)
        H = public.observer.whole(tests.taps(public.observer.F.l_max))
        return View(H, covered, replace(public.detector, tests=tests).monitor)

    @property
    def servers_sensitivity(self) -> Sensitivity:
        is_narrow = self.public.view and self.public.covered.any()
        setting = self._servers_setting if is_narrow else self.setting
        return self._measured(setting).only_on(self.public.covered)

    def read_back(self, residue: Floats) -> Floats | None:
        readings = (self.study.tests.read_back(residue) * self.study.ranges)[
            :, self.scenario.plant.m :
        ]
        model = self.study.model
        states = readings / model.sensor_units @ np.linalg.pinv(model.system.C).T
        return np.hstack([readings, states * model.state_units])
