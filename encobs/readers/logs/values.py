"""The numbers of a log or of an attack signal."""

import contextlib
import math
import re
from dataclasses import replace
from itertools import islice

import numpy as np

from encobs.common import limits
from encobs.common.errors import InputError, excerpt
from encobs.common.notation import counted, listed
from encobs.readers.common.delimited import Sheet
from encobs.readers.common.numerals import decimal_marks, is_data, plain_characters, read_number
from encobs.readers.logs.columns import ColumnMap, column_index, find_time_column
from encobs.readers.logs.dates import is_date_alone, is_time_of_day, is_timestamp, read_timestamps
from encobs.readers.logs.dial import Dial, through_summer_time
from encobs.readers.logs.grid import (
    Log,
    from_a_solver,
    has_variable_step,
    on_grid,
    row_by_row,
    usual_step,
)
from encobs.readers.logs.table import Table, read_log_sheet, table_from_sheet
from encobs.readers.logs.times import (
    SECONDS_PER_UNIT,
    SOLVER_TIME,
    dated,
    stated_unit,
    unstated_unit,
)

_LACKING = re.compile(
    r"(?!-?inf)\D{0,40}", re.IGNORECASE
)  # such as NaN, or a historian's Bad Input
_LEAST_TIMED = 0.9  # of the rows
_CLOCK_ERROR = 5e-4
_KIND_SAMPLE = 200  # distinct cells of a column
_MARKS = 3  # of a bad value, that one column may use
_MARK_SAMPLE = 2000  # cells a column


def extract_log(table: Table, columns: ColumnMap, Ts: float) -> Log:
    """With a time column the rows are put on the grid of Ts. Without one, each is a step."""
    if not (math.isfinite(Ts) and Ts > 0):
        raise InputError("The sampling time must be positive.")
    signals = [column_index(table, name) for name in (*columns.inputs, *columns.outputs)]
    time = None if columns.time is None else column_index(table, columns.time)
    chosen = signals if time is None else [time, *signals]
    for index in chosen:
        if chosen.count(index) > 1:
            raise InputError(f"The column {excerpt(table.columns[index])} is chosen twice.")
    table = table if time is None else with_times(table, time)
    marks = _marks(table, chosen)
    if time is None:
        _refuse_empty_rows(table)
    dial = None if time is None else _dial(table, time, marks, Ts)
    notes = list(dial.notes if dial else ())
    values, inputs = _values(table, signals, marks, limits.MAGNITUDE, True), len(columns.inputs)
    names, lacking = [table.columns[index] for index in signals], np.isnan(values).mean(axis=0)
    for j in np.flatnonzero(lacking == 1):
        if j < inputs or lacking[inputs:].min() == 1 or _holds_words(table, signals[j]):
            raise InputError(f"The column {excerpt(names[j])} has no number in any row.")
    if lacking.any():
        worst = [j for j in np.argsort(-lacking, kind="stable") if lacking[j]]
        shares = [
            f"{excerpt(names[j])} in {counted(round(lacking[j] * table.rows), 'row')}"
            for j in worst
        ]
        notes.append(f"Values are missing: {listed(shares, 4)}.")
    if time is None or dial is None:
        log = row_by_row(values, inputs)
    else:
        place = from_a_solver if _is_solved(table, time, dial) else on_grid
        log = place(dial, values, table.row_numbers, inputs, Ts)
    return replace(log, notes=(*table.notes, *notes, *log.notes))


def _is_solved(table: Table, time: int, dial: Dial) -> bool:
    return has_variable_step(dial.seconds, table.headings[time].startswith(SOLVER_TIME))


def with_times(table: Table, index: int) -> Table:
    """Without the rows that have no time, if they are few."""
    kept = [row for row, cell in enumerate(table.column(index)) if cell.strip()]
    if len(kept) == table.rows or len(kept) < _LEAST_TIMED * table.rows:
        return table
    first = table.row_numbers[next((i for i, row in enumerate(kept) if i != row), len(kept))]
    note = f"Left out {counted(table.rows - len(kept), 'row')} with no time, from row {first}."
    return replace(table.of_rows(kept), notes=(*table.notes, note))


