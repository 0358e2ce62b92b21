"""Logs as tables: where the header and the data are."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

from encobs.common import limits
from encobs.common.errors import InputError, excerpt
from encobs.common.limits import LOG_CELLS, PREAMBLE_ROWS, WORKBOOK_CELLS
from encobs.readers.common.apart import is_binary_table, is_mat, read_binary_table, read_mat
from encobs.readers.common.archive import is_zip, open_archive
from encobs.readers.common.cells import holds_data
from encobs.readers.common.delimited import Sheet, settle_commas, split_cells
from encobs.readers.common.foreign import refuse_foreign
from encobs.readers.common.npz import NPY_SIGNATURE, is_npz, read_npy, read_npz
from encobs.readers.common.numerals import is_data, plain_characters
from encobs.readers.common.octave import is_octave_text, read_octave
from encobs.readers.common.text import check_file_size, decode_text
from encobs.readers.common.workbook import read_workbook
from encobs.readers.logs.arrays import sheet_of_arrays, sheets_of_variables
from encobs.readers.logs.dates import is_timestamp
from encobs.readers.logs.labview import is_labview, read_labview
from encobs.readers.logs.times import SECONDS_PER_UNIT

_UNIT = re.compile(
    r"[(\[].*[)\]]|[%-]|units?|°[CF]?|1/s"
    r"|(?:[kmµμuMc]?(?:m|g|N|Nm|V|A|W|Pa|Hz|l|L|K|bar)|rad|deg|rpm|pu)(?:[/·*]\S+)?"
)

Rows = list[list[str]]


@dataclass(frozen=True)
class Table:
    """A log's cells, still as text. `columns` are unique names and `rows` counts the data rows."""

    columns: tuple[str, ...]
    rows: int
    headings: tuple[str, ...] = field(repr=False)  # as in the file: repeated, or empty
    units: tuple[str, ...] = field(repr=False)
    cells: Rows = field(repr=False)
    row_numbers: list[int] = field(repr=False)  # in the file, from 1
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        header: list[str],
        units: list[str],
        rows: Rows,
        numbers: list[int],
        notes: tuple[str, ...] = (),
    ) -> "Table":
        headings = tuple(map(_heading, header))
        unit_cells = tuple(_heading(_cell(units, j)) for j in range(len(header)))
        return cls(_unique_names(headings), len(rows), headings, unit_cells, rows, numbers, notes)

    def of_rows(self, kept: list[int]) -> "Table":
        cells, numbers = [self.cells[i] for i in kept], [self.row_numbers[i] for i in kept]
        return replace(self, rows=len(kept), cells=cells, row_numbers=numbers)

    def column(self, index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in self.cells]


def read_log_sheet(name: str, data: bytes) -> Sheet:
    check_file_size(len(data))
    refuse_foreign(data)
    if is_mat(name, data):
        return _data_sheet(sheets_of_variables(read_mat(data, LOG_CELLS)))
    if is_binary_table(data):
        return _data_sheet(sheets_of_variables(read_binary_table(data, LOG_CELLS)))
    if data.startswith(NPY_SIGNATURE):
        return sheet_of_arrays({"column ": read_npy(data, LOG_CELLS)})
    if is_zip(data):
        with open_archive(data) as archive:
            if is_npz(archive):
                return sheet_of_arrays(read_npz(archive, LOG_CELLS))
        return _data_sheet(read_workbook(data, WORKBOOK_CELLS))
    text = decode_text(data)
    if is_labview(text):
        return read_labview(text)
    if is_octave_text(text):
        return sheet_of_arrays(read_octave(text, LOG_CELLS))
    sheet = _without_row_names(split_cells(text, LOG_CELLS), text)
    return Sheet(settle_commas(sheet.rows), ",") if sheet.delimiter == "," else sheet


def _without_row_names(sheet: Sheet, text: str) -> Sheet:
    """R starts each row with its name, in quotes, and gives that column no heading or an empty one.
    Unquoted, they must count up, and no decimal comma may explain the extra cell."""
    header, *rows = sheet.rows or [[]]
    filled = [row for row in rows if "".join(row).strip()]
    if not filled or any(map(is_data, header)) or is_timestamp(filled[0][0]):
        return sheet
    second_line = text[:100_000].partition("\n")[2]
    is_quoted = second_line.startswith('"')
    counts = len(filled) > 1 and all(row[0] == str(i) for i, row in enumerate(filled, 1))
    is_unnamed = is_quoted and counts and not header[0]
    is_only_quoted = bool(re.match(r'"[^"]*".[^"]', second_line))
    is_longer = all(width_of(row) == width_of(header) + 1 for row in filled) or (
        is_only_quoted and counts and all(len(row) == len(header) + 1 for row in filled)
    )
    has_no_decimal_comma = sheet.delimiter != "," or "." in second_line
    if is_unnamed or (is_longer and (is_quoted or (counts and has_no_decimal_comma))):
        return Sheet([header[is_unnamed:], *(row[1:] for row in rows)], sheet.delimiter)
    return sheet


def width_of(row: list[str]) -> int:
    """Without a separator at its end."""
    return len(row) - (not "".join(row[-1:]).strip())


