"""Matrices as MATLAB and Octave print them: in blocks of columns, or with labels."""

import re

from encobs.common.errors import InputError, excerpt
from encobs.readers.common.cells import holds_data

_COLUMNS = re.compile(r"Columns? (\d{1,6})(?: (?:through|and|to) (\d{1,6}))?:?")
_CAPTION = re.compile(r"Diagonal Matrix|\d+[×x]\d+ (?:\w+ ){1,2}(?:matrix|vector|array)")
_SIGNAL_LABEL = re.compile(r"[xuy]\d+")

Rows = list[list[str]]


def join_printed_blocks(lines: list[str]) -> Rows | None:
    """The cells of printed output, or None if the lines are plain rows."""
    kept = [line for line in lines if not _CAPTION.fullmatch(line.strip())]
    if any(_COLUMNS.fullmatch(line.strip()) for line in kept):
        return _side_by_side(_numbered_blocks(kept))
    rows = [_split(line) for line in kept]
    if len(rows) > 1 and _is_header(rows[0]):
        return _labelled(rows)
    return rows if len(kept) < len(lines) else None


def _split(line: str) -> list[str]:
    line = line.strip()
    return [cell.strip() for cell in line.split("\t")] if "\t" in line else line.split()


def _numbered_blocks(lines: list[str]) -> list[Rows]:
    blocks: list[Rows] = []
    last = width = 0
    for line in lines:
        if heading := _COLUMNS.fullmatch(line.strip()):
            if int(heading[1]) != last + 1:
                raise InputError(f"Column {last + 1} should come before {excerpt(heading[0])}.")
            last = int(heading[2] or heading[1])
            width = last - int(heading[1]) + 1
            blocks.append([])
        elif not blocks:
            raise InputError(f"{excerpt(line.strip())} stands before the first “Columns” line.")
        elif len(line.split()) != width:
            raise InputError(
                f"Row {len(blocks[-1]) + 1} of columns {last - width + 1} to {last} has "
                f"{len(line.split())} entries, not {width}."
            )
        else:
            blocks[-1].append(line.split())
    return blocks


def _is_header(row: list[str]) -> bool:
    return not any(holds_data([cell]) or not cell[:1].isalpha() for cell in row)


def _labelled(rows: Rows) -> Rows | None:
    """Labels count only on both sides, or as x1, u1, y1: a row `k m` may be symbolic entries."""
    if all(map(_SIGNAL_LABEL.fullmatch, rows[0])) and not any(_is_header(r[:1]) for r in rows[1:]):
        return rows[1:]
    blocks: list[Rows] = []
    widths = []
    for row in rows:
        if _is_header(row):
            blocks.append([])
            widths.append(len(row))
        elif _is_header(row[:1]) and len(row) - widths[-1] in (0, 1):
            blocks[-1].append(row)
        else:
            return None
    if any([row[0] for row in block] != [row[0] for row in blocks[0]] for block in blocks):
        raise InputError("The printed blocks have different rows. Paste one matrix at a time.")
    if not blocks[0]:
        return None
    # A label in the corner is likely in a spreadsheet; in printed text an entry is missing.
    if len(blocks[0][0]) == widths[0] and all(map(_SIGNAL_LABEL.fullmatch, rows[0])):
        raise InputError(f"Row 1 has {widths[0] - 1} entries under {widths[0]} labels.")
    return _side_by_side([[row[1:] for row in block] for block in blocks])


def _side_by_side(blocks: list[Rows]) -> Rows:
    for number, block in enumerate(blocks, 1):
        if len(block) != len(blocks[0]) or not block:
            raise InputError(
                f"Block {number} of the columns has {len(block)} rows; the first has "
                f"{len(blocks[0])}. Copy the whole output."
            )
    return [[cell for part in parts for cell in part] for parts in zip(*blocks, strict=True)]
