"""Rows of text cells to a matrix."""

import re
from dataclasses import dataclass

import numpy as np

from encobs.common.errors import InputError, excerpt
from encobs.common.limits import MATRIX_CELLS
from encobs.readers.common.numerals import decimal_marks, is_data, read_number, starts_like_number

_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)


@dataclass(frozen=True)
class Block:
    """A matrix cut from a table, with the text that stood around it."""

    values: np.ndarray
    row_labels: tuple[str, ...] = ()
    column_labels: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()


def cells_to_matrix(rows: list[list[str]], marks: frozenset[str] = frozenset()) -> np.ndarray:
    """Read rows in which every cell must be a number. `marks` are the decimal marks seen nearby."""
    if not rows:
        return np.zeros((0, 0))
    if sum(map(len, rows)) > MATRIX_CELLS:
        raise InputError(f"The matrix has more than {MATRIX_CELLS:,} entries.")
    marks |= decimal_marks(cell for row in rows for cell in row)
    values = [
        [_read_cell(cell, marks, i, j) for j, cell in enumerate(row, 1)]
        for i, row in enumerate(rows, 1)
    ]
    for i, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(
                f"Row {i} has {len(row)} {'entry' if len(row) == 1 else 'entries'}, "
                f"but row 1 has {len(rows[0])}."
            )
    return np.array(values, dtype=float)


def cut_block(rows: list[list[str]], marks: frozenset[str] = frozenset()) -> Block:
    """Read the one matrix in these rows, which may have titles, a header and row labels."""
    rows = [[cell.strip() for cell in row] for row in rows if "".join(row).strip()]
    start = next((i for i, row in enumerate(rows) if holds_data(row)), len(rows))
    above, body = rows[:start], rows[start:]
    if not body:
        raise InputError("There are no numbers.")
    if _has_counted_labels(body):
        return Block(cells_to_matrix(trim_margins([row[1:] for row in body[1:]]), marks))
    body = trim_margins(body)
    labels = tuple(row[0] for row in body)
    if all(label and not holds_data([label]) for label in labels):
        if _TOTAL.fullmatch(labels[-1]):
            raise InputError(f"The last row, {excerpt(labels[-1])}, is a total. Delete it.")
        body = trim_margins([row[1:] for row in body])
    else:
        labels = ()
    values = cells_to_matrix(body, marks)
    texts = [[cell for cell in row if cell] for row in above]
    width = values.shape[1]
    headers = [row[-width:] for row in texts if len(row) in (width, width + bool(labels))]
    header = tuple(headers[0]) if len(headers) == 1 and width > 1 else ()
    return Block(values, labels, header, tuple(" ".join(row) for row in texts))


def holds_data(row: list[str]) -> bool:
    """Whether a row has a number or a failed attempt at one, as opposed to titles and dates."""
    filled = [cell for cell in row if cell.strip()]
    return any(map(is_data, filled)) or (bool(filled) and all(map(starts_like_number, filled)))


def trim_margins(rows: list[list[str]]) -> list[list[str]]:
    """Drop the columns at the left and right that are empty in every row."""
    filled = [j for row in rows for j, cell in enumerate(row) if cell.strip()]
    span = slice(min(filled, default=0), max(filled, default=0) + 1)
    return [row[span] for row in rows] if filled else []


def _has_counted_labels(rows: list[list[str]]) -> bool:
    """Whether an empty corner heads rows and columns that are numbered, as pandas saves them."""

    def counts(cells: list[str]) -> bool:
        return any(cells == [str(i + base) for i in range(len(cells))] for base in (0, 1))

    corner, *header = rows[0]
    return not corner and len(rows) > 1 and counts(header) and counts([r[0] for r in rows[1:]])


def _read_cell(cell: str, marks: frozenset[str], row: int, column: int) -> float:
    if not cell.strip():
        raise InputError(f"Row {row}, column {column} is empty. Write 0 for a zero.")
    try:
        return read_number(cell.strip().strip('"'), marks)
    except InputError as error:
        raise InputError(f"Row {row}, column {column}: {error.reason}") from None
