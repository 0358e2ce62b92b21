"""What the sensors that are left can still promise."""

from enum import IntEnum
from functools import lru_cache

import numpy as np

from encobs.common.caching import cached_property
from encobs.numeric.arrays import Flags, any_along
from encobs.plant.model import System
from encobs.plant.modes import Sensing
from encobs.plant.redundancy import redundancy
from encobs.protocol.gaps import AWAY_STEPS, Gaps


class Coverage(IntEnum):
    FULL = 0
    TOO_FEW_FOR_K = 1  # k more lies could not be outvoted, so the error bound widens
    NO_BOUND = 2  # the readings do not bound the error


class Lookout:
    def __init__(self, system: System, subsets: Flags) -> None:
        self._system, self._is_trusted = system, ~any_along(~subsets, 0)
        self._k = int((~subsets[0]).sum())
        self._without = lru_cache(256)(self._coverage_without)

    @cached_property
    def _sensing(self) -> Sensing:
        return Sensing.of(self._system.A, self._system.C)

    def away(self, gaps: Gaps) -> tuple[int, ...]:
        """The sensors that stay away, counting from 0."""
        m = self._system.m
        return tuple(i - m for i, steps in gaps.absent if i >= m and steps >= AWAY_STEPS)

    def coverage(self, gaps: Gaps, is_bounded: bool) -> Coverage:
        if not is_bounded:
            return Coverage.NO_BOUND
        return self._without(away) if (away := self.away(gaps)) else Coverage.FULL

    def _coverage_without(self, away: tuple[int, ...]) -> Coverage:
        left = [i for i in range(self._system.p) if i not in away]
        if not left:
            return Coverage.NO_BOUND
        sensing = Sensing(self._sensing.modes, [self._sensing.views[i] for i in left])
        trusted = np.flatnonzero(self._is_trusted[left]).tolist()
        found = redundancy(sensing, trusted)
        if found.k_max < 0:
            return Coverage.NO_BOUND
        is_enough = found.blinding is None or found.k_max >= self._k
        return Coverage.FULL if is_enough else Coverage.TOO_FEW_FOR_K