def table_from_sheet(sheet: Sheet) -> Table:
    numbers = [i for i, row in enumerate(sheet.rows, 1) if "".join(row).strip()]
    rows = [sheet.rows[number - 1] for number in numbers]
    if not rows:
        raise InputError("The file is empty.")
    if any(len(row) > limits.LOG_COLUMNS and any(row[limits.LOG_COLUMNS :]) for row in rows):
        raise InputError(f"The table has more than {limits.LOG_COLUMNS} columns.")
    numeric = _numeric_columns(rows)
    start = _data_start(rows, numeric)
    header, units = _header_and_units(rows[:start], numeric)
    kept = [
        i for i in range(start, len(rows)) if rows[i] != header
    ]  # a logger that restarts repeats it
    rows, numbers = [rows[i] for i in kept], [numbers[i] for i in kept]
    if len(rows) > limits.STEPS:
        raise InputError(f"The table has {len(rows):,} rows; the limit is {limits.STEPS:,}.")
    if sheet.delimiter:
        _check_widths(rows, numbers, header, sheet.delimiter)
    # Empty margins are no columns, so numbers count from the first one that is in use.
    width = min(max(len(header), *map(len, rows)), limits.LOG_COLUMNS)
    used = [j for j in range(width) if _cell(header, j) or any(_cell(row, j) for row in rows)]
    span = range(used[0], used[-1] + 1)
    if span.start:
        rows = [row[span.start :] for row in rows]
    return Table.of([_cell(header, j) for j in span], units[span.start :], rows, numbers)


def _cell(row: list[str], index: int) -> str:
    return row[index].strip() if index < len(row) else ""


def _heading(cell: str) -> str:
    text = plain_characters(cell[: limits.NAME_CHARACTERS])
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def is_value(cell: str) -> bool:
    return is_data(cell) or is_timestamp(cell)


def _data_sheet(sheets: list[Sheet]) -> Sheet:
    """The sheet with rows of numbers; notes beside it may hold a number or two."""
    counts = [sum(any(map(is_data, row[:16])) for row in s.rows[:PREAMBLE_ROWS]) for s in sheets]
    if not any(counts):
        raise InputError("The file has no rows of numbers.")
    found = [s for s, count in zip(sheets, counts, strict=True) if 4 * count > max(counts)]
    if len(found) > 1:
        raise InputError(
            f"The sheets {excerpt(found[0].title)} and {excerpt(found[1].title)} both hold data. "
            "Save the one to use as a file of its own."
        )
    return found[0]


def _numeric_columns(rows: Rows) -> list[int]:
    sample = rows[:: len(rows) // 100 + 1]
    counts = Counter(j for row in sample for j, cell in enumerate(row) if cell and is_value(cell))
    if not counts:
        raise InputError("The file has no rows of numbers.")
    most = max(counts.values())
    return sorted(j for j, count in counts.items() if 2 * count > most)


def _data_start(rows: Rows, numeric: list[int]) -> int:
    """The row after the last one of text, so that a faulty first data row is not passed over."""
    start = 0
    for i, row in enumerate(rows[:PREAMBLE_ROWS]):
        cells = [_cell(row, j) for j in numeric]
        values = sum(map(is_value, cells))
        if 2 * values > len(cells) and not _is_units(row, numeric):
            return start
        if _is_units(row, numeric) or not (values or holds_data(cells)):
            start = i + 1
    if start >= min(len(rows), PREAMBLE_ROWS):
        raise InputError(f"There is no row of numbers in the first {PREAMBLE_ROWS} rows.")
    return start


def _is_units(row: list[str], numeric: list[int]) -> bool:
    cells = [_heading(cell) for j in numeric if (cell := _cell(row, j))]
    if any(is_value(cell) and cell != "1" for cell in cells):
        return False
    if cells and all(cell in ("-", "1") for cell in cells):
        return "-" in cells
    if any(cell.strip("()[]").lower() in SECONDS_PER_UNIT and cell != "h" for cell in cells):
        return True
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells)


def _header_and_units(above: Rows, numeric: list[int]) -> tuple[list[str], list[str]]:
    full = [row for row in above if 2 * sum(bool(_cell(row, j)) for j in numeric) > len(numeric)]
    if not full:
        return [], []
    if _is_units(above[-1], numeric) and (names := [row for row in full if row is not above[-1]]):
        return names[-1], above[-1]
    return full[-1], []


def _check_widths(rows: Rows, numbers: list[int], header: list[str], delimiter: str) -> None:
    """A stray or missing separator would shift values into the wrong columns."""
    usual = Counter(map(len, rows)).most_common(1)[0][0]
    expected = len(header) or usual
    for number, row in zip(numbers, rows, strict=True):
        if len(row) == expected:
            continue
        too_long = len(row) > max(expected, usual) or "".join(row[expected:]).strip()
        if too_long or delimiter == " ":
            hint = (
                " Are there decimal or thousands commas?" if too_long and delimiter == "," else ""
            )
            reference = "the header has" if header else "most rows have"
            raise InputError(
                f"Row {number} has {len(row)} cells, but {reference} {expected}.{hint}"
            )


def _unique_names(headings: tuple[str, ...]) -> tuple[str, ...]:
    names: list[str] = []
    for number, heading in enumerate(headings, 1):
        name = heading or f"column {number}"
        while name in names:
            name += f" (column {number})"
        names.append(name)
    return tuple(names)
