"""The Kalman observer, as the rest of encobs sees it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from encobs.arrays import Floats
from encobs.caching import cached_property
from encobs.crypto.sampling import CUT_IN_SIGMAS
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
from encobs.design.closed_loop import Course, Void, first_void
from encobs.design.experiment import experiment_of
from encobs.design.findings import Check
from encobs.design.noise import Model, noise_levels
from encobs.design.settings import Settings, blur_size
from encobs.errors import InputError
from encobs.notation import log2, short
from encobs.observers.kalman import (
    calibration,
    checks,
    plaintext,
    scales,
    smallest_faults,
    stealthy,
)
from encobs.observers.kalman.bank import AS_MODELLED, AVERAGES
from encobs.observers.kalman.coarse import Coarse
from encobs.observers.kalman.detector import Detector
from encobs.observers.kalman.filters import Filters
from encobs.observers.kalman.quantised import QuantisedWindow
from encobs.observers.kalman.reading_back import read_back
from encobs.observers.kalman.relations import Relations, relations_of
from encobs.observers.kalman.study import require_observable, study_of, subsets_of
from encobs.plant.model import System
from encobs.plant.noise_estimation import estimate_noise
from encobs.protocol import observer as protocol
from encobs.protocol.public import PublicData
from encobs.protocol.view import View
from encobs.scenario.attack import Attack
from encobs.scenario.fields import Row, Rows
from encobs.scenario.model import Scenario


@lru_cache(maxsize=4)
def _filters(coarse: Coarse, k: int, trusted: tuple[int, ...], beta: float, change: Row) -> Filters:
    subsets = subsets_of(coarse.model.system.p, k, trusted)
    return Filters(coarse, subsets, beta / CUT_IN_SIGMAS, np.array(change))


def _filters_of(scenario: Scenario, beta: Fraction) -> Filters:
    study = study_of(scenario)
    trusted = scenario.plant.trusted_indices
    return _filters(study.coarse, study.k, trusted, float(beta), study.input_change)


def _with_measured_noise(scenario: Scenario, rows: slice) -> Scenario:
    experiment = experiment_of(scenario)
    run = experiment.trajectory
    system, missing = experiment.system, experiment.missing[rows]
    is_live = missing[:, system.m :].mean(axis=0) < 0.5  # the others keep the noise that they have
    if not is_live.any():
        raise InputError("every sensor lacks most of its values there; mark other steps", "clean")
    live = System(system.A, system.B, system.C[is_live])
    gaps = missing[:, np.append(np.ones(system.m, bool), is_live)]
    noise = np.array(noise_levels(experiment)[1].deviations)
    disturbance, noise[is_live] = estimate_noise(live, run.u[rows], run.y[rows][:, is_live], gaps)
    levels = {"plant.disturbance": disturbance, "plant.sensor_noise": noise}
    rounded = {name: [float(f"{v:.3g}") for v in values] for name, values in levels.items()}
    return scenario.edit({**rounded, "plant.noise_shape": "gaussian"})


@lru_cache(maxsize=4)
def _relations(detector: Detector, rows: Rows, blur: float) -> Relations:
    return Relations(detector, np.array(rows), blur)


_detector = lru_cache(maxsize=8)(Detector)
_quantised = lru_cache(maxsize=2)(QuantisedWindow)


class KalmanDesign(Design):
    KIND, TITLE = "kalman", "Kalman"
    RESIDUE_UNIT = "σ of the noise"
    HAS_ONE_BOUND = False

    study_of = staticmethod(study_of)

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.beta = blur_size(scenario.parameters, scales.DEFAULT_BETA)
        self.study = self.study_of(scenario)
        self.quantised = _quantised(self.study.coarse, self.settings.s1, self.settings.s2)

    @classmethod
    def choose_scales(cls, scenario: Scenario, Delta: Fraction) -> Scales:
        beta = blur_size(scenario.parameters, scales.DEFAULT_BETA)
        return scales.choose_scales(study_of(scenario), beta, Delta)

    @classmethod
    def learn_from_clean_stretch(cls, scenario: Scenario) -> Scenario:
        """A model that was fitted to the log came with its noise, and keeps it."""
        calibration.require_one_stretch(scenario)
        learnt, _ = calibration.split_stretch(*scenario.clean_steps)
        require_observable(experiment_of(scenario))
        if not scenario.plant.is_fitted:
            scenario = _with_measured_noise(scenario, learnt)
        beta = blur_size(scenario.parameters, scales.DEFAULT_BETA)
        filters = _filters_of(scenario, beta)
        spread = calibration.measured_spread(study_of(scenario), filters, learnt, float(beta))
        return scenario.edit({"observer.spread": spread})

    @cached_property
    def detector(self) -> Detector:
        given, filters = self.scenario.observer, _filters_of(self.scenario, self.beta)
        spread = given.spread or AS_MODELLED
        study = self.study
        return _detector(study.coarse, filters, spread, given.false_alarm_rate, study.pauses)

    @property
    def trial(self) -> calibration.Trial | None:
        """On the recording's clean stretch, if the run includes one that is long enough."""
        if not self.scenario.recording or not (clean := self.scenario.recording.clean):
            return None
        try:
            return calibration.trial(self.study, self.detector, clean, float(self.beta))
        except InputError:
            return None

    @cached_property
    def public(self) -> PublicData:
        _ = self.detector.filters.steady  # refuses filters that do not settle
        settings = self.settings
        return self._narrowed(
            PublicData(self.quantised, settings.lwe, settings.L, self.tests, self.beta)
        )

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
        if self.public.view:
            return None
        K = 0 * self.experiment.system.B.T if self.scenario.recording else self.experiment.K
        return read_back(self.detector, K, residue)

    @property
    def tests(self) -> protocol.Detector:
        """What raises the alarm."""
        return self.detector

    def published(self) -> dict[str, Any]:
        coarse, detector = self.study.coarse, self.detector
        model, system = coarse.model, coarse.model.system
        groups = {
            "system": (system.A, system.B, system.C),
            "noise": (model.covariance, model.state_units, model.sensor_units),
            "coarse": (coarse.ranges, coarse.taps, coarse.covariance),
            "tests": (detector.filters.members[1:], np.array(detector.spread)),
        }
        arrays = {name: [array.tolist() for array in group] for name, group in groups.items()}
        # H̄ is rounded from H, so that must not be computed again on another machine.
        arrays |= {"H": coarse.H.tolist(), "input_change": list(self.study.input_change)}
        return arrays | {"false_alarm_rate": detector.false_alarm_rate}

    @classmethod
    def from_published(cls, data: dict[str, Any], settings: Settings, beta: Fraction) -> PublicData:
        system, noise, window, (subsets, spread) = (
            list(map(np.array, data[name])) for name in ("system", "noise", "coarse", "tests")
        )
        coarse = replace(
            Coarse(Model(System(*system), *noise), *window), disclosed=np.array(data["H"])
        )
        subsets = subsets.astype(bool).reshape(-1, coarse.model.system.p)
        change = np.array(data.get("input_change", coarse.ranges[: coarse.model.system.m] / 2))
        filters = Filters(coarse, subsets, float(beta) / CUT_IN_SIGMAS, change)
        detector = Detector(coarse, filters, tuple(spread), data["false_alarm_rate"])
        observer = QuantisedWindow(coarse, settings.s1, settings.s2)
        return PublicData(observer, settings.lwe, settings.L, detector, beta)

    @property
    def z_ini(self) -> Floats:
        return np.zeros(self.quantised.F.l)

    @property
    def sensor_range(self) -> Floats:
        return self.study.sensor_range

    @property
    def memory(self) -> int:
        return self.warm_up + max(AVERAGES)

    @property
    def forgets(self) -> bool:
        return False

    @property
    def honest_ceiling(self) -> float:
        return math.inf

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

    def checks(self) -> list[Check]:
        return checks.own_checks(self)

    def quantities(self) -> dict[str, Any]:
        return {
            "window": self.study.coarse.lags - 1,
            "gain": self.budget.gain,
            "subsets": len(self.detector.subsets),
            "threshold": self.detector.z,
            "error_budget": self.budget.delta(self.settings.s1, self.settings.s2),
            "sensor_noise": list(self.study.noise.deviations),
            "disturbance": list(self.study.disturbance.deviations),
            "sensor_range": self.sensor_range.tolist(),
        }

    def symbols(self) -> list[tuple[str, float, str]]:
        budget = self.budget
        return [
            ("W", self.study.coarse.lags - 1, "the steps that the coarse estimate ξ looks back"),
            ("l", budget.l, "the encrypted values kept: W + 1 of each input and reading"),
            ("g", budget.gain, "the most that ξ or a channel can be, in units of its noise"),
            ("z", self.detector.z, "the threshold, in standard deviations"),
            ("δ", budget.delta(self.settings.s1, self.settings.s2), "rounding, beside the noise"),
        ]

    def allowance(self) -> Allowance:
        parts = self.budget.parts(self.settings.s1, self.settings.s2, self.budget.spread)
        remark = "Noise needs no room here: the filters expect it."
        return Allowance(parts, scales.ROUNDING_SHARE, "limit", "share of the noise", remark)

    def scale_limits(self, s1: Fraction) -> ScaleLimits:
        budget, one = self.budget, Fraction(1)
        hidden = leakage.largest_delta_0(float(self.beta), self.public.n_r * self.scenario.steps)
        needs = budget.requirements(s1, one, self.settings.L, self.settings.lwe.Delta, self.beta)
        bits = log2(needs.q_theorem1 * self.settings.L / Fraction(3, 2))
        return ScaleLimits(budget.largest_s2(s1), budget.largest_s2(s1, hidden), bits)

    @property
    def cost_of_a_scale(self) -> int:
        return 1

    @property
    def sensitivity(self) -> Sensitivity:
        return smallest_faults.sensitivity(self.study, self.detector)

    @property
    def can_alarm(self) -> bool:
        return True

    def threshold_in_words(self) -> str:
        return f"Kalman observer at {short(self.detector.false_alarm_rate)} false alarms a step"

    @property
    def usual_blur(self) -> Fraction:
        return scales.DEFAULT_BETA

    def with_blur(self, factor: Fraction) -> dict[str, object]:
        return {"parameters.beta": None if factor == 1 else factor * self.usual_blur}

    def sweep_centres(self) -> tuple[float, float]:
        return 1e-6, float(np.median(self.study.noise.deviations))

    def voids(self, run: Course) -> list[Void]:
        return self.clipped(run.true_reading) + first_void(
            np.abs(run.input) > self.study.input_range,
            self.scenario.plant.inputs,
            "the range that q was sized for",
            "exact decryption, and with it the error bound and the false-alarm rate",
        )

    def draws_margin(self, sample_blur: bool) -> float:
        if sample_blur:
            return stealthy.ENCRYPTION_MARGIN
        return float(stealthy.blur_margins(self.detector, float(self.beta)).max())

    def leeway(self, bounds: Floats) -> Floats:
        return stealthy.ENCRYPTION_MARGIN * bounds

    def worst_case(self, attack: Attack) -> WorstCase:
        return stealthy.worst_case(self.study, self.detector, float(self.beta), attack)

    def plaintext(
        self, feed: Feed, rng: np.random.Generator, sample_blur: bool
    ) -> Iterator[Stretch]:
        return plaintext.stretches(self, feed, rng, sample_blur)
