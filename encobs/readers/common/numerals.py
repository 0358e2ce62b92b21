"""Numbers as people type them."""

import math
import re
from collections.abc import Iterable

from encobs.common import limits
from encobs.common.errors import InputError, excerpt

# Not NFKC, which would turn 10² into 102.
_PLAIN_CHARACTERS = (
    {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
    | dict.fromkeys(map(ord, "−–‐‑‒﹣"), ord("-"))
    | {ord("⁄"): ord("/")}
    | dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))
)
_DECIMAL = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?")
_GROUPED_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
# Each pattern captures the thousands separator of a spelling that has only one reading.
_GROUPED = (
    re.compile(r"[+-]?[1-9]\d{0,2}([\xa0\u202f\u2009'’])\d{3}(?:\1\d{3})*(?:[.,]\d+)?"),
    re.compile(r"[+-]?[1-9]\d{0,2}(,)\d{3}(?:,\d{3})*(?:,\d{3}|\.\d+)"),
    re.compile(r"[+-]?[1-9]\d{0,2}(\.)\d{3}(?:\.\d{3})*,\d+"),
)
_NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity|∞)", re.IGNORECASE)
_MISSING = re.compile(r"n/?a|null|none|#[a-z/0]+[!?]|#n/[av]|#nv|#{3,}", re.IGNORECASE)
_COMPLEX = re.compile(r"\(?[\d.eE+\- ]*[\d.][ij]\)?")
_NUMBER_START = re.compile(r"[+\-(]?[.,]?\d")


def plain_characters(text: str) -> str:
    """Replace typographic minus signs and full-width forms with ASCII."""
    return text if text.isascii() else text.translate(_PLAIN_CHARACTERS)


def parse_number(text: str) -> float:
    """Read one finite number: `0.5`, `1/2`, `5e-1`, `−0,5`. `1,234` is refused as ambiguous."""
    return read_number(text, frozenset())


def read_number(text: str, marks: frozenset[str]) -> float:
    """Read a number whose neighbours are known to use `marks` as decimal marks."""
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise InputError(f"{excerpt(text)} is too long to be a number.")
    plain = plain_characters(text).strip()
    if not plain:
        raise InputError("A number is missing.")
    numerator, slash, denominator = plain.partition("/")
    value = _read_decimal(numerator.strip(), marks, plain)
    if slash:
        divisor = _read_decimal(denominator.strip(), marks, plain)
        if divisor == 0:
            raise InputError(f"{excerpt(plain)} divides by zero.")
        value = value / divisor if math.isfinite(divisor) else divisor
    if not math.isfinite(value):
        raise InputError(f"{excerpt(plain)} is too large to be a finite number.")
    return value


def decimal_marks(cells: Iterable[str]) -> frozenset[str]:
    """The decimal marks that these cells use beyond doubt: `0,5` counts, `1,234` does not."""
    marks = set()
    for cell in cells:
        for mark in ".,":
            if mark not in marks and mark in cell:
                plain = plain_characters(cell).strip()
                if _DECIMAL.fullmatch(plain) and not _GROUPED_OR_DECIMAL.fullmatch(plain):
                    marks.add(mark)
    return frozenset(marks)


def is_number(cell: str) -> bool:
    """Whether a cell is spelled as a number, be it ambiguous or not finite."""
    if len(cell) > limits.EXPRESSION_CHARACTERS:
        return False
    parts = [part.strip() for part in plain_characters(cell).split("/", 1)]
    return all(_DECIMAL.fullmatch(_ungrouped(p)) or _NOT_FINITE.fullmatch(p) for p in parts)


def is_data(cell: str) -> bool:
    """Whether a cell stands where a number belongs, so must never be passed over as a label."""
    return is_number(cell) or bool(_MISSING.fullmatch(cell.strip()))


def starts_like_number(cell: str) -> bool:
    return bool(_NUMBER_START.match(plain_characters(cell).strip()))


def _ungrouped(text: str) -> str:
    for pattern in _GROUPED:
        if match := pattern.fullmatch(text):
            return text.replace(match[1], "")
    return text


def _read_decimal(text: str, marks: frozenset[str], whole: str) -> float:
    if doubtful := _GROUPED_OR_DECIMAL.fullmatch(text):
        mark = doubtful[1]
        if (marks != {","}) if mark == "," else ("," in marks):
            raise InputError(
                f"{excerpt(whole)} is ambiguous: “{mark}” may mark decimals or thousands. "
                f"Write {text.replace(mark, '.')}0 or {text.replace(mark, '')}."
            )
    elif not _DECIMAL.fullmatch(text):
        text = _ungrouped(text)
        if not _DECIMAL.fullmatch(text):
            raise InputError(f"{excerpt(whole)} {_fault(whole)}.")
    return float(text.replace(",", ".").lower().replace("d", "e"))


def _fault(text: str) -> str:
    if _NOT_FINITE.fullmatch(text):
        return "is not a finite number"
    if _COMPLEX.fullmatch(text):
        return "is complex; only real numbers are accepted"
    return "is not a number; write it as 0.25, 1/4 or 2.5e-1"
