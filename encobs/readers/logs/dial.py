"""What a log's own clock read, beside the seconds that have passed."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

# A count; a time of day; a date and time; and one with its zone.
KINDS_OF_CLOCK = ("seconds", "day", "date", "zoned")
EPOCH = datetime(1970, 1, 1)
_HOUR = 3600.0
_LATEST_CHANGE = 4  # o'clock
_SPRING_MONTHS, _SUNDAY = (3, 4, 9, 10), 6  # of either hemisphere


@dataclass(frozen=True, eq=False)
class Dial:
    """With an entry a row, or a step. The clock reads `origin + seconds + offsets`, since 1970 if
    it has a date."""

    kind: str
    origin: float
    seconds: np.ndarray  # since the first row
    offsets: np.ndarray  # of its zone, or from a change of the clocks
    notes: tuple[str, ...] = ()

    def at(self, seconds: np.ndarray) -> "Dial":
        """At other times, each with the offset of the row before it."""
        order = np.argsort(self.seconds, kind="stable")
        before = np.searchsorted(self.seconds[order], seconds + 1e-6, "right") - 1
        return replace(self, seconds=seconds, offsets=self.offsets[order][np.maximum(before, 0)])


def through_summer_time(dial: Dial, row_numbers: list[int]) -> Dial:
    """A clock with no zone jumps by an hour twice a year, on the hour and in the small hours. Only
    on a Sunday in spring is a jump forward taken for that, and not for a gap."""
    steps = np.diff(dial.seconds)
    usual = float(np.median(steps)) if len(steps) > 2 else 0.0
    if dial.kind != "date" or not 0 < usual <= _HOUR / 2:
        return dial
    offsets, notes = np.zeros(len(dial.seconds)), list(dial.notes)
    for row in np.flatnonzero(np.abs(np.abs(steps - usual) - _HOUR) < usual / 2) + 1:
        after = EPOCH + timedelta(seconds=dial.origin + dial.seconds[row])
        is_forward = steps[row - 1] > 0
        is_spring = after.weekday() == _SUNDAY and after.month in _SPRING_MONTHS
        is_on_the_hour = 60 * after.minute + after.second < 1.5 * usual
        is_at_night = (after.hour + 1) % 24 <= _LATEST_CHANGE + 1
        if is_on_the_hour and is_at_night and (is_spring or not is_forward):
            offsets[row:] += _HOUR if is_forward else -_HOUR
            way = "forward" if is_forward else "back"
            notes.append(f"The clocks went {way} an hour at row {row_numbers[row]}.")
    return replace(dial, seconds=dial.seconds - offsets, offsets=offsets, notes=tuple(notes[:4]))
