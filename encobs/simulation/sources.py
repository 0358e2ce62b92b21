"""Where a run's readings come from."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from encobs.design.experiment import Experiment
from encobs.numeric.arrays import Floats
from encobs.protocol.observer import Memory, Remembers


@dataclass(frozen=True, eq=False)
class Sample:
    u: Floats
    reading: Floats  # of honest sensors, with Du
    state: Floats  # NaN where it is not known


class Source(Remembers, Protocol):
    def read(self, step: int, believed: Floats) -> Sample:
        """`believed` is the state as the controller is told it. Steps come in order."""


class Playback:
    """A log, or a plant whose controller reads the true state. No estimate changes either."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._unknown = experiment, np.full(experiment.plant.n, np.nan)

    def read(self, step: int, believed: Floats) -> Sample:
        run = self._experiment.honest
        reading = run.y[step] + self._experiment.feedthrough(run.u[step])
        return Sample(run.u[step], reading, self._unknown if run.x is None else run.x[step])

    def memory(self) -> Memory:
        return {}

    def recall(self, memory: Memory) -> None:
        """The step says it all."""


class SteeredPlant:
    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._x = experiment, experiment.x_ini

    def read(self, step: int, believed: Floats) -> Sample:
        process, x = self._experiment.process, self._x
        u = process.command(step, believed)
        self._x = process.after(step, x, u)
        return Sample(u, process.reading(step, x) + self._experiment.feedthrough(u), x)

    def memory(self) -> Memory:
        return {"x": self._x}

    def recall(self, memory: Memory) -> None:
        self._x = memory["x"]


def source_of(experiment: Experiment) -> Source:
    return SteeredPlant(experiment) if experiment.plant.is_steered else Playback(experiment)
