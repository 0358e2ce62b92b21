"""A log's time column: the unit of its numbers."""

import re

import numpy as np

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
_DAY, _EXCEL_1970 = SECONDS_PER_UNIT["day"], 25_569
SOLVER_TIME = "tout"  # Simulink's name
_NEAR = 0.05
_USUAL_STEPS = (1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600)  # of a logger, in s
_EPOCH_SECONDS = (9e8, 5e9)  # the years 1998 to 2128
_EXCEL_DAYS = (20_000, 80_000)  # the years 1954 to 2119


def stated_unit(heading: str, unit_cell: str) -> float | None:
    """Seconds per unit, from a row of units or a heading such as `t [ms]` or `timeMs`."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading))
    for word in [unit_cell.strip("()[] "), *reversed(words)]:
        if word.lower() in SECONDS_PER_UNIT:
            return SECONDS_PER_UNIT[word.lower()]
    return None


def dated(start: float, unit: float) -> tuple[str, float]:
    """The kind of clock whose first number is this many seconds, and that as seconds since 1970."""
    if unit == _DAY and _EXCEL_DAYS[0] < start / _DAY < _EXCEL_DAYS[1]:
        return "date", round(start - _EXCEL_1970 * _DAY, 3)
    return "zoned" if _EPOCH_SECONDS[0] < start < _EPOCH_SECONDS[1] else "seconds", start


def unstated_unit(heading: str, times: np.ndarray, step: float, Ts: float | None) -> str:
    """Seconds, unless another unit gives the sampling time, or the exporter is known by its
    heading or by the size of its dates."""
    if Ts and abs(step / Ts - 1) <= _NEAR:
        return "s"
    is_excel = _EXCEL_DAYS[0] < times[0] < _EXCEL_DAYS[1]
    for unit in ("ms", "µs", "ns", *["days"] * bool(is_excel)):
        if Ts and abs(step * SECONDS_PER_UNIT[unit] / Ts - 1) <= _NEAR:
            return unit
    if not Ts and is_excel and np.isclose(step * _DAY, _USUAL_STEPS, 1e-3).any():
        return "days"
    for unit in ("ns", "µs", "ms"):
        if _EPOCH_SECONDS[0] < times[0] * SECONDS_PER_UNIT[unit] < _EPOCH_SECONDS[1]:
            return unit
    is_whole = bool((times == times.round()).all())
    if is_whole and step >= 1e4 and heading in ("%time", "field.header.stamp"):  # ROS
        return "ns"
    is_px4 = is_whole and heading in ("timestamp", "timestamp_sample")
    is_too_slow = step > 1.5 * Ts if Ts else times[0] < _EPOCH_SECONDS[0] or step > 3600
    return "µs" if is_px4 and step >= 500 and is_too_slow else "s"
