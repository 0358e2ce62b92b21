"""The numbers of a log or of an attack signal."""

import contextlib
import math

import numpy as np

from encobs import limits
from encobs.errors import InputError, excerpt

from ._columns import ColumnMap, column_index, find_time_column
from ._delimited import Sheet
from ._numbers import decimal_marks, is_data, plain_characters, read_number
from ._table import Table, read_log_sheet, table_from_sheet
from ._times import check_even, is_timestamp, stated_unit, timestamp_seconds, unstated_unit

_MARK_SAMPLE = 2000  # cells a column


def extract_log(table: Table, columns: ColumnMap, Ts: float) -> np.ndarray:
    """The inputs, then the outputs, with shape (steps, m + p). No row is ever skipped."""
    if not (math.isfinite(Ts) and Ts > 0):
        raise InputError("The sampling time must be positive.")
    signals = [column_index(table, name) for name in (*columns.inputs, *columns.outputs)]
    time = None if columns.time is None else column_index(table, columns.time)
    chosen = signals if time is None else [time, *signals]
    for index in chosen:
        if chosen.count(index) > 1:
            raise InputError(f"The column {excerpt(table.columns[index])} is chosen twice.")
    return _extract(table, time, signals, Ts, limits.MAGNITUDE)


def sampling_time(table: Table, columns: ColumnMap) -> float:
    """The mean step of the time column, in seconds."""
    index = column_index(table, columns.time or "")
    marks = decimal_marks(table.column(index)[:_MARK_SAMPLE])
    seconds = _seconds(table, index, marks, None)
    check_even(seconds, table.row_numbers, None)
    if len(seconds) < 2:
        raise InputError("The log has only one row.")
    return float(f"{(seconds[-1] - seconds[0]) / (len(seconds) - 1):.6g}")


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
    return _extract(table, time, others, None, limits.AMPLITUDE)[:, 0]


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


def _extract(
    table: Table, time: int | None, signals: list[int], Ts: float | None, limit: float
) -> np.ndarray:
    sample = table.cells[:: table.rows // _MARK_SAMPLE + 1]
    chosen = signals if time is None else [time, *signals]
    marks = decimal_marks(row[j] for row in sample for j in chosen if j < len(row))
    if time is None:
        _refuse_empty_rows(table)
    else:
        check_even(_seconds(table, time, marks, Ts), table.row_numbers, Ts)
    values = np.empty((table.rows, len(signals)))
    for position, index in enumerate(signals):
        values[:, position] = _numbers(table, index, marks, limit)
    return values


def _refuse_empty_rows(table: Table) -> None:
    jumps = np.flatnonzero(np.diff(table.row_numbers) > 1)
    if jumps.size:
        raise InputError(
            f"Row {table.row_numbers[jumps[0]] + 1} is empty, and no time column shows whether a "
            "sample is missing. Fill it in or delete it."
        )


def _seconds(table: Table, index: int, marks: frozenset[str], Ts: float | None) -> np.ndarray:
    cells = table.column(index)
    if is_timestamp(cells[0]):
        return timestamp_seconds(cells, table.row_numbers)
    times = _numbers(table, index, marks, limits.MAGNITUDE)
    unit = stated_unit(table.headings[index], table.units[index])
    return (times - times[0]) * (unit or (unstated_unit(times, Ts) if Ts else 1.0))


def _numbers(table: Table, index: int, marks: frozenset[str], limit: float) -> np.ndarray:
    cells = table.column(index)
    values = _plain_numbers(cells, marks)
    for i in np.flatnonzero(~(abs(values) <= limit)):
        place = f"Row {table.row_numbers[i]}, column {excerpt(table.columns[index])}"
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
