"""What an error of the estimate does to the plant, once the controller acts on it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from encobs.design.experiment import Experiment
from encobs.numeric.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Course:
    """What happened at the plant, a row a step."""

    state: Floats
    input: Floats
    true_reading: Floats
    attack: Floats


@dataclass(frozen=True)
class Void:
    """A guarantee that ends, because a signal outgrew what the design was sized for."""

    step: int
    cause: str
    guarantee: str


@dataclass(frozen=True, eq=False)
class Steering:
    """δx⁺ = (A + BK)·δx + BK·error, by the model and without saturation."""

    loop: Floats
    gain: Floats
    weights: Floats  # of each state's damage: one over its limit, or all ones if none has one

    def after(self, moved: Floats, error: Floats) -> Floats:
        return self.loop @ moved + self.gain @ error


@lru_cache(maxsize=4)
def steering_of(experiment: Experiment) -> Steering | None:
    if not experiment.plant.is_steered:
        return None
    gain, weights = experiment.system.B @ experiment.K, 1 / experiment.plant.safe_sizes
    return Steering(experiment.system.A + gain, gain, weights if weights.any() else weights + 1)


def first_void(is_past: Flags, names: list[str], sized_for: str, guarantee: str) -> list[Void]:
    """`is_past` has a row a step, and a column for each of the names."""
    if not is_past.any():
        return []
    step, signal = np.argwhere(is_past)[0]
    return [Void(int(step), f"{names[signal]} passes {sized_for}", guarantee)]
