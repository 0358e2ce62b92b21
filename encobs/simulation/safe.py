"""The estimate that a controller can still use while the key holder's alarm sounds."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from encobs.numeric.arrays import Floats
from encobs.plant.model import System
from encobs.plant.trajectory import CEILING
from encobs.protocol.observer import Memory, Reader, Recovery

_MOST_CANDIDATES = 64


class Basis(IntEnum):
    """What a step's safe estimate rests on."""

    ALL_SENSORS = 0
    WITHOUT_SUSPECTS = 1
    MODEL_WITHIN_SUBSETS = 2  # the prediction, kept between the estimates that may be honest
    MODEL = 3


@dataclass(frozen=True, eq=False)
class Safe:
    estimate: Floats
    basis: Basis


class SafeEstimator:
    """It rests on the key holder's own test, so the network side cannot steer it by lying."""

    def __init__(self, system: System, reader: Reader) -> None:
        self._system, self._reader = system, reader
        self._predicted: Floats = np.zeros(system.n)

    def estimate(self, recovery: Recovery) -> Safe:
        suspects = recovery.suspects
        if not recovery.alarm:
            return Safe(recovery.estimate, Basis.ALL_SENSORS)
        if suspects.clean_subset is not None:
            clean = self._reader.without_suspects(recovery, suspects.clean_subset)
            return Safe(clean, Basis.WITHOUT_SUSPECTS)
        viable = [] if suspects.viable is None else np.flatnonzero(suspects.viable).tolist()
        if not 0 < len(viable) <= _MOST_CANDIDATES:
            return Safe(self._predicted, Basis.MODEL)
        # One of these is honest, so moving the prediction into their span cannot make it worse.
        candidates = np.array([self._reader.without_suspects(recovery, i) for i in viable])
        within = np.clip(self._predicted, candidates.min(axis=0), candidates.max(axis=0))
        return Safe(within, Basis.MODEL_WITHIN_SUBSETS)

    def advance(self, safe: Safe, u: Floats) -> None:
        predicted = self._system.A @ safe.estimate + self._system.B @ u
        self._predicted = np.maximum(np.minimum(predicted, CEILING), -CEILING)

    def memory(self) -> Memory:
        return {"predicted": self._predicted}

    def recall(self, memory: Memory) -> None:
        self._predicted = memory["predicted"]
