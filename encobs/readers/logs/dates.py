"""Timestamps as loggers and historians write them."""

import re
from datetime import datetime

import numpy as np

from encobs.common.errors import InputError, excerpt
from encobs.readers.logs.dial import EPOCH, Dial, through_summer_time
from encobs.readers.logs.times import SECONDS_PER_UNIT

_DAY = SECONDS_PER_UNIT["day"]
_DATE = (
    r"\d{1,4}(?P<mark>[-/.])\d\d?(?P=mark)\d{1,4}|\d{8}(?=[ T_]\d)"
    r"|\d\d?[- ]?[a-z]{3,9}[- ]?\d{2}(?:\d\d)?|[a-z]{3,9}[- ]\d\d?,?[- ]\d{4}"
)
_STAMP = re.compile(
    rf"(?:(?P<date>{_DATE})(?:,? {{1,3}}|[T_:]|$))?"
    r"(?:(?P<hours>\d{1,5}?)(?:(?P<colon>:?)(?P<minutes>[0-5]\d)"
    r"(?:(?P=colon)(?P<seconds>[0-5]\d(?:[.,:]\d{1,9})?))?)?(?: ?(?P<half>[AP]M))?"
    r"(?: ?(?P<utc>Z|UTC|GMT)?(?:(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?))?",
    re.IGNORECASE,
)
# As MATLAB writes a timetable: 0.1 sec.
_DURATION = re.compile(rf"(-?\d{{1,20}}(?:\.\d+)?(?:e[+-]?\d\d?)?) ?({'|'.join(SECONDS_PER_UNIT)})")
_ORDERS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%y %m %d", "%d %m %y", "%m %d %y", "%Y%m%d"),
    *("%d %b %Y", "%d %b %y", "%d %B %Y", "%b %d %Y", "%B %d %Y"),
)


def _stamp(cell: str) -> re.Match[str] | None:
    match = _STAMP.fullmatch(cell.strip()[:80])
    return match if match and (match["date"] or match["colon"]) else None


def is_timestamp(cell: str) -> bool:
    return bool(_stamp(cell) or _DURATION.fullmatch(cell.strip()))


def is_date_alone(cell: str) -> bool:
    return bool((match := _stamp(cell)) and not match["hours"])


def is_time_of_day(cell: str) -> bool:
    return bool((match := _stamp(cell)) and not match["date"])


def read_timestamps(cells: list[str], row_numbers: list[int]) -> Dial:
    (seconds, offsets), dates = np.zeros((2, len(cells))), []
    for i, cell in enumerate(cells):
        match, duration = _stamp(cell), _DURATION.fullmatch(cell.strip())
        dates.append(match["date"] or "" if match else "")
        if not (match or duration) or bool(dates[-1]) != bool(dates[0]):
            raise InputError(
                f"Row {row_numbers[i]}: {excerpt(cell)} cannot be read as a time after "
                f"{excerpt(cells[0])}. Write all times in seconds, or as 2025-03-01 14:05:00.1."
            )
        if match:
            offsets[i] = _offset(match)
            seconds[i] = _within_day(match) - offsets[i]
        elif duration:
            seconds[i] = float(duration[1]) * SECONDS_PER_UNIT[duration[2]]
    first, midnight, notes = _stamp(cells[0]), 0.0, list[str]()
    kind = "seconds" if not first else "zoned" if first["utc"] or first["zone"] else "date"
    if dates[0]:
        seconds, midnight, notes = _with_dates(seconds, dates)
    elif first:  # a time of day starts again at midnight
        kind = "day"
        seconds[1:] += _DAY * np.cumsum(np.diff(seconds) < -_DAY / 2)
    dial = Dial(kind, midnight + seconds[0], seconds - seconds[0], offsets, tuple(notes))
    return through_summer_time(dial, row_numbers)


def _offset(match: re.Match[str]) -> float:
    zone = match["zone"] or "+0"
    return 3600 * int(zone) + 60 * int(zone[0] + (match["zone_minutes"] or "0"))


def _within_day(match: re.Match[str]) -> float:
    hours = int(match["hours"] or 0)
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"].upper() == "PM")
    minutes = 60 * hours + int(match["minutes"] or 0)
    return 60 * minutes + float(re.sub("[,:]", ".", match["seconds"] or "0"))


def _with_dates(seconds: np.ndarray, dates: list[str]) -> tuple[np.ndarray, float, list[str]]:
    """The seconds from the first midnight, that midnight, and a note if it is in doubt.

    01/02/25 has three readings. In the right one, the log runs forwards with the least gaps.
    """
    words = {date: " ".join(re.findall(r"\d+|[A-Za-z]+", date)) for date in dict.fromkeys(dates)}
    readings = []
    for order in _ORDERS:
        try:
            days = {
                date: datetime.strptime(text, order).toordinal() for date, text in words.items()
            }
        except ValueError:
            continue
        times = seconds + _DAY * (np.array([days[d] for d in dates]) - days[dates[0]])
        readings.append((np.abs(np.diff(times)).sum(), days[dates[0]], times))
    if not readings:
        raise InputError(
            f"The dates from {excerpt(dates[0])} to {excerpt(dates[-1])} have no one order of day, "
            "month and year. Write them as 2025-03-01."
        )
    gaps, day, times = min(readings, key=lambda reading: reading[0])
    is_doubtful = any(other[0] == gaps and other[1] != day for other in readings)
    note = f"The date {excerpt(dates[0])} was read as {datetime.fromordinal(day):%d %B %Y}."
    return times, _DAY * (day - EPOCH.toordinal()), [note] * is_doubtful
