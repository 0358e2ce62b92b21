"""Which signals are missing. The plant side says so in the clear, and every party keeps count."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from encobs.numeric.arrays import Flags, any_along

AWAY_STEPS = 10  # a signal that has been missing for this long is reported
_LONG_AGO = 2048  # longer than any observer's window


@dataclass(frozen=True)
class Gaps:
    """As of the latest packet. Signals count from 0: the inputs, then the sensors."""

    absent: tuple[tuple[int, int], ...] = ()  # each missing signal, and for how many steps so far
    since: int = _LONG_AGO  # the whole packets in a row

    def after(self, missing: tuple[int, ...]) -> Self:
        if not missing:
            return self if self.since == _LONG_AGO else type(self)((), self.since + 1)
        before = dict(self.absent)
        return type(self)(tuple((i, min(before.get(i, 0) + 1, _LONG_AGO)) for i in missing), 0)

    @property
    def missing(self) -> tuple[int, ...]:
        return tuple(signal for signal, _ in self.absent)

    def flags(self, signals: int, steps: int = 1) -> Flags:
        """The signals that have been missing for at least so many steps."""
        flags = np.zeros(signals, bool)
        flags[[signal for signal, count in self.absent if count >= steps]] = True
        return flags


NO_GAPS = Gaps()


def numbers_of(missing: Flags) -> tuple[int, ...]:
    return tuple(missing.nonzero()[0].tolist())


def gaps_by_step(missing: Flags) -> list[Gaps]:
    """As a party knows them when it judges each step: from the packets before it."""
    if not missing.any():
        return [NO_GAPS] * len(missing)
    found = [NO_GAPS]
    for row, has_gap in zip(missing[:-1], any_along(missing, 1).tolist(), strict=False):
        found.append(found[-1].after(numbers_of(row) if has_gap else ()))
    return found
