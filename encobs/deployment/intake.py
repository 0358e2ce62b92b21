"""From a gateway's readings, as they come, to one row for each step."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from encobs.deployment.readings import Reading
from encobs.numeric.arrays import Floats
from encobs.readers import LONGEST_FILL, Grid

# Readings so near in time are one row, in steps. Where only changes are sent, a row seldom shows
# its end by a signal that comes again.
_ROW, _ROW_OF_CHANGES = 0.9, 0.4
_WAIT_STEPS, _LEAST_WAIT_SECONDS = 2.5, 0.25  # for a row that would decide something
_REMEMBERED = 512  # readings, to know one that comes again


@dataclass(frozen=True, eq=False)
class Row:
    step: int  # it jumps over a gap that is too long to fill
    values: Floats  # NaN where one is missing
    time: float | None
    arrived: float


class Intake:
    """`period` is the seconds between arrivals, and `hold` those for which a value stands."""

    def __init__(self, signals: int, Ts: float, period: float, hold: float = 0) -> None:
        self._Ts, self._period, self._hold = Ts, period, round(hold / Ts, 6)
        self._width = _ROW_OF_CHANGES if hold else _ROW
        self._wait = max(_WAIT_STEPS * period, _LEAST_WAIT_SECONDS)
        self.grid = Grid[tuple[Reading, float]](Ts)
        self.step = self.duplicates = 0
        self._open: tuple[Reading, float] | None = None  # the row that is being gathered
        self._arrived: float | None = None  # when the last row began
        self._latest = Row(-1, np.full(signals, np.nan), None, 0.0)  # the last that was placed
        self._known, self._known_at = np.full(signals, np.nan), np.zeros(signals)
        self._seen: deque[int] = deque(maxlen=_REMEMBERED)

    def take(self, reading: Reading, arrived: float) -> list[Row]:
        if reading.time is not None:
            mark = hash((reading.time, str(reading.values)))
            if mark in self._seen:
                self.duplicates += 1
                return []
            self._seen.append(mark)
        rows = [] if self._belongs(reading, arrived) else self._close()
        if self._open:
            self._open[0].values.update(reading.values)
        else:
            self._open = replace(reading, values=dict(reading.values)), arrived
        return rows + (self._close() if len(self._open[0].values) == len(self._known) else [])

    def _belongs(self, reading: Reading, arrived: float) -> bool:
        if not self._open or self._open[0].values.keys() & reading.values.keys():
            return False
        first, began = self._open
        if first.time is None or reading.time is None:
            return arrived - began < self._width * self._period
        return abs(reading.time - first.time) < self._width * self._Ts

    def _close(self) -> list[Row]:
        if not (row := self._open):
            return []
        (reading, arrived), self._open = row, None
        if (is_stamped := reading.time is not None) != self.grid.is_stamped:
            self.grid = Grid(self._Ts if is_stamped else self._period, is_stamped=is_stamped)
            self.grid.step = self.step
        passed = None if self._arrived is None else (arrived - self._arrived) / self._period
        self._arrived = arrived
        return self._rows(
            self.grid.take(arrived if reading.time is None else reading.time, row, passed)
        )

    def due(self, now: float) -> list[Row]:
        """What should wait no longer. While values stand, steps pass with no message at all."""
        is_over = self._open and now > self._open[1] + self._width * self._period
        rows = self._close() if is_over else []
        if self._arrived is None or self._open or now < self._arrived + self._wait:
            return rows
        rows += self._rows(self.grid.flush())
        reached = self._latest.step + int((now - self._latest.arrived - self._wait) / self._period)
        return rows + self._skipped(min(reached, self._latest.step + int(self._hold)) + 1, now)

    def _rows(self, placed: list[tuple[int, tuple[Reading, float]]]) -> list[Row]:
        rows = []
        for step, (reading, arrived) in placed:
            if step - self._latest.step > LONGEST_FILL + self._hold + 1:
                self.step = max(self.step, step)
            rows += self._skipped(step, arrived)
            self._known[list(reading.values)] = list(reading.values.values())
            self._known_at[list(reading.values)] = step
            self._latest = Row(step, self._standing(step), reading.time, arrived)
            if step == self.step:  # else its step has passed, and only what stands is new
                rows.append(self._latest)
                self.step += 1
        return rows

    def _standing(self, step: int) -> Floats:
        return np.where(step - self._known_at <= self._hold, self._known, np.nan)

    def _skipped(self, stop: int, arrived: float) -> list[Row]:
        steps, before = range(self.step, stop), self._latest
        self.step = max(self.step, stop)
        times = (before.time and before.time + (step - before.step) * self._Ts for step in steps)
        return [
            Row(s, self._standing(s), time, arrived) for s, time in zip(steps, times, strict=True)
        ]
