"""Naming the attacked sensors: a subset whose own innovations stay quiet clears its members."""

import numpy as np

from encobs.numeric.arrays import Flags, Floats, any_along
from encobs.protocol.observer import Memory, Naming, Suspects

# A subset is unlikely to be the clean one if it comes this many deviations from the threshold,
# and is as much louder than the quietest.
_CLEARLY = 1.25


class Namer:
    def __init__(self, subsets: Flags, threshold: float) -> None:
        self._subsets, self._left_out, self._threshold = subsets, ~subsets, threshold
        self.loudest: Floats = np.zeros(len(subsets))  # since the alarm began
        self.nobody = Suspects.nobody(subsets.shape[1])

    def memory(self) -> Memory:
        return {"loudest": self.loudest}

    def recall(self, memory: Memory) -> None:
        self.loudest = memory["loudest"]

    def forget(self) -> None:
        self.loudest = 0 * self.loudest

    @property
    def viable(self) -> Flags:
        """The subsets that may be free of attack."""
        return self.loudest <= self._threshold

    def hear(self, by_sensor: Floats) -> None:
        """`by_sensor` is [filter, sensor]. A subset must stay quiet through a whole alarm, unless
        none does: then one attack has given way to another."""
        now = (by_sensor[1:] * self._subsets).max(axis=1)
        self.loudest = np.maximum(self.loudest, now)
        if not self.viable.any():
            self.loudest = now

    def name(self, by_sensor: Floats) -> Suspects:
        loudest, viable = self.loudest, self.viable
        if not len(loudest):
            return Suspects(Naming.LIKELY, by_sensor[0] == by_sensor[0].max())
        if not viable.any():
            return Suspects(Naming.UNEXPLAINED, self.nobody.sensors)
        near = viable & (loudest <= max(loudest.min() + _CLEARLY, self._threshold - _CLEARLY))
        for naming, subsets in ((Naming.UNIQUE, viable), (Naming.LIKELY, near)):
            if (in_none := np.logical_and.reduce(self._left_out[subsets])).any():
                return Suspects(naming, in_none, int(loudest.argmin()), viable)
        return Suspects(Naming.AMBIGUOUS, self._possible(viable), None, viable)

    def _possible(self, viable: Flags) -> Flags:
        """The sensors that explain the alarm alone, and the sets that do without any of those."""
        sets = self._left_out[viable]
        alone = any_along(sets, 0) & ~any_along(self._left_out[~viable], 0)
        return alone | any_along(sets[~(sets @ alone)], 0)
