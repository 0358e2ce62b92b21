"""Which step each row belongs to, by its time. Logs and gateways both go by this.

The grid follows the rows' own phase and rate. A row that is off it waits for the next, which shows
whether rows were lost, the clock was set, or that one time was wrong.
"""

from dataclasses import dataclass
from typing import Generic, TypeVar

Row = TypeVar("Row")

LONGEST_FILL = 10  # steps; a longer gap starts a new stretch
DRIFT = 0.02  # a clock that is off by more than this has another rate
_LATE = 0.5  # of a step; a row that is further from its place is not taken there
_LATE_AT_FIRST, _FIRST_ROWS = 0.65, 8  # while the grid itself is unsure
# Of a step. A row so near to one step after the last is the next, whatever the grid.
_IN_TIME = 0.25
_PHASE_GAIN, _RATE_GAIN = 0.05, 0.001
_PACED_ROWS = 3


@dataclass(frozen=True)
class _Held(Generic[Row]):
    time: float
    row: Row
    is_paced: bool  # it came one step after the last, as those before it did


class Grid(Generic[Row]):
    """Times of arrival are not `stamped`: such a row may be late, and still holds its own step."""

    def __init__(self, period: float, *, is_stamped: bool = True) -> None:
        self.is_stamped, self._nominal, self._period = is_stamped, period, period
        self.step = 0  # the next
        self.settings = 0  # how often the clock was set
        self._due = self._last = 0.0
        self._count = self._paced = 0  # the rows since the grid was anchored; that came in time
        self._held: _Held[Row] | None = None

    def _off(self, time: float) -> float:
        return (time - self._due) / self._period

    def take(self, time: float, row: Row, passed: float | None = None) -> list[tuple[int, Row]]:
        """The rows that now have their steps. `passed` is the steps between the last row's arrival
        and this one's, where that is known."""
        placed = self._settle(time) if self._held else []
        self._paced = (self._paced + 1) * (passed is not None and abs(passed - 1) < _LATE)
        off, near = self._off(time), _LATE if self._count > _FIRST_ROWS else _LATE_AT_FIRST
        is_in_time = (
            abs((time - self._last) / self._period - 1) < _IN_TIME and abs(off) < 1 - _IN_TIME
        )
        if self._count and abs(off) < near:
            placed.append(self._accept(time, row))
        elif not self._count or is_in_time or (off < 0 and not self.is_stamped):
            placed.append(self._anchor(time, row))
        elif self.is_stamped and passed and off > 1 - _IN_TIME and abs(passed - 1 - off) < _LATE:
            placed.append(self._after_a_gap(time, row))
        else:
            self._held = _Held(time, row, self._paced >= _PACED_ROWS)
        return placed

    def flush(self) -> list[tuple[int, Row]]:
        """No row is coming to decide on the one that waits, so only a short gap is believed."""
        held, self._held = self._held, None
        if held and 0 < self._off(held.time) < LONGEST_FILL + 1:
            return [self._after_a_gap(held.time, held.row)]
        return []

    def _settle(self, later: float) -> list[tuple[int, Row]]:
        held, self._held = self._held, None
        assert held
        off = self._off(held.time)
        if off > 0:
            goes_on = self._off(later) > round(off) + _LATE
            if goes_on and not (held.is_paced and self.is_stamped and off > 1 + _LATE):
                return [self._after_a_gap(held.time, held.row)]
            if not self.is_stamped:
                return [self._accept(self._due, held.row)]
        elif round(off) == -1:  # the next row looks the same after a row that came twice
            goes_on = held.is_paced or abs(held.time - self._last) > _IN_TIME * self._period
            goes_on &= self._off(later) < _LATE
        else:
            goes_on = self._off(later) < -_LATE
        self.settings += goes_on
        return [self._anchor(held.time, held.row)] if goes_on else []

    def _after_a_gap(self, time: float, row: Row) -> tuple[int, Row]:
        lost = max(round(self._off(time)), 1)
        self.step, self._due = self.step + lost, self._due + lost * self._period
        return (self._anchor if lost > LONGEST_FILL else self._accept)(time, row)

    def _anchor(self, time: float, row: Row) -> tuple[int, Row]:
        self._due, self._count = time, 0
        return self._accept(time, row)

    def _accept(self, time: float, row: Row) -> tuple[int, Row]:
        self._count, self._last, error = self._count + 1, time, time - self._due
        slowest, fastest = (self._nominal * (1 + sign * DRIFT) for sign in (1, -1))
        self._period = min(max(self._period + _RATE_GAIN * error, fastest), slowest)
        self._due += self._period + error * max(1 / self._count, _PHASE_GAIN)
        self.step += 1
        return self.step - 1, row
