"""The noise that the filters assume, and the plant in units of that noise."""

import math
from dataclasses import dataclass

import numpy as np

from encobs.design.experiment import Experiment, Structure
from encobs.design.rounding import round_up
from encobs.numeric.arrays import Flags, Floats
from encobs.plant.model import System
from encobs.scenario.fields import Row, Rows

# Shares of a signal's size that stand in for a level of zero.
ASSUMED_NOISE = 1e-4
ASSUMED_DISTURBANCE = 1e-5
# Below this share, floating point could not tell the noise from its own errors.
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class Levels:
    """Standard deviations, and which of them stand in for a zero."""

    deviations: Row
    assumed: Flags


def _levels(given: Floats, shape: str, sizes: Floats, share: float, negligible: float) -> Levels:
    deviations = given / math.sqrt(3) if shape == "uniform" else given.astype(float)
    assumed = deviations <= negligible * sizes
    deviations[assumed] = [round_up(share * size) for size in sizes[assumed]]
    return Levels(tuple(deviations.tolist()), assumed)


def noise_levels(experiment: Experiment, negligible: float = _NEGLIGIBLE) -> tuple[Levels, Levels]:
    """Of the disturbance, and of the sensors."""
    shape, sizes = experiment.plant.noise_shape, experiment.sizes
    return (
        _levels(experiment.disturbance, shape, sizes.states, ASSUMED_DISTURBANCE, negligible),
        _levels(experiment.noise, shape, sizes.sensors, ASSUMED_NOISE, negligible),
    )


@dataclass(frozen=True, eq=False)
class Model:
    """Each state is measured in its disturbance, and each reading in its noise."""

    system: System
    covariance: Floats  # of [disturbance; noise], with ones on its diagonal
    state_units: Floats
    sensor_units: Floats

    @classmethod
    def of(
        cls, structure: Structure, disturbance: Row, noise: Row, correlation: Rows | None
    ) -> "Model":
        plant, w, v = structure.system, np.array(disturbance), np.array(noise)
        system = System(plant.A * w / w[:, None], plant.B / w[:, None], plant.C * w / v[:, None])
        return cls(system, np.array(correlation or np.eye(len(w) + len(v))), w, v)
