"""Rows taken by a real clock, put on the model's time grid."""

from dataclasses import dataclass, field, replace

import numpy as np

from encobs.common import limits
from encobs.common.errors import InputError
from encobs.common.notation import counted, long_duration
from encobs.readers.logs.dial import Dial
from encobs.readers.logs.placing import DRIFT, LONGEST_FILL, Grid

_SLIGHT = 0.25  # of a step, over the whole log
_SLOWEST = 1.5  # sampling times between rows
_MOST_SWAPPED = 3  # steps by which a row may be out of order
_SLIGHT_WEIGHT = 0.01  # a value that owes more than this to a missing one is missing


@dataclass(frozen=True, eq=False)
class Log:
    """`values` has a row a step: the inputs, then the outputs. Its gaps are interpolated."""

    values: np.ndarray
    filled: tuple[int, ...] = ()  # the steps that no row gave
    restarts: tuple[int, ...] = ()  # the first step after each long gap
    notes: tuple[str, ...] = ()
    missing: np.ndarray | None = None  # for each value, whether its row lacks it
    dial: Dial | None = None  # the log's own clock at each step


@dataclass
class _Rows:
    seconds: np.ndarray
    values: np.ndarray
    numbers: np.ndarray  # in the file
    notes: list[str] = field(default_factory=list)

    def keep(self, which: np.ndarray) -> None:
        self.seconds, self.values = self.seconds[which], self.values[which]
        self.numbers = self.numbers[which]

    def drop(self, faulty: np.ndarray, why: str) -> None:
        if faulty.any():
            count, first = counted(int(faulty.sum()), "row"), self.numbers[faulty][0]
            self.notes.append(f"Left out {count} {why}, from row {first}.")
            self.keep(~faulty)


def usual_step(seconds: np.ndarray) -> float:
    """The mean step, without the gaps. A coarse clock gives several rows one time."""
    steps = np.diff(np.sort(seconds))
    if not (steps > 0).any():
        raise InputError("The log needs rows at two times or more.")
    typical = np.quantile(steps[steps > 0], 0.5, method="lower")
    is_coarse = 3 * (steps == 0).sum() > len(steps)
    regular = (steps < 1.75 * typical) & (is_coarse | (steps > 0.25 * typical))
    if is_coarse and len(ticks := np.flatnonzero(steps > 0)) > 1:  # the end ticks are not whole
        regular[: ticks[0] + 1] = regular[ticks[-1] + 1 :] = False
    step = float(steps[regular].mean()) if steps[regular].any() else float(typical)
    return step if is_coarse else _refined(np.unique(seconds), step)


def _refined(seconds: np.ndarray, step: float) -> float:
    """Jitter hardly moves a span of many steps, so long as the rows keep to some grid."""
    for rows in (4, 16, 64, 256):
        spans = seconds[rows:] - seconds[:-rows]
        counts = np.round(spans / step)
        near = (abs(counts - rows) <= rows / 4) & (abs(spans / step - counts) < 0.25)
        if len(spans) < rows or near.mean() < 0.7:
            break
        step = float(np.mean(spans[near] / counts[near]))
    return step


def has_variable_step(seconds: np.ndarray, is_simulated: bool) -> bool:
    """Unlike a logger's, whose steps jitter about one length or are multiples of it. Where the
    source is not known, a solver shows in its first steps, which grow fast from almost nothing."""
    steps = np.diff(np.unique(seconds))
    if len(steps) < 5:
        return False
    low, middle, high = np.quantile(steps, [0.1, 0.5, 0.9])
    if steps[0] < middle / 100 and (steps[1:4] > 2 * steps[:3]).all():
        return True
    is_on_a_grid = (
        steps.min() > middle / 1000 and abs((steps / steps.min() + 0.5) % 1 - 0.5).max() < 0.01
    )
    return is_simulated and not is_on_a_grid and bool(steps.min() < middle / 4 or high > 4 * low)


