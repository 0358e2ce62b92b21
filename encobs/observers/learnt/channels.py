"""Linear channels on the latest signals, and what is left of them where values are missing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from encobs.common.caching import cached_property
from encobs.numeric.arrays import Floats
from encobs.protocol.gaps import Gaps
from encobs.protocol.observer import Memory

_UNKNOWN = 100.0  # the deviation of a stand-in's error
_PLAUSIBLE = 3.0  # the deviation of a fault, for a signal that the channels hardly see


@dataclass(frozen=True, eq=False)
class Channels:
    """On clean rows they are white, with a variance of 1."""

    taps: Floats  # [channel, signal, lag], and lag 0 is the newest
    offset: Floats

    def __len__(self) -> int:
        return len(self.taps)

    @property
    def lags(self) -> int:
        return self.taps.shape[2]

    def of(self, z: Floats) -> Floats:
        """A row for each row of `z`, as the newest. Rows before the first are taken as zero."""
        total = np.zeros((len(z), 1)) + self.offset
        for lag in range(min(self.lags, len(z))):
            total[lag:] += z[: len(z) - lag] @ self.taps[:, :, lag].T
        return total

    @cached_property
    def signatures(self) -> Floats:
        """What a fault of 1 does, a column a signal: when it begins, and then once it has stood."""
        return np.hstack([self.taps[:, :, 0], self.taps.sum(axis=2)])

    @cached_property
    def directions(self) -> Floats:
        return _directions(self.signatures)


def _directions(signatures: Floats) -> Floats:
    return signatures / np.sqrt((signatures**2).sum(axis=0) + _PLAUSIBLE**-2)


@dataclass(frozen=True, eq=False)
class Mended:
    """A row a step. The last axis is that of the runs."""

    residuals: Floats  # what no missing value can explain
    along: Floats  # their size along each of the signatures
    lost: Floats  # how many channels' worth the missing values took


class Mender:
    """Takes each stand-in's error as an unknown for as long as the channels remember it. So no
    stand-in can raise an alarm, or hide a lie on another signal.

    It is a square-root information filter, whose unknowns stand oldest first.
    """

    def __init__(self, channels: Channels, runs: int = 1) -> None:
        self._channels, self._is_fresh = channels, True
        self._unknowns = np.zeros((0, 2), int)  # each one's signal and lag
        self._known: Floats = np.zeros((0, runs))  # the triangle, then a right side for each run

    def memory(self) -> Memory:
        fresh = np.array(self._is_fresh)
        return {"unknowns": self._unknowns, "known": self._known, "fresh": fresh}

    def recall(self, memory: Memory) -> None:
        self._unknowns, self._known = memory["unknowns"], memory["known"]
        self._is_fresh = bool(memory["fresh"])

    def run(self, values: Floats, gaps: Sequence[Gaps]) -> Mended:
        """`values` is [step, channel, run]. Steps follow on from the last call's."""
        channels = self._channels
        residuals, along, lost = values, channels.directions.T @ values, np.zeros(len(values))
        for step, now in enumerate(gaps):
            if now.since < channels.lags and len(channels):
                residuals = values.copy() if residuals is values else residuals
                residuals[step], along[step], lost[step] = self._step(values[step], now)
            self._is_fresh = False
        return Mended(residuals, along, lost)

    def _new_unknowns(self, gaps: Gaps) -> np.ndarray:
        """A mender that starts near a gap was not told which values it held."""
        _, signals, lags = self._channels.taps.shape
        doubted = range(lags - 1, max(gaps.since, 1) - 1, -1) if self._is_fresh else ()
        earlier = [(signal, lag) for lag in doubted for signal in range(signals)]
        return np.array([*earlier, *((signal, 0) for signal in gaps.missing)], int).reshape(-1, 2)

    def _step(self, values: Floats, gaps: Gaps) -> tuple[Floats, Floats, float]:
        channels, old = self._channels, len(self._unknowns)
        unknowns = np.vstack([self._unknowns, self._new_unknowns(gaps)])
        count, runs = len(unknowns), values.shape[1]
        left, right = np.zeros((count + len(values), count)), np.zeros((count + len(values), runs))
        left[:old, :old], right[:old] = self._known[:, :old], self._known[:, old:]
        left[old:count, old:] = np.eye(count - old) / _UNKNOWN
        left[count:], right[count:] = channels.taps[:, unknowns[:, 0], unknowns[:, 1]], values
        Q, R = np.linalg.qr(left, mode="complete")
        right, rest = Q.T @ right, Q[:, count:]
        gone = int((unknowns[:, 1] == channels.lags - 1).sum())
        self._unknowns = unknowns[gone:] + np.array([0, 1])
        self._known = np.hstack([R[gone:count, gone:], right[gone:count]])
        along = _directions(rest[count:].T @ channels.signatures).T @ right[count:]
        return right[count:], along, float((rest[old:count] ** 2).sum())
