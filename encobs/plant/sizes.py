"""How large a plant's signals are: the yardstick for its noise, its ranges and its error bounds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from encobs.numeric.arrays import Floats
from encobs.plant.model import System
from encobs.plant.trajectory import Trajectory

_HORIZON = 200
# A reading that is a small difference of large states is taken as at least this share of them.
_LEAST_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class Sizes:
    """All are positive."""

    states: Floats
    inputs: Floats
    sensors: Floats


def equivalent_states(system: System, readings: Floats) -> Floats:
    """For each state, the size at which it alone would soon move some sensor by its entry of
    `readings`. It is infinite for a state that none sees."""
    rows, strongest = system.C / readings[:, None], np.zeros(system.n)
    growth = max(1.0, float(np.abs(np.linalg.eigvals(system.A)).max()))
    for _ in range(_HORIZON):
        strongest = np.maximum(strongest, np.abs(rows).max(axis=0))
        rows = rows @ system.A / growth
    with np.errstate(divide="ignore"):
        return 1 / strongest


def signal_sizes(system: System, run: Trajectory, indices: Sequence[int]) -> Sizes:
    """Peaks over the run. A state that is not known, or never moves, is sized by the sensors."""
    sensors, inputs = np.abs(run.y).max(axis=0), np.abs(run.u).max(axis=0)
    states = np.zeros(system.n) if run.x is None else np.abs(run.x).max(axis=0)
    sensors = np.maximum(sensors, _LEAST_SHARE * np.abs(system.C) @ states)
    is_blind = np.array(indices) == 0
    sensors = np.where((sensors == 0) | (is_blind & (sensors < 1e-9 * sensors.max())), 1.0, sensors)
    if not states.all():
        equivalent = np.nan_to_num(equivalent_states(system, sensors), posinf=1.0)
        states = np.where(states > 0, states, equivalent)
    return Sizes(states, np.where(inputs > 0, inputs, 1.0), sensors)