def from_a_solver(
    dial: Dial, values: np.ndarray, row_numbers: list[int], inputs: int, Ts: float
) -> Log:
    """A solver takes long steps where little happens, so they are no gaps."""
    rows = _Rows(dial.seconds, values, np.array(row_numbers))
    _put_in_order(rows)
    rows.keep(np.append(np.diff(rows.seconds) > 0, True))
    if (size := np.ptp(rows.seconds) / Ts) > min(limits.STEPS, limits.LOG_CELLS / values.shape[1]):
        raise InputError(f"On the time grid the log would be too long: over {size:,.0f} steps.")
    columns = [_mended(rows.seconds, rows.values, inputs), np.isnan(rows.values), rows.seconds]
    placed = _resampled(rows.seconds, np.column_stack(columns), inputs, np.inf, Ts)[0]
    grid, lacking = np.hsplit(placed[:, :-1], 2)
    rows.notes.append(
        f"The step varies, up to {np.diff(rows.seconds).max():.3g} s, as a solver's does. "
        f"Readings were interpolated to every {Ts:.6g} s, and inputs averaged."
    )
    return Log(grid, (), (), tuple(rows.notes), lacking > _SLIGHT_WEIGHT, dial.at(placed[:, -1]))


def on_grid(dial: Dial, values: np.ndarray, row_numbers: list[int], inputs: int, Ts: float) -> Log:
    """NaN in `values` marks a missing one."""
    rows = _Rows(dial.seconds, values, np.array(row_numbers))
    if len(rows.seconds) > 1:
        _put_in_order(rows)
        step = usual_step(rows.seconds)
        if step > _SLOWEST * Ts:
            raise InputError(
                f"The rows are {step:.6g} s apart, but the plant's sampling time is {Ts:.6g} s. "
                f"Set the sampling time to {step:.6g} s; or, if the times are not in seconds, put "
                "their unit in the column's name, as in “time (ms)”."
            )
        _separate_equal_times(rows, step)
    rows.drop(np.isnan(rows.values).all(axis=1), "with no value")
    if len(rows.seconds) < 2:
        return replace(row_by_row(rows.values, inputs), notes=tuple(rows.notes))
    lacking = np.isnan(rows.values)
    # The flags and the times go onto the grid as further readings.
    mended = _mended(rows.seconds, rows.values, inputs)
    rows.values = np.column_stack([mended, lacking, rows.seconds])
    is_same_rate = abs(step / Ts - 1) <= max(DRIFT, _SLIGHT / len(rows.seconds))
    _describe_rate(rows, step, Ts, is_same_rate)
    starts = np.flatnonzero(np.diff(rows.seconds) > (LONGEST_FILL + 1.5) * max(Ts, step)) + 1
    parts, size = [], 0
    for times, part in zip(
        np.split(rows.seconds, starts), np.split(rows.values, starts), strict=True
    ):
        size += int((times[-1] - times[0]) / Ts) + 1
        if size > limits.STEPS * (1 + DRIFT) or size * values.shape[1] > 2 * limits.LOG_CELLS:
            raise InputError(f"On the time grid the log would be too long: over {size:,} steps.")
        parts.append(
            _placed(times, part, inputs, step)
            if is_same_rate
            else _resampled(times, part, inputs, step, Ts)
        )
    filled = np.flatnonzero(np.concatenate([flags for _, flags in parts]))
    restarts = np.cumsum([len(part) for part, _ in parts])[:-1]
    _describe_gaps(rows, filled, starts, restarts)
    if is_same_rate and (spare := len(rows.seconds) - sum(len(part) for part, _ in parts)) > 0:
        rows.notes.append(f"Left out {counted(spare, 'row')} that came between two steps.")
    placed = np.concatenate([part for part, _ in parts])
    grid, lacking = np.hsplit(placed[:, :-1], 2)
    lacking[filled] = 0
    steps = tuple(filled.tolist()), tuple(restarts.tolist())
    return Log(grid, *steps, tuple(rows.notes), lacking > _SLIGHT_WEIGHT, dial.at(placed[:, -1]))


def row_by_row(values: np.ndarray, inputs: int) -> Log:
    """For a log with no clock."""
    return Log(_mended(np.arange(len(values)), values, inputs), missing=np.isnan(values))


def _mended(at: np.ndarray, values: np.ndarray, inputs: int) -> np.ndarray:
    """Each column's holes, closed from its own values. One that has none is zero."""
    mended = np.nan_to_num(values)
    for j, known in enumerate(np.isfinite(values).T):
        if known.any() and not known.all():
            mended[~known, j] = _between(
                at[~known], at[known], values[known, j, None], j < inputs
            ).T
    return mended


