"""Assumption 2: how many sensors can be lost, which loss blinds the observer, and what mends it.

Sensors count from 0 here.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from encobs.common import effort, limits
from encobs.numeric.arrays import Flags, Floats
from encobs.plant.modes import Sensing

_RANK_TOLERANCE = 1e-7
# The search is exponential in the number of repeated poles, so it stops after this much work.
_SEARCH_BUDGET = 20_000


@dataclass(frozen=True)
class Redundancy:
    k_max: int  # −1 if even all sensors together do not observe the plant
    is_exact: bool  # if not, the search was cut short and k_max is a lower bound
    blinding: tuple[int, ...] | None  # a smallest set whose loss blinds the observer
    hidden_states: tuple[int, ...]  # where the motion that it then misses lies, largest first


@dataclass(frozen=True)
class Remedies:
    trust: tuple[int, ...]  # trusting these sensors reaches k; empty if none do
    measure: tuple[int, ...]  # so does a new sensor on each of these states


class _OutOfBudget(Exception):
    pass


class _ModeSearch:
    """The fewest untrusted sensors whose loss hides a part of one mode."""

    def __init__(self, bases: Sequence[Floats], trusted: Collection[int]) -> None:
        self._bases = bases
        self._work = 0
        self._unseen = self.unseen_by(trusted)
        self._seeing = [
            i
            for i in range(len(bases))
            if i not in trusted and self._narrow(self._unseen, i) is not self._unseen
        ]
        self.at_least = 0

    def unseen_by(self, sensors: Collection[int]) -> Floats:
        unseen: Floats = np.eye(self._bases[0].shape[1])
        for sensor in sensors:
            unseen = self._narrow(unseen, sensor)
        return unseen

    def _narrow(self, unseen: Floats, sensor: int) -> Floats:
        seen = self._bases[sensor] @ unseen
        if not seen.size:
            return unseen
        self._work += 1
        _, sizes, directions = np.linalg.svd(seen)
        rank = int((sizes > _RANK_TOLERANCE).sum())
        return unseen @ directions[rank:].T if rank else unseen

    def smallest(self, below: int) -> list[int] | None:
        """A smallest blinding set, if one has fewer than `below` sensors."""
        if not self._unseen.shape[1]:
            return None
        sufficient = [i for i in self._seeing if not self._narrow(self._unseen, i).shape[1]]
        partial = [i for i in self._seeing if i not in sufficient]
        for self.at_least in range(len(sufficient), below):
            lost = self._search(partial, self.at_least - len(sufficient), frozenset())
            if lost is not None:
                return sorted(sufficient + lost)
        return None

    def _search(self, left: list[int], allowance: int, spared: frozenset[int]) -> list[int] | None:
        """A blinding set must take a sensor from each team that sees the whole mode."""
        if self._work > _SEARCH_BUDGET:
            raise _OutOfBudget
        teams: list[list[int]] = []
        pool = sorted(left, key=lambda i: i not in spared)
        effort.expect("finding the largest k")
        while (team := self._team(pool)) is not None:
            teams.append([i for i in team if i not in spared])
            if len(teams) > allowance or not teams[-1]:
                return None
            pool = [i for i in pool if i not in teams[-1]]
        if not teams:
            return []
        for sensor in min(teams, key=len):
            lost = self._search([i for i in left if i != sensor], allowance - 1, spared)
            if lost is not None:
                return [sensor, *lost]
            spared |= {sensor}
        return None

    def _team(self, pool: list[int]) -> list[int] | None:
        unseen, team = self._unseen, []
        for sensor in pool:
            if (narrowed := self._narrow(unseen, sensor)) is not unseen:
                unseen = narrowed
                team.append(sensor)
                if not unseen.shape[1]:
                    return team
        return None


def redundancy(sensing: Sensing, trusted: Collection[int]) -> Redundancy:
    p = len(sensing.views)
    fewest = certain = p - len(trusted) + 1
    blinding, hidden = None, np.zeros(0)
    for index, mode in enumerate(sensing.modes.modes):
        search = _ModeSearch([views[index].basis for views in sensing.views], trusted)
        try:
            lost = search.smallest(below=fewest)
        except _OutOfBudget:
            certain = min(certain, search.at_least)
            continue
        if lost is not None:
            fewest, blinding = len(lost), tuple(lost)
            unseen = search.unseen_by([i for i in range(p) if i not in lost])
            hidden = np.linalg.norm(mode.basis @ unseen, axis=1)
    states = [int(i) for i in np.argsort(-hidden.round(9), kind="stable")]
    return Redundancy(
        k_max=min(fewest, certain) - 1,
        is_exact=fewest <= certain,
        blinding=blinding,
        hidden_states=tuple(i for i in states if hidden[i] > 0.05 * hidden.max()),
    )


def remedies(sensing: Sensing, trusted: Collection[int], k: int) -> Remedies:
    """Greedy: mend the weakest spot until none is left."""
    extra: list[int] = []
    while (found := redundancy(sensing, [*trusted, *extra])).k_max < k and found.blinding:
        extra.append(
            max(found.blinding, key=lambda i: redundancy(sensing, [*trusted, *extra, i]).k_max)
        )
    trust = tuple(sorted(extra)) if found.k_max >= k else ()

    states: list[int] = []
    unit_rows = np.eye(len(sensing.modes.scaling))
    while (found := redundancy(sensing, trusted)).k_max < k:
        if not found.hidden_states or len(sensing.views) >= limits.SENSORS:
            return Remedies(trust, ())
        states.append(found.hidden_states[0])
        sensing = sensing.with_sensor(unit_rows[states[-1]])
    return Remedies(trust, tuple(sorted(states)))


def sensor_subsets(p: int, k: int, trusted: Collection[int]) -> Flags:
    """𝒫: the trusted sensors, with all but k of the others."""
    others = [i for i in range(p) if i not in trusted]
    subsets = np.ones((math.comb(len(others), k), p), dtype=bool)
    for row, left_out in zip(subsets[::-1], combinations(others, k), strict=True):
        row[list(left_out)] = False
    return subsets
