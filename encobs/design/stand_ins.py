"""What the plant side encrypts in place of a missing value.

The server can work out a stand-in's error. So a reading's stand-in is a Kalman filter's forecast,
whose error is made of noise alone. An input has no model, and is held.
"""

from abc import ABC, abstractmethod
from collections import deque

import numpy as np

from encobs.common import effort
from encobs.common.caching import cached_property
from encobs.design.experiment import Experiment
from encobs.design.noise import Model, noise_levels
from encobs.numeric.arrays import Flags, Floats, any_along
from encobs.plant.filtering import Sight, reined_in
from encobs.protocol.gaps import numbers_of
from encobs.protocol.observer import Memory

_WIDE = 1e3  # times a signal's size
_JITTER = 1e-5
_LARGEST = 1e100  # in units of noise: no lie may overflow the filter


class Filler(ABC):
    def __init__(self, depth: int) -> None:
        self.sent: deque[Floats] = deque(maxlen=depth)  # the latest v, with their stand-ins

    def memory(self) -> Memory:
        return {"sent": np.array(self.sent)}

    def recall(self, memory: Memory) -> None:
        self.sent = deque(memory["sent"], self.sent.maxlen)

    @abstractmethod
    def filled(self, v: Floats, missing: tuple[int, ...]) -> Floats:
        """v = [u; y] with a stand-in for each of the `missing`. Steps come in order."""

    def all_filled(self, v: Floats, missing: Flags) -> Floats:
        """A whole run, a row a step."""
        gaps, rows = any_along(missing, 1), []
        effort.expect("filling the gaps", 2e-4 * gaps.sum())
        for row, flags, has_gap in zip(v, missing, gaps.tolist(), strict=True):
            rows.append(self.filled(row, numbers_of(flags) if has_gap else ()))
        return np.array(rows)


class StandIns(Filler):
    """The filter runs only near a gap. It starts `depth` steps back, which fixes the state."""

    def __init__(self, experiment: Experiment, depth: int, sensor_range: Floats) -> None:
        self._experiment, self._range = experiment, sensor_range
        super().__init__(depth)
        self._x: Floats = np.zeros(0)
        self._root: Floats = np.zeros(0)
        self._steps_left = 0  # until the filter rests

    @cached_property
    def _model(self) -> Model:
        experiment = self._experiment
        disturbance, noise = (levels.deviations for levels in noise_levels(experiment))
        correlation = experiment.plant.noise_correlation
        return Model.of(experiment.structure, disturbance, noise, correlation)

    @cached_property
    def _wide(self) -> Floats:
        return _WIDE * self._experiment.sizes.states / self._model.state_units

    def memory(self) -> Memory:
        left = np.array(self._steps_left)
        return super().memory() | {"x": self._x, "root": self._root, "left": left}

    def recall(self, memory: Memory) -> None:
        super().recall(memory)
        self._x, self._root, self._steps_left = memory["x"], memory["root"], int(memory["left"])

    def filled(self, v: Floats, missing: tuple[int, ...]) -> Floats:
        if missing and not self._steps_left:
            self._x, self._root = np.zeros(len(self._wide)), np.diag(self._wide)[None]
            for earlier in self.sent:
                self._step(earlier, ())
        if missing or self._steps_left:
            v = self._step(v, missing)
            self._steps_left = (self.sent.maxlen or 0) if missing else self._steps_left - 1
        self.sent.append(v)
        return v

    def all_filled(self, v: Floats, missing: Flags) -> Floats:
        return super().all_filled(v, missing) if missing.any() else v

    def _step(self, v: Floats, missing: tuple[int, ...]) -> Floats:
        model, system, sizes = self._model, self._model.system, self._experiment.sizes
        present = np.ones(len(v), bool)
        present[list(missing)] = False
        (u, y), (has_u, has_y) = np.split(v, [system.m]), np.split(present, [system.m])
        u = np.where(has_u, u, self.sent[-1][: system.m] if self.sent else 0)
        read = np.clip(np.where(has_y, y, 0), -1e200, 1e200) / model.sensor_units.clip(1e-100)
        read = np.clip(read, -_LARGEST, _LARGEST)
        covariance = model.covariance + _JITTER * np.eye(len(model.covariance))
        sight = Sight.of(system, covariance, has_y[None])
        root, gain = sight.update(self._root)
        x = self._x + gain[0] @ (read - system.C @ self._x)
        jolt = None if has_u.all() else system.B * sizes.inputs * ~has_u
        self._root, rein = reined_in(sight.forecast(root, jolt), 10 * self._wide)
        self._x = np.clip(sight.A[0] @ x + sight.J[0] @ read + system.B @ u, -_LARGEST, _LARGEST)
        self._x = self._x if rein is None else rein[0] @ self._x
        widest = np.minimum(self._range, _WIDE * sizes.sensors)
        forecast = np.clip(system.C @ x * model.sensor_units, -widest, widest)
        return np.concatenate([u, np.where(has_y, y, forecast)])
