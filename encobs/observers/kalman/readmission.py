"""Telling that a lie has ended: the sensors that the viable subsets leave out agree with them."""

from collections import deque

import numpy as np

from encobs.numeric.arrays import Flags, Floats
from encobs.protocol.observer import Memory

# The steps of agreement that end a blatant lie, and any other. A lie that took many steps to find
# takes many to clear.
_SOON, _LATE = 12, 30
_BLATANT = 2  # thresholds
_SIGMAS = 3.5  # of the mean over those steps


class Probation:
    """Arrays are [subset, sensor]. A missing reading tells no lie, so it counts as agreeing."""

    def __init__(self, subsets: Flags, threshold: float) -> None:
        self._left_out, self._threshold = ~subsets, threshold
        self._latest: deque[Floats] = deque(maxlen=_LATE)  # NaN where the reading is missing
        self._peak: Floats = np.zeros(len(subsets))

    def memory(self) -> Memory:
        return {"latest": np.array(self._latest), "peak": self._peak}

    def recall(self, memory: Memory) -> None:
        self._latest, self._peak = deque(memory["latest"], maxlen=_LATE), memory["peak"]

    def forget(self) -> None:
        self._latest.clear()
        self._peak = 0 * self._peak

    def hear(self, tests: Floats, present: Flags) -> None:
        """`tests` has each reading less its forecast, in deviations."""
        own = np.where(present, tests, np.nan)[self._left_out].reshape(len(tests), -1)
        self._latest.append(own)
        self._peak = np.fmax(self._peak, np.fmax.reduce(np.abs(own), axis=1))

    def is_blatant(self, viable: Flags) -> bool:
        return bool(self._peak[viable].max() > _BLATANT * self._threshold)

    def is_served(self, viable: Flags, noise_share: Floats) -> bool:
        """`noise_share` is the part of each test's variance that is white, and so averages out."""
        steps = _SOON if self.is_blatant(viable) else _LATE
        if len(self._latest) < steps or (np.abs(self._latest[-1][viable]) > self._threshold).any():
            return False
        latest = np.array(self._latest)[-steps:, viable]
        if (np.abs(latest) > self._threshold).any():
            return False
        count = np.maximum(np.isfinite(latest).sum(axis=0), 1)
        white = noise_share[self._left_out].reshape(len(viable), -1)[viable]
        deviation = np.sqrt(1 - white + white / count)
        return bool((np.abs(np.nansum(latest, axis=0)) <= _SIGMAS * count * deviation).all())
