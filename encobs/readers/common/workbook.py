"""Excel workbooks to rows of cells."""

import copy
import datetime
import io
import re
import warnings
import zipfile
from typing import Any

from encobs.common import limits
from encobs.common.errors import InputError, excerpt
from encobs.common.limits import LOG_ROWS
from encobs.readers.common.archive import open_archive, read_member
from encobs.readers.common.delimited import Sheet

_CELL_BYTES = 200  # of XML, generously
_CELL_TAGS = 10
_OTHER_TAGS = 100_000  # styles and the like
_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_THREE_DECIMALS = re.compile(r"-?\d{1,3}\.\d{3}")


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def read_workbook(data: bytes, max_cells: int) -> list[Sheet]:
    """The visible sheets, with the values that their formulas last had."""
    import openpyxl

    with open_archive(data) as archive, warnings.catch_warnings(action="ignore"):
        if not is_workbook(archive):
            raise InputError("The archive is not an .xlsx workbook. Save it as .xlsx or CSV.")
        _inspect(archive, max_cells)
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
        sheets = []
        for worksheet in book.worksheets:
            if worksheet.sheet_state == "visible":
                sheets.append(_read_sheet(worksheet, max_cells))
                max_cells -= sum(len(row) or 1 for row in sheets[-1].rows)
        return sheets


def _inspect(archive: zipfile.ZipFile, max_cells: int) -> None:
    """Count what openpyxl would have to parse, in a fraction of the time that it would take."""
    max_rows = min(max_cells, LOG_ROWS)
    too_large = InputError(
        f"The workbook is too large; the limits are {min(max_cells, limits.STEPS):,} rows and "
        f"{max_cells:,} cells. Save only the sheets that are needed, or save as CSV."
    )
    cells = rows = tags = size = 0
    for member in archive.infolist():
        content = _read_whole(archive, member)
        is_xml = content[:1024].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] in (b"<", b"")
        if not is_xml or member.filename.startswith(("xl/charts/", "xl/calcChain")):
            continue  # never parsed
        size += len(content)
        cells += sum(map(content.count, (b"<c ", b"<c>", b":c ")))
        if cells > max_cells or size > _CELL_BYTES * max_cells:
            raise too_large
        rows += content.count(b"<row") + content.count(b":row ")
        tags += content.count(b"<")
        if rows > max_rows:
            raise too_large
        if _has_uncalculated_formula(content):
            raise InputError(
                "The workbook has formulas without results. Open it in Excel and save it again."
            )
    if tags > _CELL_TAGS * cells + 2 * rows + _OTHER_TAGS:
        raise too_large


def _has_uncalculated_formula(content: bytes) -> bool:
    for match in _UNCALCULATED.finditer(content):
        start = content.rfind(b"<c ", max(match.start() - 10_000, 0), match.start())
        if b't="str"' not in content[start : start + _CELL_BYTES].split(b">")[0]:
            return True  # otherwise its result is the empty text
    return False


def _read_whole(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Ask for a byte too many, since openpyxl would unpack past a size that is understated."""
    probe = copy.copy(member)
    probe.file_size += 1
    content = read_member(archive, probe, probe.file_size)
    if len(content) != member.file_size:
        raise zipfile.BadZipFile("a member's size is misstated")
    return content


def _read_sheet(worksheet: Any, max_cells: int) -> Sheet:
    worksheet.reset_dimensions()  # some writers declare too few, which would cut rows off
    rows: list[list[str]] = []
    for values in worksheet.iter_rows(values_only=True):
        max_cells -= len(values) or 1
        if max_cells < 0 or len(rows) > LOG_ROWS:
            raise InputError(
                f"Sheet {excerpt(worksheet.title)} reaches too far. Delete the rows and columns "
                "that are not needed."
            )
        rows.append([_cell_text(value) for value in values])
    return Sheet(rows, title=worksheet.title)


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value)
        # A stored 1.234 has one reading; the extra zero keeps it from looking like thousands.
        return text + "0" if _THREE_DECIMALS.fullmatch(text) else text
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else str(value)
