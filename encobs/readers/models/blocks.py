"""Tables in which each matrix stands under, or beside, its name."""

import re

from encobs.common.errors import InputError, excerpt
from encobs.readers.common.cells import cut_block, holds_data
from encobs.readers.common.delimited import Sheet
from encobs.readers.common.numerals import decimal_marks, is_data, plain_characters
from encobs.readers.common.variables import Unreadable, Variables

_LABEL = re.compile(
    r"(?:matrix[ _]?)?([a-ek]|[a-d](?:d|_(?!matrix)\w+)|ts|dt|x_?0|x_?ini|time|name)"
    r"(?:[ _]?matrix)?(?: ?\((?:s|\d+ ?[x×] ?\d+)\)| ?\[s\])? ?[:=]?",
    re.IGNORECASE,
)
_TEXT_SETTINGS = ("time", "name")

Rows = list[list[str]]


def label_of(cell: str) -> str | None:
    match = _LABEL.fullmatch(plain_characters(cell).strip())
    return match[1] if match else None


def read_sheets(sheets: list[Sheet], sensors: str) -> Variables:
    """A sheet that is named after a matrix holds that matrix; any other, labelled blocks."""
    variables: Variables = {}
    for sheet in sheets:
        marks = decimal_marks(cell for row in sheet.rows for cell in row)
        title = label_of(sheet.title) or (sheet.title if _is(sheet.title, sensors) else None)
        for name, rows in [(title, sheet.rows)] if title else _labelled_rows(sheet.rows, sensors):
            if name in variables:
                variables[name] = Unreadable("The file gives it twice. Keep one.")
            else:
                variables[name] = _value(name, rows, marks)
    return variables


def _is(cell: str, name: str) -> bool:
    return cell.strip().casefold() == name.casefold()


def _value(name: str, rows: Rows, marks: frozenset[str]) -> object:
    if name.lower() in _TEXT_SETTINGS:
        words = [cell.strip() for row in rows for cell in row if cell.strip()]
        return None if any(map(is_data, words[:2])) else " ".join(words)
    try:
        return cut_block(rows, marks)
    except InputError as error:
        return Unreadable(error.reason)


def _labelled_rows(rows: Rows, sensors: str) -> list[tuple[str, Rows]]:
    blocks: list[tuple[str, Rows]] = []
    after_gap = after_row_label = has_numbers = False
    for number, row in enumerate(rows, 1):
        filled = [cell.strip() for cell in row if cell.strip()]
        if not filled:
            after_gap, after_row_label = True, False
            continue
        if len(filled) == 1 and label_of(filled[0].partition("=")[0]):  # Ts = 0.1 in one cell
            row = filled = [part.strip() for part in filled[0].split("=", 1) if part.strip()]
        numeric = holds_data(row)
        whole = label_of(" ".join(filled))
        name = whole or label_of(filled[0]) or (sensors if _is(filled[0], sensors) else None)
        if sum(cell in ("A", "B", "C", "D") for cell in filled) > 1 or (name and _is_pair(filled)):
            raise InputError(
                f"Row {number} names several matrices side by side. Put them one below another, "
                "or on a sheet each."
            )
        if (
            name
            and numeric
            and not whole
            and _is_row_label(name, blocks, after_row_label or not has_numbers)
        ):
            name = None
        if name:
            rest = [] if whole else ["" if cell.strip() == filled[0] else cell for cell in row]
            if numeric and not after_gap and blocks and blocks[-1][0] == name:
                blocks[-1][1].append(rest)  # the name repeated on each row
            else:
                blocks.append((name, [rest]))
            has_numbers = numeric and not whole
        elif has_numbers and not numeric and (after_gap or filled in (["Q"], ["R"], ["L"])):
            blocks.append((excerpt(filled[0])[1:-1], []))  # a footnote, or a matrix of no use here
            has_numbers = False
        elif blocks:
            blocks[-1][1].append(row)
            has_numbers = has_numbers or numeric
        after_gap, after_row_label = False, numeric and not name and not holds_data(filled[:1])
    return blocks


def _is_pair(filled: list[str]) -> bool:
    return [cell.lower() for cell in filled if not is_data(cell)][:2] == ["a", "b"]


def _is_row_label(name: str, blocks: list[tuple[str, Rows]], expects_label: bool) -> bool:
    """Whether a name such as `e` or `a_x` labels a state or sensor rather than a new matrix."""
    if not blocks or name.lower() in ("ts", "dt", "x0", "x_0", "xini", "x_ini"):
        return False
    return expects_label and blocks[-1][0].lower() not in _TEXT_SETTINGS
