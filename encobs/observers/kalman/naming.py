"""Naming the attacked sensors: a subset whose own innovations stay quiet clears its members."""

import numpy as np

from encobs.arrays import Flags, Floats
from encobs.protocol.observer import Memory, Naming, Suspects

# A subset is unlikely to be the clean one if it comes this many deviations from the threshold,
# and is as much louder than the quietest.
_CLEARLY = 1.25
# An alarm flickers as it dies away, so what it showed is kept for this many quiet steps.
_KEPT_STEPS = 32


class Namer:
    def __init__(self, subsets: Flags, threshold: float) -> None:
        self._left_out, self._threshold = ~subsets, threshold
        self._loudest, self._quiet = np.zeros(len(subsets)), 0
        self.nobody = Suspects.nobody(subsets.shape[1])

    def memory(self) -> Memory:
        return {"loudest": self._loudest.copy(), "quiet": np.array(self._quiet)}

    def recall(self, memory: Memory) -> None:
        self._loudest, self._quiet = memory["loudest"].copy(), int(memory["quiet"])

    def quiet_step(self) -> Suspects:
        self._quiet += 1
        if self._quiet == _KEPT_STEPS:
            self._loudest[:] = 0
        return self.nobody

    def name(self, innovations: Floats) -> Suspects:
        """`innovations` is [filter, average, sensor]. A subset must stay quiet through a whole
        alarm, unless none does: then one attack has given way to another."""
        by_sensor, self._quiet = np.abs(innovations).max(axis=1), 0
        if not len(self._left_out):
            return Suspects(Naming.LIKELY, by_sensor[0] == by_sensor[0].max())
        now = by_sensor[1:].max(axis=1)
        self._loudest = np.maximum(self._loudest, now)
        if self._loudest.min() > self._threshold:
            self._loudest = now
        loudest = self._loudest
        if not (viable := loudest <= self._threshold).any():
            return Suspects(Naming.UNEXPLAINED, self.nobody.sensors)
        near = viable & (loudest <= max(loudest.min() + _CLEARLY, self._threshold - _CLEARLY))
        for naming, subsets in ((Naming.UNIQUE, viable), (Naming.LIKELY, near)):
            if (in_none := np.logical_and.reduce(self._left_out[subsets])).any():
                return Suspects(naming, in_none, int(loudest.argmin()), viable)
        votes = self._left_out[near].sum(axis=0)
        return Suspects(Naming.AMBIGUOUS, votes == votes.max(), None, viable)
