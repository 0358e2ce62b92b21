"""Less than the whole residue: what the network side is shown under `relations` and `sealed`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from encobs.numeric.arrays import Flags, Floats, Integers, integer_zeros
from encobs.protocol.gaps import Gaps
from encobs.protocol.observer import Memory, Monitor, Suspects, Verdict


@dataclass(frozen=True, eq=False)
class View:
    H: Integers  # the channels that are disclosed. No other gets a correction
    covered: Flags  # the sensors whose lies they can show
    monitor: Callable[[Any], Monitor]  # from the public data


def sealed(l: int, subsets: Flags) -> View:
    """The protocol needs one channel, so it gets one that is zero, and needs no correction."""
    return View(integer_zeros(1, l), np.zeros(subsets.shape[1], bool), lambda _: _Blind(subsets))


class _Blind:
    def __init__(self, subsets: Flags) -> None:
        count, sensors = subsets.shape
        self._verdict = Verdict(np.nan, False, Suspects.nobody(sensors), np.full(count, np.nan))

    def see(self, step: int, residue: Floats, gaps: Gaps) -> Verdict:
        return self._verdict

    def memory(self) -> Memory:
        return {}

    def recall(self, memory: Memory) -> None:
        """It has seen nothing."""
