"""Logs of other shapes, made into a row a time and a column a signal."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any
from unicodedata import normalize

import numpy as np

from encobs.common import effort, limits
from encobs.common.errors import InputError, excerpt
from encobs.common.notation import counted
from encobs.readers.common.apart import sheet_of_csv
from encobs.readers.common.delimited import Sheet
from encobs.readers.common.names import listed
from encobs.readers.common.numerals import is_data
from encobs.readers.isolated.frames import csv_of_frame
from encobs.readers.logs.columns import find_time_column
from encobs.readers.logs.dates import is_timestamp
from encobs.readers.logs.grid import usual_step
from encobs.readers.logs.table import (
    Rows,
    Table,
    is_value,
    read_log_sheet,
    table_from_sheet,
    width_of,
)
from encobs.readers.logs.values import instants, numeric_columns, with_dates, with_times

_LEAST_TURNED = 40  # columns
_TRUTHS = {"true": "1", "false": "0", "on": "1", "off": "0", "": ""}
_NAMES_A_SIGNAL = re.compile(
    r"(?:tag|signal|sensor|variable|field|measurement|metric|series|channel|point|topic|key|item"
    r"|parameter|device|entity|)[ _]?(?:name|id|path)?"
)
_MOST_REPEATED = 0.1  # of a signal's times, as when the clocks go back


def read_table(name: str, data: bytes) -> Table:
    """Read a log in any format. No cell is judged until its column is used."""
    effort.expect("reading the log", 2e-6 * len(data))
    sheet = read_log_sheet(name, data)
    if _has_a_row_a_signal(rows := [row[: width_of(row)] for row in sheet.rows if any(row)]):
        table = table_from_sheet(Sheet([list(row) for row in zip(*rows, strict=True)]))
        return replace(table, notes=("The file has a row a signal, so it was turned round.",))
    return _tidied(sheet)


def table_of_frame(frame: Any) -> Table:
    """Of a pandas DataFrame."""
    if frame.size > limits.LOG_CELLS:
        raise InputError(f"The table has more than {limits.LOG_CELLS:,} cells.")
    return _tidied(sheet_of_csv(csv_of_frame(frame)))


def _tidied(sheet: Sheet) -> Table:
    table = _with_truths_as_numbers(table_from_sheet(sheet))
    return _with_a_column_a_tag(table) or table


def _has_a_row_a_signal(rows: Rows) -> bool:
    """Far wider than long, with no heading over the values. A row may start with its name."""
    width = len(rows[0]) if rows else 0
    is_wide = width >= max(_LEAST_TURNED, 2 * len(rows)) and len(rows) <= limits.LOG_COLUMNS
    return is_wide and all(len(row) == width and is_value(row[1]) for row in rows)


def _with_truths_as_numbers(table: Table) -> Table:
    for j in range(len(table.columns)):
        cells = (row[j].strip().lower() for row in table.cells if j < len(row))
        if all(cell in _TRUTHS for cell in cells):
            for row in (row for row in table.cells if j < len(row)):
                row[j] = _TRUTHS[row[j].strip().lower()]
    return table


def _with_a_column_a_tag(table: Table) -> Table | None:
    """A column of words may also be the plant's mode, or a reading's quality. It holds tags only
    if their rows take turns in time; and, unless its heading says so, share their times."""
    if (time := find_time_column(table)) is None:
        return None
    first = dict(enumerate(cell.strip() for cell in table.cells[0][: len(table.columns)]))
    named = [j for j in first if _is_headed_as_tags(table, j)]
    worded = [j for j, cell in first.items() if cell and not (is_data(cell) or is_timestamp(cell))]
    varying = [j for j in dict.fromkeys(named + worded) if j != time and _may_be_tags(table, j)]
    if not varying:
        return None
    table = with_times(table, time)
    together = [j for j in varying if j in named]
    for columns in [together] * bool(together) + [[j] for j in varying if [j] != together]:
        parts = zip(*(table.column(j) for j in columns), strict=True)
        tags: dict[str, list[int]] = {}
        for row, words in enumerate(parts):
            tags.setdefault(normalize("NFC", " ".join(map(str.strip, words))), []).append(row)
        if len(tags) >= limits.LOG_COLUMNS:
            continue
        try:
            times = {tag: instants(table.of_rows(rows), time) for tag, rows in tags.items()}
        except InputError:  # it is told if that column is used
            return None
        if _are_tags(list(times.values()), columns[0] in named):
            return _pivoted(table, time, columns, tags, times)
    return None


def _key(table: Table, column: int) -> str:
    return table.headings[column].strip("_ ").lower()


def _is_headed_as_tags(table: Table, column: int) -> bool:
    return bool((key := _key(table, column)) and _NAMES_A_SIGNAL.fullmatch(key))


def _may_be_tags(table: Table, column: int) -> bool:
    counts = Counter(cell.strip() for cell in table.column(column))
    if (
        limits.LOG_COLUMNS <= len(counts) <= table.rows / 2
        and _is_headed_as_tags(table, column)
        and not any(map(is_data, counts))
    ):
        raise InputError(
            f"The log has {len(counts):,} tags. Export fewer than {limits.LOG_COLUMNS}."
        )
    return 1 < len(counts) <= min(table.rows / 2, limits.LOG_COLUMNS) and "" not in counts


def _are_tags(times: list[np.ndarray], is_named_so: bool) -> bool:
    every, owner = np.concatenate(times), np.repeat(range(len(times)), list(map(len, times)))
    order = np.argsort(every, kind="stable")
    every, owner = every[order], owner[order]
    is_minor = owner != np.bincount(owner).argmax()
    turns = np.append(True, np.diff(owner) != 0)[is_minor].mean()
    is_shared = np.append(False, np.diff(every) == 0) | np.append(np.diff(every) == 0, False)
    repeated = 1 - sum(len(np.unique(own)) for own in times) / len(every)
    is_plain = is_shared[is_minor].mean() > 0.5 and repeated < _MOST_REPEATED
    return bool(turns > 0.5 and (is_named_so or is_plain))


def _pivoted(
    table: Table,
    time: int,
    columns: list[int],
    tags: dict[str, list[int]],
    times: dict[str, np.ndarray],
) -> Table:
    """The tag with the most rows gives the clock. Another's value joins the nearest of its rows,
    or has a row of its own if that is over half a step away."""
    numeric = [j for j in numeric_columns(table) if j != time and j not in columns]
    values = [j for j in numeric if re.match(r"val(?:ue)?\b", _key(table, j))] or numeric
    lead = max(tags, key=lambda tag: len(tags[tag]))
    clock, stamps = np.unique(times[lead]), with_dates(table, time)
    step, rows = usual_step(clock), dict[float, dict[int, str]]()
    numbers, moved, dropped = dict[float, int](), 0, 0
    for place, tag in sorted(enumerate(tags), key=lambda entry: entry[1] != lead):
        own = times[tag]
        near = clock[np.round(np.interp(own, clock, np.arange(len(clock)))).astype(int)]
        between = near + np.round((own - near) / step) * step
        for row, seconds, key in zip(tags[tag], own.tolist(), between.tolist(), strict=True):
            cells = rows.setdefault(key := round(key, 9), {0: stamps[row]})
            numbers.setdefault(key, table.row_numbers[row])
            moved, at = moved + (abs(key - seconds) > 1e-6 * step), 1 + place * len(values)
            dropped += at in cells
            cells.update(enumerate(("".join(table.cells[row][j : j + 1]) for j in values), at))
    headings = [table.headings[time] or "time"]
    headings += [f"{tag} {table.columns[j]}" if values[1:] else tag for tag in tags for j in values]
    if len(headings) * len(rows) > limits.LOG_CELLS:
        raise InputError(f"With a column a tag, the log has over {limits.LOG_CELLS:,} cells.")
    keys = sorted(rows)
    cells_by_row = [[rows[key].get(j, "") for j in range(len(headings))] for key in keys]
    note = f"The file has a row for each {excerpt(table.columns[columns[0]])} and time."
    note += f" Each became a column: {listed(list(tags), 8)}."
    note += f" {counted(moved, 'value')} went to the nearest time of {excerpt(lead)}." * bool(moved)
    note += f" Left out {counted(dropped, 'value')} that a later one replaced." * bool(dropped)
    return Table.of(
        headings,
        [table.units[time]],
        cells_by_row,
        [numbers[k] for k in keys],
        (*table.notes, note),
    )