def instants(table: Table, index: int) -> np.ndarray:
    """Of each row, in any one unit, such that other rows of the same log can be set beside them."""
    marks = _marks(table, [index])
    if not is_timestamp(with_dates(table, index)[0]):
        return _numbers(table, index, marks, limits.MAGNITUDE)
    dial = _dial(table, index, marks, None)
    return np.round(dial.origin + dial.seconds, 6)


def _holds_words(table: Table, index: int) -> bool:
    """Rather than a dead sensor's blanks, or its one mark of a bad value."""
    return len({cell.strip() for cell in table.column(index)} - {""}) > 1


def numeric_columns(table: Table) -> list[int]:
    """Those that hold numbers, and no more words than a sensor's marks of a bad value."""
    found = []
    for index in range(len(table.columns)):
        cells = dict.fromkeys(cell.strip() for cell in table.column(index))
        sample = list(islice(filter(None, cells), _KIND_SAMPLE))
        words = [cell for cell in sample if _LACKING.fullmatch(cell)]
        others = [cell for cell in sample if not _LACKING.fullmatch(cell)]
        is_number = [is_data(cell) and not is_timestamp(cell) for cell in others]
        if 2 * sum(is_number) > len(others) and len(words) <= max(len(others), _MARKS):
            found.append(index)
    return found


def sampling_time(table: Table, columns: ColumnMap) -> float:
    """The usual step of the time column, in seconds."""
    index = column_index(table, columns.time or "")
    table = with_times(table, index)
    dial = _dial(table, index, _marks(table, [index]), None)
    if _is_solved(table, index, dial):
        return float(f"{np.median(np.diff(np.unique(dial.seconds))):.1g}")
    step = usual_step(dial.seconds)
    is_round = abs(float(f"{step:.2g}") / step - 1) < _CLOCK_ERROR
    return float(f"{step:.{2 if is_round else 6}g}")


def read_signal(name: str, data: bytes) -> np.ndarray:
    """The values of a signal: one column, one row, or a time column and a value column."""
    table = table_from_sheet(_upright(read_log_sheet(name, data)))
    width = len(table.columns)
    time = find_time_column(table)
    if time is None and width == 2:
        time = 0
    others = [j for j in range(width) if j != time]
    if len(others) > 1:  # a column of remarks does no harm
        others = [j for j in others if any(map(is_data, table.column(j)[:_MARK_SAMPLE]))]
    if len(others) != 1:
        raise InputError(
            f"The file has {len(others)} columns of values. Give one, alone or beside the time."
        )
    marks = _marks(table, others if time is None else [time, *others])
    values = _values(table, others, marks, limits.AMPLITUDE)
    if time is None:
        _refuse_empty_rows(table)
    elif len(values) > 1:
        dial = _dial(table, time, marks, None)
        values = on_grid(dial, values, table.row_numbers, 0, usual_step(dial.seconds)).values
    return values[:, 0]


def _upright(sheet: Sheet) -> Sheet:
    """Turn a lone row of values into a column, unless a header makes it a table of one row."""
    filled = [row for row in sheet.rows if "".join(row).strip()]
    if not filled or len(filled) > 5 or any(is_data(c) for row in filled[:-1] for c in row[:3]):
        return sheet
    row = filled[-1]
    if len(row) > limits.STEPS + 1:
        raise InputError(f"The signal has more than {limits.STEPS:,} values.")
    if len(row) == 1 or (len(filled) > 1 and len(filled[-2]) == len(row) == 2):
        return sheet
    return Sheet([[cell] for cell in row])


