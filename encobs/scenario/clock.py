"""A log's own clock: as it is stored, and as people read it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, StrictStr

from encobs.common.errors import InputError, excerpt
from encobs.common.notation import moment
from encobs.numeric.arrays import Floats
from encobs.readers import EPOCH, KINDS_OF_CLOCK, Dial
from encobs.scenario.fields import Section, one_of, real_within
from encobs.scenario.packing import numbers_in, packed

_DAY = 86_400
_DATED = (-62e9, 253e9)  # the years 5 to 9987
_STRIDES = (
    *(0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)),
    *(_DAY * days for days in (1, 2, 4, 7, 14, 30, 60, 90, 180, 360)),
)
_TYPED = re.compile(r"(?:(\d{4}-\d\d-\d\d)[ T]*)?(?:(\d\d?):(\d\d)(?::(\d\d))?)?")


class Clock(Section):
    kind: Annotated[str, one_of(*KINDS_OF_CLOCK)]
    start: Annotated[float, real_within(-1e50, 1e50)]  # since 1970 if it is dated; UTC if zoned
    # Packed as a log's samples are, a row a step: the seconds since the last, and the offset.
    steps: Annotated[StrictStr, Field(repr=False)]

    @classmethod
    def of(cls, dial: Dial, Ts: float) -> Self | None:
        """None where it only counts the steps."""
        seconds = dial.origin + dial.seconds
        if dial.kind == "seconds" and np.abs(seconds / Ts - np.arange(len(seconds))).max() < 0.5:
            return None
        passed = np.diff((dial.seconds - dial.seconds[0]).round(9), prepend=0).round(9)
        steps = packed(np.column_stack([passed, dial.offsets]).astype("<f8").tobytes())
        return cls(kind=dial.kind, start=float(seconds[0]), steps=steps)

    def dial(self, rows: int) -> Dial:
        passed, offsets = numbers_in(self.steps, rows, 2, "recording.clock").T
        dial = Dial(self.kind, self.start, np.cumsum(passed), offsets)
        read = dial.origin + dial.seconds + offsets
        if self.kind != "seconds" and not _DATED[0] < read.min() <= read.max() < _DATED[1]:
            raise InputError("holds a date that cannot be; load the log again", "recording.clock")
        return dial


@dataclass(frozen=True, eq=False)
class Times:
    """Of each step. Without a clock of its own, a run counts seconds from 0."""

    kind: str
    read: Floats  # what the clock showed, in seconds
    offsets: Floats
    Ts: float
    is_own: bool

    @property
    def _decimals(self) -> int:
        return 0 if self.Ts >= 1 else 3 if self.Ts >= 1e-3 else 6

    def stamps(self, steps: np.ndarray | Sequence[int]) -> list[str]:
        """For a file: `2026-03-02 17:23:20`, with its zone if the log gave one; or seconds."""
        steps = np.asarray(steps, int)
        if self.kind == "seconds" or not steps.size:
            return [f"{value:.12g}" for value in self.read[steps].tolist()]
        unit = {0: "s", 3: "ms", 6: "us"}[self._decimals]
        counts = np.rint(self.read[steps] * 10**self._decimals).astype(f"datetime64[{unit}]")
        texts = [text.replace("T", " ") for text in np.datetime_as_string(counts).tolist()]
        if self.kind == "zoned":
            return [text + _zone(by) for text, by in zip(texts, self.offsets[steps], strict=True)]
        return [text[11:] for text in texts] if self.kind == "day" else texts

    def words(self, step: int, beside: int | None = None) -> str:
        """`2 Mar 2026 17:23:20`. Beside another step of the same day, it leaves the date out."""
        if self.kind == "seconds":
            return f"{moment(self.read[step], self.Ts)} s"
        time = self._time(step, self.Ts)
        is_same_day = beside is not None and self.read[beside] // _DAY == self.read[step] // _DAY
        return time if self.kind == "day" or is_same_day else f"{self._date(step, True)} {time}"

    def brief(self, step: int, stride: int) -> str:
        """Enough to tell it from the steps so far on either side."""
        if self.kind == "seconds":
            return self.words(step)
        is_days = stride * self.Ts >= _DAY and self.kind != "day"
        return self._date(step) if is_days else self._time(step, stride * self.Ts)

    def _time(self, step: int, finest: float) -> str:
        time = self.stamps([step])[0][0 if self.kind == "day" else 11 :]
        return time[: 5 if finest >= 60 else 8 if finest >= 1 else 9 + self._decimals]

    def _date(self, step: int, has_year: bool = False) -> str:
        day = EPOCH + timedelta(seconds=round(self.read[step], self._decimals))
        return f"{day.day} {day:%b}" + f" {day.year}" * has_year

    def zones(self) -> str:
        """`UTC+01:00 and +02:00`, or nothing."""
        names = dict.fromkeys(map(_zone, dict.fromkeys(self.offsets.tolist())))
        return "UTC" + " and ".join(list(names)[:3]) if self.kind == "zoned" else ""

    def ticks(self, first: int, last: int, most: int = 6) -> dict[int, str]:
        """Labels at the steps where the clock passes a round time. A second line has the date."""
        least, read = max((last - first) / most, 1) * self.Ts, self.read[first : last + 1]
        if self.kind == "seconds":
            decade = 10 ** np.floor(np.log10(least))
            stride = float(decade * next(f for f in (1, 2, 5, 10) if f * decade >= least))
        else:
            stride = next((each for each in _STRIDES if each >= least), _STRIDES[-1])
        rounds = np.floor((read + 1e-3 * self.Ts) / stride)
        if stride >= 30 * _DAY and self.kind != "seconds":
            months = read.astype("datetime64[s]").astype("datetime64[M]").astype(int)
            rounds = months // round(stride / 30 / _DAY)
        labels: dict[int, str] = {}
        before = None
        for step in (first + 1 + np.flatnonzero(np.diff(rounds))).tolist() or [first]:
            if before is None or (step - before) * self.Ts > 0.7 * least:
                labels[step], before = self._label(step, before, stride), step
        return labels

    def _label(self, step: int, before: int | None, stride: float) -> str:
        if self.kind == "seconds":
            return f"{self.read[step]:.9g}"
        if self.kind == "day":
            return self._time(step, stride)
        if stride >= _DAY:
            year = self._date(step, True)[-4:]
            is_new = before is None or self._date(before, True)[-4:] != year
            return self._date(step) + f"\n{year}" * is_new
        is_new = before is None or self._date(before) != self._date(step)
        return self._time(step, stride) + f"\n{self._date(step, before is None)}" * is_new

    def step_at(self, text: str) -> int | None:
        """The first step at or after a typed `2026-03-02 17:23` or `17:23`. None if the text is no
        time of the clock."""
        match = _TYPED.fullmatch(text.strip())
        if self.kind == "seconds" or not (match and match[0]):
            return None
        date, *parts = match.groups()
        within = float(np.dot([int(part or 0) for part in parts], [3600, 60, 1]))
        try:
            day = int(np.datetime64(date, "D").astype(int)) if date else None
        except ValueError:
            raise InputError(f"there is no day {date}") from None
        first = self.read[0] // _DAY + (within < self.read[0] % _DAY - 59)
        wanted = _DAY * (first if day is None else day) + within
        if not self.read.min() - _DAY < wanted <= self.read.max() + self.Ts:
            ends = f"{self.words(0)} to {self.words(len(self.read) - 1, 0)}"
            raise InputError(f"{excerpt(text)} is outside the log, which runs from {ends}")
        return int(np.append(self.read >= wanted, True).argmax())


def _zone(offset: float) -> str:
    hours, minutes = divmod(round(abs(offset) / 60), 60)
    return f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"


@lru_cache(maxsize=4)
def times_of(clock: Clock | None, rows: int, Ts: float) -> Times:
    if clock is None:
        return Times("seconds", np.arange(rows) * Ts, np.zeros(rows), Ts, False)
    dial = clock.dial(rows)
    return Times(clock.kind, dial.origin + dial.seconds + dial.offsets, dial.offsets, Ts, True)
