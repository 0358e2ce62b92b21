"""Delimited text to rows of cells."""

import csv
import io
import re
from dataclasses import dataclass

from encobs.common import limits
from encobs.common.errors import InputError, excerpt
from encobs.common.limits import LOG_ROWS, PREAMBLE_ROWS
from encobs.readers.common.numerals import is_number
from encobs.readers.common.text import strip_code_fence

_SEPARATOR_LINE = re.compile(r'"?sep=([,;|\t])"?[ ,;]*(?=\n)', re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[+\-−]?\d+(,\d+([eE][+-]?\d+)?)?")
# A unit in brackets belongs to the name before it.
_WORD = re.compile(r'"[^"]{0,200}"|\S+(?: [(\[][^\s()\[\]]{1,20}[)\]])?')
_HEADER_COMMENT = re.compile(r"^[#%] +(?=[^\W\d])", re.MULTILINE)
_LINE_CHARACTERS = 100 * limits.LOG_COLUMNS


@dataclass(frozen=True)
class Sheet:
    """Cells as text. `rows[i]` is row i + 1 of the file; `delimiter` is empty for a workbook."""

    rows: list[list[str]]
    delimiter: str = ""
    title: str = ""


def split_cells(text: str, max_cells: int) -> Sheet:
    """Split text at the delimiter that best explains it; a space stands for any white space."""
    text = _HEADER_COMMENT.sub("", strip_code_fence(text))  # as numpy.savetxt writes a header
    if text.count("\n") > min(LOG_ROWS, max_cells):
        raise InputError(f"The file has more than {min(limits.STEPS, max_cells):,} rows.")
    if declared := _SEPARATOR_LINE.match(text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _find_delimiter(text)
    lines = text.split("\n")
    if max(map(len, lines)) > _LINE_CHARACTERS and len(text.strip().split("\n", 3)) > 3:
        raise InputError(f"A line is too long; the limit is {limits.LOG_COLUMNS} columns.")
    if _count_cells(text, delimiter) > max_cells:
        raise InputError(f"The file has more than {max_cells:,} cells.")
    if delimiter == " ":
        return Sheet([_words(line) for line in lines], delimiter)
    if '"' not in text:
        return Sheet([line.split(delimiter) for line in lines], delimiter)
    return Sheet(_split_quoted(text, delimiter), delimiter)


def commas_may_be_decimal(rows: list[list[str]]) -> bool:
    """Whether rows split at commas could as well be one column with decimal commas."""
    lines = (",".join(row).strip() for row in rows if row and is_number(row[0]))
    has_comma = False
    for line in lines:
        if not _DECIMAL_COMMA.fullmatch(line):
            return False
        has_comma = has_comma or "," in line
    return has_comma


def settle_commas(rows: list[list[str]]) -> list[list[str]]:
    """Rejoin a column of decimal commas that was split in two; refuse if it may be two columns."""
    if not commas_may_be_decimal(rows):
        return rows
    filled = [row for row in rows if "".join(row).strip()]
    numeric = [row for row in filled if is_number(row[0])]
    above = filled[: filled.index(numeric[0])]
    if above and len(above[-1]) == 2:
        return rows
    if any(len(row) == 1 or re.match(r"0\d", row[1]) for row in numeric):
        return [[",".join(row)] for row in rows]
    first, second = (cell.strip() for cell in numeric[0])
    raise InputError(
        f"{excerpt(f'{first},{second}')} is ambiguous: it may be one number or two. "
        "Use a decimal point, or put a space after each comma that separates numbers."
    )


def _count_cells(text: str, delimiter: str) -> int:
    if delimiter != " ":
        return text.count(delimiter) + text.count("\n")
    # In pieces, so that the words of a large file are never all held at once.
    return sum(len(text[i : i + limits.MB].split()) for i in range(0, len(text), limits.MB))


def _words(line: str) -> list[str]:
    if line.isascii() and not any(mark in line for mark in '"(['):
        return line.split()
    # No-break spaces group thousands, so they must not separate cells.
    protected = re.sub("[\xa0\u202f\u2009](?=\\d{3}(?!\\d))(?<=\\d.)", "'", line)
    return [word.strip('"') for word in _WORD.findall(protected)]


def _split_quoted(text: str, delimiter: str) -> list[list[str]]:
    text = re.sub(f'" +(?=[{delimiter}\n]|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[list[str]] = []
    try:
        rows.extend(reader)
    except csv.Error:
        raise InputError(f"Row {len(rows) + 1} has a quotation mark out of place.") from None
    return rows


def _find_delimiter(text: str) -> str:
    """The delimiter that leaves the most digits in cells that are numbers."""
    sample = [line[:500] for line in text[: limits.MB].split("\n", PREAMBLE_ROWS)[:PREAMBLE_ROWS]]
    scores = {}
    for delimiter in "\t;,| ":
        rows = [_sample_cells(line, delimiter) for line in sample]
        numbers = [[cell for cell in row if is_number(cell)] for row in rows]
        # A title such as "Run 5" is no evidence for spaces.
        needed = 2 if delimiter == " " else 1
        if any(len(row) > 1 and len(n) >= needed for row, n in zip(rows, numbers, strict=True)):
            scores[delimiter] = sum(c.isdigit() for row in numbers for cell in row for c in cell)
    if "\t" in scores and len({line.count("\t") for line in sample if line.strip()}) == 1:
        return "\t"  # a space is then part of a cell, as in a date
    return max(scores, key=scores.__getitem__, default=" " if _has_spaced_value(sample) else "\t")


def _has_spaced_value(lines: list[str]) -> bool:
    """Whether most lines are words, such as a timestamp, followed by one number."""
    rows = [line.split() for line in lines if line.strip()]
    return 2 * sum(len(row) > 1 and is_number(row[-1]) for row in rows) > len(rows)


def _sample_cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return _words(line)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
