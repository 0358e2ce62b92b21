"""LabVIEW's .lvm files."""

import re

from encobs.common.errors import InputError
from encobs.common.limits import LOG_CELLS, LOG_ROWS
from encobs.readers.common.delimited import Sheet

_END_OF_HEADER = "***End_of_Header***"


def is_labview(text: str) -> bool:
    return text.startswith("LabVIEW Measurement")


def read_labview(text: str) -> Sheet:
    """The segments are joined. Header lines become empty rows, so that rows keep their numbers."""
    separator = "," if re.search(r"(?m)^Separator.Comma", text[:2000]) else "\t"
    if text.count("\n") > LOG_ROWS or text.count(separator) > LOG_CELLS:
        raise InputError(f"The file has more than {LOG_ROWS:,} rows or {LOG_CELLS:,} cells.")
    has_decimal_commas = bool(re.search(r"(?m)^Decimal_Separator\t,", text[:2000]))
    rows: list[list[str]] = []
    names: list[str] = []
    step, elapsed, in_data = 0.0, 0.0, False
    for line in text.split("\n"):
        first, *cells = (line.replace(",", ".") if has_decimal_commas else line).split(separator)
        in_data = in_data and not first[:1].isalpha() and _END_OF_HEADER not in line
        row = []
        if first == "Delta_X":
            step = _interval(cells)
        elif first == "X_Value":
            in_data, row, names = True, [] if names else ["time", *cells], cells
        elif in_data and "".join(cells).strip():
            row, elapsed = [first.strip() or repr(elapsed), *cells], elapsed + step
        rows.append(row)
    if not names:
        raise InputError("The LabVIEW file has no line of column names that starts with X_Value.")
    return Sheet(rows)


def _interval(cells: list[str]) -> float:
    try:
        return float(cells[0])
    except (ValueError, IndexError):
        raise InputError("The LabVIEW file's Delta_X is not a number.") from None