def _put_in_order(rows: _Rows) -> None:
    back = np.maximum.accumulate(rows.seconds) - rows.seconds
    if not back.any():
        return
    if (far := back > _MOST_SWAPPED * usual_step(np.unique(rows.seconds)) * 0.99).any():
        if (np.diff(rows.seconds) <= 0).all():
            rows.notes.append("The newest row came first, so the rows were reversed.")
            rows.keep(np.arange(len(back))[::-1])
            return
        raise InputError(
            f"Row {rows.numbers[far][0]}: the time goes back by {back[far][0]:.6g} s. Sort the "
            "rows, or keep one run only."
        )
    rows.notes.append(f"Rows were put in order of time, from row {rows.numbers[back > 0][0]}.")
    rows.keep(np.argsort(rows.seconds, kind="stable"))


def _separate_equal_times(rows: _Rows, step: float) -> None:
    ticks, first, counts = np.unique(rows.seconds, return_index=True, return_counts=True)
    if 3 * (len(rows.seconds) - len(ticks)) <= len(rows.seconds) - 1:
        rows.drop(np.append(np.diff(rows.seconds) == 0, False), "whose time came again")
        return
    within = np.arange(len(rows.seconds)) - np.repeat(first, counts)
    tick = np.diff(ticks).min()
    starts = np.append(ticks[0] + max(tick - counts[0] * step, 0), ticks[1:])
    rows.seconds = np.repeat(starts, counts) + within * np.repeat(
        np.minimum(step, tick / counts), counts
    )
    rows.notes.append("Rows share their times, so they were spread evenly between them.")


def _placed(
    seconds: np.ndarray, values: np.ndarray, inputs: int, step: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each row is a step, taken as it is."""
    place = rows = np.arange(len(seconds))
    if np.ptp(seconds / step - place) > _SLIGHT:
        grid = Grid[int](step)
        placed = [
            found for row, time in enumerate(seconds.tolist()) for found in grid.take(time, row)
        ]
        place, rows = np.array([*placed, *grid.flush()]).T
    steps = np.arange(place[-1] + 1)
    return _between(steps, place, values[rows], inputs), ~np.isin(steps, place)


def _between(wanted: np.ndarray, at: np.ndarray, values: np.ndarray, inputs: int) -> np.ndarray:
    """Inputs are held, and readings are joined by straight lines."""
    held = values[np.maximum(np.searchsorted(at, wanted + 1e-9, "right") - 1, 0), :inputs]
    return np.column_stack([held, *(np.interp(wanted, at, y) for y in values[:, inputs:].T)])


def _resampled(
    seconds: np.ndarray, values: np.ndarray, inputs: int, step: float, Ts: float
) -> tuple[np.ndarray, np.ndarray]:
    """An input becomes its mean over the step, which is what a held input would have to be."""
    at = (seconds - seconds[0]) / Ts
    steps = np.arange(int(at[-1] + 1e-6) + 1)
    grid = _between(steps, at, values, inputs)
    edges, ends = np.append(at, at[-1] + 2), np.append(steps, len(steps))
    for j in range(inputs):
        area = np.append(0, np.cumsum(values[:, j] * np.diff(edges)))
        grid[:, j] = np.diff(np.interp(ends, edges, area))
    nearest = np.abs(at[np.round(np.interp(steps, at, np.arange(len(at)))).astype(int)] - steps)
    return grid, nearest > 0.75 * step / Ts


def _describe_rate(rows: _Rows, step: float, Ts: float, is_same_rate: bool) -> None:
    apart = f"The rows are {step:.6g} s apart, and the plant's steps {Ts:.6g} s"
    if not is_same_rate:
        rows.notes.append(f"{apart}, so readings were interpolated and inputs averaged.")
    elif abs(step / Ts - 1) * len(rows.seconds) > _SLIGHT:
        rows.notes.append(f"{apart}. Each row was taken as one step, as if the clock drifts.")
    elif (np.abs((np.diff(rows.seconds) / step + 0.5) % 1 - 0.5) > 0.05).any():
        rows.notes.append("The times jitter. Each row near its place was taken as one step.")


def _describe_gaps(
    rows: _Rows, filled: np.ndarray, starts: np.ndarray, restarts: np.ndarray
) -> None:
    if filled.size:
        rows.notes.append(
            f"Filled {counted(filled.size, 'step')} with no row on time, from step {filled[0]:,}."
        )
    if starts.size:
        gap = long_duration(rows.seconds[starts[0]] - rows.seconds[starts[0] - 1])
        more = (
            f" So it does after {counted(starts.size - 1, 'more gap')}." if starts.size > 1 else ""
        )
        rows.notes.append(
            f"A gap of {gap} before the file's row {rows.numbers[starts[0]]} was cut out, and a "
            f"new stretch starts at step {restarts[0]:,}.{more}"
        )
