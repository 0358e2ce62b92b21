"""What was learnt, in the scenario's form and in the observer's. No later log changes it."""

from functools import lru_cache

import numpy as np

from encobs.common.caching import cached_property
from encobs.design.experiment import Experiment, experiment_of
from encobs.design.noise import Model, noise_levels
from encobs.numeric import blas
from encobs.numeric.arrays import Floats
from encobs.observers.kalman.coarse import Coarse
from encobs.observers.kalman.study import Study, require_observable
from encobs.observers.learnt import learning, trial
from encobs.observers.learnt.channels import Channels
from encobs.observers.learnt.detector import Tests
from encobs.observers.learnt.series import Series, clean_rows
from encobs.plant.resolution import rounding_of
from encobs.scenario.fields import Row
from encobs.scenario.learnt import Learnt, Setting, Shown, pack_channels
from encobs.scenario.model import Scenario

# A signal is clipped this many deviations from its mean, or at so many times its largest value.
_RANGE, _HEADROOM = 32, 4
_FAMILIAR = 0.1  # of a signal's span, which it may go past on either side
_EPS = float(np.finfo(float).eps)

_model = lru_cache(maxsize=4)(Model.of)


def _brief(values: Floats) -> Row:
    return tuple(float(f"{value:.4g}") if value < np.inf else 0.0 for value in values)


def _settings(tried: trial.Trial, series: Series) -> tuple[Setting, ...]:
    return tuple(
        Setting(
            rate=rate,
            thresholds=_brief(tried.thresholds[at]),
            alarms=float(f"{tried.alarms[at]:.4g}"),
            episodes=float(f"{tried.episodes[at]:.4g}"),
            step=_brief(tried.step[at] * series.scale),
            drift=_brief(tried.drift[at] * series.scale),
        )
        for at, rate in enumerate(trial.RATES)
    )


@blas.one_thread()
def learnt_from(scenario: Scenario, resolution: Row | None) -> Learnt:
    """From the clean stretches of its log."""
    recording, experiment = scenario.recording, experiment_of(scenario)
    assert recording
    steps, is_start = clean_rows(recording.stretches, recording.restarts, len(recording.columns))
    values, missing = experiment.trajectory.v[steps], experiment.missing[steps]
    series = Series.of(values, missing, is_start, resolution)
    kinds, folds = learning.learn(series)
    forecast, relations, shown = kinds
    tried = trial.trial(series, kinds, folds, slice(2))
    by_the_server = None
    if len(shown):
        by_the_server = Shown(
            count=len(shown),
            relations=pack_channels(shown.taps, shown.offset),
            settings=_settings(trial.trial(series, kinds, folds, slice(2, 3)), series),
        )
    measured = np.where(missing, 0, series.z)
    return Learnt(
        centre=series.centre + np.array(recording.operating_point or 0.0),
        scale=tuple(series.scale),
        low=_brief(measured.min(axis=0)),
        high=_brief(measured.max(axis=0)),
        rounding=tuple(map(rounding_of, recording.measured(steps))),
        resolution=resolution,
        lags=forecast.lags - 1,
        forecast=pack_channels(forecast.taps, forecast.offset),
        relations=pack_channels(relations.taps, relations.offset),
        relation_count=len(relations),
        rows=tried.rows,
        settings=_settings(tried, series),
        shown=by_the_server,
    )


class LearntStudy(Study):
    """Its channels are the learnt ones, and the model serves the estimate alone. No channel needs
    ξ, so that is zero, and the key holder's filter runs on the plant itself."""

    def __init__(self, experiment: Experiment, learnt: Learnt, point: Row | None) -> None:
        require_observable(experiment)
        self.experiment, self.learnt, self.k, plant = experiment, learnt, 0, experiment.plant
        self.disturbance, self.noise = noise_levels(experiment, negligible=0)
        levels = self.disturbance.deviations, self.noise.deviations
        self.model = _model(experiment.structure, *levels, plant.noise_correlation)
        scale, low, high = np.array([learnt.scale, learnt.low, learnt.high])
        shift = (np.array(point or 0.0) - learnt.centre) / scale
        gain = np.maximum(_RANGE, _HEADROOM * np.maximum(-low, high)) + np.abs(shift)
        self.ranges = self._ranges = gain * scale
        self.input_range, self.sensor_range = np.split(self.ranges, [plant.m])
        margin = np.maximum(_FAMILIAR * (high - low), np.array(learnt.resolution or 0.0) / scale)
        margin = np.where(margin > 0, margin, 1)
        forecast, relations = (Channels(*arrays) for arrays in learnt.channels()[:2])
        familiar = np.array([low - margin, high + margin])
        self.tests = Tests((forecast, relations), np.zeros(0), gain, shift, familiar)
        in_noise = self.ranges / np.concatenate([np.ones(plant.m), self.model.sensor_units])
        lags, rough = forecast.lags, np.diag((_RANGE / self.model.state_units) ** 2)
        none = np.zeros((plant.n, len(in_noise), lags))
        self.coarse = Coarse(self.model, in_noise, none, rough, self.tests.taps(lags))
        experiment.require_steps(lags)

    @cached_property
    def round_off(self) -> float:
        return 4 * _EPS * self.coarse.gain

    @property
    def magnification(self) -> float:
        """No test is formed from ξ."""
        return 1.0


_study = lru_cache(maxsize=4)(LearntStudy)


def study_of(scenario: Scenario) -> LearntStudy:
    assert scenario.observer.learnt and scenario.recording
    point = scenario.recording.operating_point
    return _study(experiment_of(scenario), scenario.observer.learnt, point)
