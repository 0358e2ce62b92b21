"""The Kalman observer on one attack-free run, before any parameter is chosen."""

import math
from functools import lru_cache

import numpy as np

from encobs.common import limits
from encobs.common.caching import cached_property
from encobs.common.errors import InputError
from encobs.design.experiment import Experiment, experiment_of
from encobs.design.noise import Model, noise_levels
from encobs.design.rounding import round_up
from encobs.numeric.arrays import Flags, Floats, infinity_norm
from encobs.observers.kalman.coarse import coarse_estimator, filtered
from encobs.plant.redundancy import sensor_subsets
from encobs.plant.trajectory import run_on
from encobs.protocol.gaps import Gaps, gaps_by_step
from encobs.scenario.fields import Row
from encobs.scenario.model import Scenario

_HEADROOM = 4  # of a derived range, over the largest honest value
_LEAST_CHANGE = 2**-10  # of an input's range

# Runs that differ in their seed alone share all of this.
_model = lru_cache(maxsize=8)(Model.of)
_coarse = lru_cache(maxsize=8)(coarse_estimator)


def _rounded_up(values: Floats) -> Floats:
    return np.array([float(round_up(value)) for value in values])


def affordable_k(n: int, p: int, untrusted: int, k: int) -> int:
    """The largest k′ ≤ k whose subsets can all have a filter. Single sensors always can."""
    fitting = (
        size
        for size in range(k, 1, -1)
        if math.comb(untrusted, size) * max(n + p, 32) ** 2 <= limits.FILTER_ENTRIES
    )
    return next(fitting, min(k, 1))


def require_observable(experiment: Experiment) -> None:
    if experiment.structure.redundancy.k_max < 0:
        raise InputError("the Kalman observer needs an observable plant; add a sensor", "plant.C")


class Study:
    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        plant, structure = experiment.plant, experiment.structure
        require_observable(experiment)
        bearable = min(plant.k, structure.redundancy.k_max)
        self.k = affordable_k(plant.n, plant.p, plant.p - len(plant.trusted), bearable)
        filters = math.comb(plant.p - len(plant.trusted), self.k)
        experiment.require_affordable(filters * (plant.n + plant.p) ** 2)
        sizes = experiment.sizes
        self.disturbance, self.noise = noise_levels(experiment)
        levels = self.disturbance.deviations, self.noise.deviations
        self.model = _model(structure, *levels, plant.noise_correlation)
        largest = np.maximum(np.abs(experiment.readings).max(axis=0), sizes.sensors)
        largest = np.maximum(largest, 10 * self.model.sensor_units)
        derived = _HEADROOM * largest
        if plant.is_steered:  # a plant at its limits must still be within range
            at_limits = np.where(plant.safe_sizes < np.inf, plant.safe_sizes, sizes.states)
            derived = np.maximum(derived, _HEADROOM / 2 * np.abs(structure.system.C) @ at_limits)
        self.sensor_range: Floats = np.broadcast_to(
            plant.sensor_range or _rounded_up(derived), plant.p
        )
        self._fit_window(_HEADROOM * sizes.inputs)
        if plant.is_steered:  # the first estimates are rough, and the controller acts on them
            rough = np.sqrt(self.coarse.covariance.diagonal()) * self.model.state_units
            free = _HEADROOM * (sizes.inputs + np.abs(experiment.K) @ (sizes.states + rough))
            self._fit_window(np.where(plant.saturation < np.inf, plant.saturation, free))
        experiment.require_steps(self.coarse.lags)

    def _fit_window(self, largest_inputs: Floats) -> None:
        D, self.input_range = self.experiment.plant.D, _rounded_up(largest_inputs)
        net = self.sensor_range + (np.abs(D) @ self.input_range if D else 0)
        self._ranges = np.concatenate([self.input_range, net])
        in_noise = np.concatenate([self.input_range, net / self.model.sensor_units])
        self.coarse = _coarse(self.model, tuple(in_noise.tolist()))

    @cached_property
    def warm_up_sizes(self) -> Floats:
        """A plant that waits for its estimate may drift past its usual size."""
        experiment = self.experiment
        if not experiment.plant.is_steered:
            return experiment.sizes.states
        steps = min(self.coarse.lags, experiment.steps)
        drift = run_on(experiment.process, steps, lambda *_: 0 * experiment.x_ini).x
        assert drift is not None
        return np.maximum(experiment.sizes.states, np.abs(drift).max(axis=0))

    @cached_property
    def pauses(self) -> frozenset[int]:
        return frozenset(np.flatnonzero(self.experiment.unsettled(self.coarse.lags)).tolist())

    @cached_property
    def gaps(self) -> list[Gaps]:
        """The log's own."""
        return gaps_by_step(self.experiment.missing)

    @cached_property
    def input_change(self) -> Row:
        """The most that each input moves in a step, up to a power of 2 so that runs share it."""
        largest = np.abs(np.diff(self.experiment.trajectory.u, axis=0)).max(axis=0, initial=0)
        shares = np.maximum(largest / self.input_range, _LEAST_CHANGE)
        return tuple((2 ** np.ceil(np.log2(shares)) * self.input_range).tolist())

    @cached_property
    def round_off(self) -> float:
        return self.coarse.round_off(self.experiment.sizes.states / self.model.state_units)

    @property
    def magnification(self) -> float:
        """Of an error in ξ, by the key holder's d and e."""
        return max(1 + infinity_norm(self.model.system.A), infinity_norm(self.model.system.C))

    def honest_channels(self, rows: slice = slice(None)) -> Floats:
        """d and e, a row a step, as if the run began at these rows. Warm-up is left out.

        The filters skip what is missing, so the log's interpolated values serve as stand-ins.
        """
        v = self.experiment.trajectory.v[rows] / self._ranges
        return filtered(self.coarse.H, v).T[self.coarse.lags :]


def subsets_of(p: int, k: int, trusted: tuple[int, ...]) -> Flags:
    return sensor_subsets(p, k, trusted) if k else np.zeros((0, p), dtype=bool)


_study = lru_cache(maxsize=4)(Study)


def study_of(scenario: Scenario) -> Study:
    return _study(experiment_of(scenario))
