"""A log's time column: its units, its timestamps, and whether its steps are even."""

import re
from datetime import datetime

import numpy as np

from encobs.errors import InputError, excerpt

SECONDS_PER_UNIT = {
    name: seconds
    for names, seconds in (
        ("ns nanoseconds nanos", 1e-9),
        ("us µs μs usec microseconds micros", 1e-6),
        ("ms msec millis milliseconds", 1e-3),
        ("s sec secs second seconds", 1.0),
        ("min mins minute minutes", 60.0),
        ("h hr hour hours", 3600.0),
        ("day days", 86400.0),
    )
    for name in names.split()
}
_STEP_TOLERANCE = 0.05  # of a step, for jitter and for times rounded on export
_DRIFT_TOLERANCE = 1e-3  # of the whole duration, for the logger's clock
_EXCEL_DAYS = (20_000, 80_000)  # the years 1954 to 2119

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d.*)?")
_CLOCK = re.compile(
    r"(?:(?P<date>\S{6,11}|\d\d? \w{3,9} \d{4}|\w{3,9} \d\d?, \d{4})[ T])?"
    r"(?P<hours>\d{1,5}):(?P<minutes>[0-5]\d)"
    r"(?::(?P<seconds>[0-5]\d(?:[.,]\d{1,9})?))?(?: ?(?P<half>[AP]M))?",
    re.IGNORECASE,
)
# As MATLAB writes a timetable: 0.1 sec.
_DURATION = re.compile(rf"(-?\d{{1,20}}(?:\.\d+)?(?:e[+-]?\d\d?)?) ?({'|'.join(SECONDS_PER_UNIT)})")


def is_timestamp(cell: str) -> bool:
    return any(form.fullmatch(cell.strip()) for form in (_ISO_DATE, _CLOCK, _DURATION))


def stated_unit(heading: str, unit_cell: str) -> float | None:
    """Seconds per unit, from a row of units or a heading such as `t [ms]` or `timeMs`."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading))
    for word in [unit_cell.strip("()[] "), *reversed(words)]:
        if word.lower() in SECONDS_PER_UNIT:
            return SECONDS_PER_UNIT[word.lower()]
    return None


def timestamp_seconds(cells: list[str], row_numbers: list[int]) -> np.ndarray:
    """Seconds since the first timestamp."""
    first = cells[0].strip()
    elapsed = _elapsed_iso if _ISO_DATE.fullmatch(first) else _elapsed_clock
    seconds = np.empty(len(cells))
    for i, cell in enumerate(cells):
        try:
            seconds[i] = elapsed(first, cell.strip())
        except (ValueError, TypeError, OverflowError):
            raise InputError(
                f"Row {row_numbers[i]}: {excerpt(cell)} cannot be read as a time after "
                f"{excerpt(first)}. Write all times in seconds, or as 2025-03-01 14:05:00.1."
            ) from None
    return seconds


def _elapsed_iso(first: str, cell: str) -> float:
    return (datetime.fromisoformat(cell) - datetime.fromisoformat(first)).total_seconds()


def _elapsed_clock(first: str, cell: str) -> float:
    (first_date, start), (date, end) = _clock(first), _clock(cell)
    if date != first_date:  # 01/02/2025 has two readings, which agree only within a day
        raise ValueError("the date changes")
    return end - start


def _clock(cell: str) -> tuple[str | None, float]:
    if duration := _DURATION.fullmatch(cell):
        return None, float(duration[1]) * SECONDS_PER_UNIT[duration[2]]
    match = _CLOCK.fullmatch(cell)
    if not match:
        raise ValueError("not a time of day")
    hours = int(match["hours"])
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"].upper() == "PM")
    seconds = float((match["seconds"] or "0").replace(",", "."))
    return match["date"], 3600 * hours + 60 * int(match["minutes"]) + seconds


def unstated_unit(times: np.ndarray, Ts: float) -> float:
    """Seconds, unless the numbers are Excel's dates, which count days."""
    in_range = len(times) > 1 and _EXCEL_DAYS[0] < times[0] < _EXCEL_DAYS[1]
    day = SECONDS_PER_UNIT["day"]
    return day if in_range and _is_near(_usual_step(times) * day, Ts) else 1.0


def check_even(seconds: np.ndarray, row_numbers: list[int], Ts: float | None) -> None:
    """Refuse times that do not advance by one step a row, and by Ts if it is given."""
    if len(seconds) < 2:
        return
    steps = np.diff(seconds)
    if (steps <= 0).any():
        i = int(np.argmax(steps <= 0))
        if steps[i] == 0:
            fault = "repeats that of the row before. Delete one of them, or export more digits"
        else:
            fault = f"goes back by {-steps[i]:.6g} s. Sort the rows, or keep one run only"
        raise InputError(f"Row {row_numbers[i + 1]}: the time {fault}.")
    period = _usual_step(seconds)
    if Ts is not None and _is_near(steps, Ts).any():
        period = Ts
    uneven = ~_is_near(steps, period)
    if uneven.any():
        i = int(np.argmax(uneven))
        is_gap = steps[i] > 1.5 * period
        raise InputError(
            f"Row {row_numbers[i + 1]}: {'a gap' if is_gap else 'an uneven step'} of "
            f"{steps[i]:.6g} s, where the step should be {period:.6g} s"
            + (f" ({uneven.sum():,} such steps in all). " if uneven.sum() > 1 else ". ")
            + ("Fill the gap, or keep one side of it." if is_gap else "Resample the log evenly.")
        )
    if Ts is not None:
        _check_period(float(steps.mean()), len(steps), Ts, row_numbers)


def _check_period(period: float, steps: int, Ts: float, row_numbers: list[int]) -> None:
    if abs(period - Ts) <= Ts * max(_DRIFT_TOLERANCE, _STEP_TOLERANCE / steps):
        return
    units = [
        u for u in ("ms", "us", "ns", "min", "h") if _is_near(period * SECONDS_PER_UNIT[u], Ts)
    ]
    fix = (
        f"If the times are in {units[0]}, name the column “time ({units[0]})”."
        if units
        else f"Set the sampling time to {period:.6g} s, or resample the log."
    )
    raise InputError(
        f"Rows {row_numbers[0]} to {row_numbers[-1]} are {period:.6g} s apart, but the plant's "
        f"sampling time is {Ts:.6g} s. {fix}"
    )


def _usual_step(times: np.ndarray) -> float:
    return float(np.quantile(np.diff(times), 0.5, method="lower"))


def _is_near(step: float | np.ndarray, period: float) -> np.ndarray:
    return np.asarray(abs(step - period) <= _STEP_TOLERANCE * period)