def _marks(table: Table, columns: list[int]) -> frozenset[str]:
    sample = table.cells[:: table.rows // _MARK_SAMPLE + 1]
    return decimal_marks(row[j] for row in sample for j in columns if j < len(row))


def _values(
    table: Table, signals: list[int], marks: frozenset[str], limit: float, may_lack: bool = False
) -> np.ndarray:
    values = np.empty((table.rows, len(signals)))
    for position, index in enumerate(signals):
        values[:, position] = _numbers(table, index, marks, limit, may_lack)
    return values


def _refuse_empty_rows(table: Table) -> None:
    jumps = np.flatnonzero(np.diff(table.row_numbers) > 1)
    if jumps.size:
        raise InputError(
            f"Row {table.row_numbers[jumps[0]] + 1} is empty, and no time column shows whether a "
            "sample is missing. Fill it in or delete it."
        )


def _dial(table: Table, index: int, marks: frozenset[str], Ts: float | None) -> Dial:
    cells = with_dates(table, index)
    if is_timestamp(cells[0]):
        return read_timestamps(cells, table.row_numbers)
    times, heading = _numbers(table, index, marks, limits.MAGNITUDE), table.headings[index]
    scale, notes = stated_unit(heading, table.units[index]), []
    if not scale and len(times) > 1:
        unit = unstated_unit(heading, times, usual_step(times), Ts)
        scale, notes = SECONDS_PER_UNIT[unit], [f"The times were taken to be in {unit}."]
    scale = scale or 1.0
    seconds, clock = (times - times[0]) * scale, dated(times[0] * scale, scale)
    dial = Dial(*clock, seconds, np.zeros(len(times)), tuple(notes * (scale != 1)))
    return through_summer_time(dial, table.row_numbers)


def with_dates(table: Table, index: int) -> list[str]:
    """A date and a time of day in neighbouring columns are one timestamp."""
    first = table.cells[0]
    for left in (index - 1, index):
        if (
            0 <= left < len(first) - 1
            and is_date_alone(first[left])
            and is_time_of_day(first[left + 1])
        ):
            pairs = zip(table.column(left), table.column(left + 1), strict=True)
            return [f"{date.strip()} {time.strip()}" for date, time in pairs]
    return table.column(index)


def _numbers(
    table: Table, index: int, marks: frozenset[str], limit: float, may_lack: bool = False
) -> np.ndarray:
    cells = table.column(index)
    values = _plain_numbers(cells, marks)
    for i in np.flatnonzero(~(abs(values) <= limit)):
        place = f"Row {table.row_numbers[i]}, column {excerpt(table.columns[index])}"
        if may_lack and _LACKING.fullmatch(cells[i].strip()):
            values[i] = math.nan
            continue
        if not cells[i].strip():
            raise InputError(f"{place} is empty. Fill it in, or cut the log before it.")
        try:
            values[i] = read_number(cells[i], marks)
        except InputError as error:
            raise InputError(f"{place}: {error.reason}") from None
        if abs(values[i]) > limit:
            raise InputError(f"{place}: {excerpt(cells[i])} is past the limit of {limit:g}.")
    return values


def _plain_numbers(cells: list[str], marks: frozenset[str]) -> np.ndarray:
    """The fast path, by `float`. NaN stands for each cell that needs `read_number`."""
    joined = "\0".join(cells)
    # `float` would take 1_000, and 1.234 where the point may group thousands.
    doubtful = "_." if "," in marks else "_"
    if marks == {","} or not joined.isascii() or any(mark in joined for mark in doubtful):
        joined = plain_characters(joined)
        for mark in doubtful:
            joined = joined.replace(mark, "?")
        cells = (joined.replace(",", ".") if marks == {","} else joined).split("\0")
    with contextlib.suppress(ValueError):
        return np.fromiter(map(float, cells), float, len(cells))
    return np.fromiter(map(_float_or_nan, cells), float, len(cells))


def _float_or_nan(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan
