"""The Kalman observer with learnt tests, as the rest of encobs sees it."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from encobs.arrays import Floats
from encobs.caching import cached_property
from encobs.design.base import Feed, Scales, Sensitivity, Stretch, WorstCase
from encobs.design.findings import Check
from encobs.design.settings import Settings, blur_size
from encobs.design.stand_ins import Filler
from encobs.notation import percent
from encobs.observers.kalman import checks as kalman_checks
from encobs.observers.kalman import detector as kalman
from encobs.observers.kalman import scales
from encobs.observers.kalman.bank import AS_MODELLED
from encobs.observers.kalman.design import KalmanDesign
from encobs.observers.kalman.filters import Filters
from encobs.observers.kalman.quantised import QuantisedWindow
from encobs.observers.learnt import checks, plaintext
from encobs.observers.learnt.channels import Channels
from encobs.observers.learnt.detector import Detector, Tests
from encobs.observers.learnt.stand_ins import Forecasts
from encobs.observers.learnt.study import LearntStudy, learnt_from, study_of
from encobs.protocol.public import PublicData
from encobs.protocol.view import View
from encobs.scenario.attack import Attack
from encobs.scenario.learnt import Setting, setting_at
from encobs.scenario.model import Scenario

_PUBLISHED = ("limits", "gain", "shift", "familiar")
_SHOWN = ("taps", "offset", "limits", "covered")
_ENCRYPTION_MARGIN = 0.01  # of the threshold


@lru_cache(maxsize=4)
def _estimator(study: LearntStudy) -> kalman.Detector:
    none = np.zeros((0, study.model.system.p), bool)
    filters = Filters(study.coarse, none, 0.0, np.array(study.input_change))
    return kalman.Detector(study.coarse, filters, AS_MODELLED, 1e-6, study.pauses)


@lru_cache(maxsize=8)
def _detector(study: LearntStudy, setting: Setting) -> Detector:
    return Detector(replace(study.tests, limits=np.array(setting.thresholds)), _estimator(study))


class LearntDesign(KalmanDesign):
    KIND = "learnt"
    RESIDUE_UNIT = "÷ threshold"
    UNHIDDEN = "What learnt channels show depends on the log."

    study: LearntStudy
    study_of = staticmethod(study_of)

    @classmethod
    def choose_scales(cls, scenario: Scenario, Delta: Fraction) -> Scales:
        beta = blur_size(scenario.parameters, scales.DEFAULT_BETA)
        return scales.choose_scales(study_of(scenario), beta, Delta, hides_rounding=False)

    @classmethod
    def learn_from_clean_stretch(cls, scenario: Scenario) -> Scenario:
        known = scenario.observer.learnt
        assert known
        learnt = learnt_from(scenario, known.resolution)
        return scenario.edit(
            {"observer.learnt": learnt.model_copy(update={"has_clock": known.has_clock})}
        )

    @cached_property
    def setting(self) -> Setting:
        return setting_at(self.study.learnt.settings, self.scenario.observer.false_alarm_rate)

    @cached_property
    def detector(self) -> kalman.Detector:
        return _estimator(self.study)

    @property
    def tests(self) -> Detector:
        return _detector(self.study, self.setting)

    def published(self) -> dict[str, Any]:
        tests = self.tests.tests
        own = {name: getattr(tests, name).tolist() for name in _PUBLISHED}
        kinds = [[k.taps.shape, k.taps.ravel().tolist(), k.offset.tolist()] for k in tests.kinds]
        return super().published() | {"learnt": own | {"kinds": kinds}}

    @classmethod
    def from_published(cls, data: dict[str, Any], settings: Settings, beta: Fraction) -> PublicData:
        public, own = super().from_published(data, settings, Fraction(0)), data["learnt"]
        forecast, relations = (
            Channels(np.reshape(taps, shape), np.array(offset))
            for shape, taps, offset in own["kinds"]
        )
        tests = Tests((forecast, relations), *(np.array(own[name]) for name in _PUBLISHED))
        assert isinstance(public.detector, kalman.Detector)
        return replace(public, detector=Detector(tests, public.detector), beta=beta)

    @property
    def sensor_range(self) -> Floats:
        """`Forecasts` clips, so that a log which leaves its range is not shown as falsified."""
        return np.full(self.scenario.plant.p, np.inf)

    def stand_ins(self) -> Filler:
        return Forecasts(self.study)

    def checks(self) -> list[Check]:
        own = checks.own_checks(self.scenario, self.study, self.setting)
        return [*own, *kalman_checks.arithmetic(self)]

    def quantities(self) -> dict[str, Any]:
        learnt, setting, Ts = self.study.learnt, self.setting, self.scenario.plant.Ts
        return super().quantities() | {
            "threshold": 1.0,
            "sensor_range": self.study.sensor_range.tolist(),
            "lags": learnt.lags,
            "relations": learnt.relation_count,
            "unseen_rows": learnt.rows,
            "false_alarm_share": setting.alarms,
            "false_alarms_per_day": setting.episodes * 86_400 / Ts if learnt.has_clock else None,
        }

    def symbols(self) -> list[tuple[str, float, str]]:
        return [symbol for symbol in super().symbols() if symbol[0] != "z"]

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
        (taps, offset), found = (
            self.study.learnt.channels()[2],
            self._measured(self._servers_setting),
        )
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
        if self.public.view:
            return None
        readings = (self.study.tests.read_back(residue) * self.study.ranges)[
            :, self.scenario.plant.m :
        ]
        model = self.study.model
        states = readings / model.sensor_units @ np.linalg.pinv(model.system.C).T
        return np.hstack([readings, states * model.state_units])

    def threshold_in_words(self) -> str:
        return f"learnt tests that alarm in {percent(self.setting.alarms)} of unseen clean steps"

    def sweep_centres(self) -> tuple[float, float]:
        return self.setting.rate, super().sweep_centres()[1]

    def draws_margin(self, sample_blur: bool) -> float:
        """A test of one signal at its threshold moves by about half as much as its channel does."""
        return _ENCRYPTION_MARGIN + (0 if sample_blur else 3 * self.public.blur)

    def worst_case(self, attack: Attack) -> WorstCase:
        margin = min(self.draws_margin(sample_blur=False), 0.9)
        return plaintext.worst_case(self.study, self.tests, margin, attack)

    def plaintext(
        self, feed: Feed, rng: np.random.Generator, sample_blur: bool
    ) -> Iterator[Stretch]:
        return plaintext.stretches(self, self.tests, feed, rng, sample_blur)
