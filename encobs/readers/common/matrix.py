"""A matrix as people paste it: the syntax of MATLAB or NumPy, or plain rows."""

import re

import numpy as np

from encobs.common.errors import InputError, excerpt
from encobs.common.limits import MATRIX_CELLS, MATRIX_SIDE, MODEL_CHARACTERS
from encobs.readers.common.cells import cells_to_matrix, trim_margins
from encobs.readers.common.delimited import settle_commas
from encobs.readers.common.numerals import is_number, parse_number, plain_characters
from encobs.readers.common.printed import join_printed_blocks
from encobs.readers.common.text import normalise_newlines, strip_code_fence

_ASSIGNMENT = re.compile(r"\A(?:>>+ ?)?[^\W\d][\w.]* ?=")
_COMMENT_LINE = re.compile(r"^ ?(?:%|#(?![A-Z/0]+[!?]|N/[AV]|NV|#{2,}\s*$)).*", re.MULTILINE)
_COMMENT = re.compile(r"[%#].*")
_CONTINUATION = re.compile(r"(?<=\S) ?\.\.\. ?(?:[A-Za-z][^\n\]]{0,200})?\n")
_NUMPY_CALL = re.compile(
    r"(?:np\.|numpy\.)?(?:array|asarray|matrix)\(\s*(\[.*\])"
    r"(?:\s*,\s*(?:dtype ?= ?[\w.'\"<>]+|shape=\([\d, ]*\)))*\s*(?:,\s*)?\)",
    re.DOTALL,
)
_NUMPY_SCALAR = re.compile(r"np\.(?:float|int)\d+\(([^()]{1,40})\)")
_CONSTRUCTOR = re.compile(
    r"(np\.|numpy\.)?(eye|zeros|ones)\([(\[]?(\d{1,9})(?:(?:, ?| )(\d{1,9}))?[)\]]?\)"
)
_DIAGONAL = re.compile(r"(?:np\.|numpy\.)?diag\((\[[^\[\]]*\])\)")
_FACTOR = re.compile(r"([^\s*\[\]]{1,40}) ?\.?\*")
_INNER_LIST = re.compile(r"\[([^\[\]]*)\]")
_TRANSPOSES = (".'", "'", ".T")


def parse_matrix(text: str) -> np.ndarray:
    """Read pasted text as a 2-D float array. Empty text and `[]` give shape (0, 0)."""
    if len(text) > MODEL_CHARACTERS:
        raise InputError(f"The text is longer than {MODEL_CHARACTERS:,} characters.")
    text = _clean(text)
    if text.count("\n") + text.count(";") > 2 * MATRIX_CELLS:
        raise InputError(f"The matrix has more than {MATRIX_CELLS:,} entries.")
    factor = 1.0
    if match := _FACTOR.match(text.lstrip()):
        factor, text = parse_number(match[1]), text.lstrip()[match.end() :]
    with np.errstate(over="ignore"):
        matrix = factor * _read(text)
    if not np.isfinite(matrix).all():
        raise InputError("The factor makes an entry too large to be a finite number.")
    return matrix if matrix.size else np.zeros((0, 0))


def _clean(text: str) -> str:
    text = plain_characters(strip_code_fence(normalise_newlines(text))).replace("…", "...")
    if "[" in text:
        text = re.sub("[\t\xa0]", " ", _COMMENT.sub("", text))
    # A no-break space groups thousands only between digits; web pages also pad with it.
    text = re.sub(r"(?<!\d)[\xa0\u202f\u2009]|[\xa0\u202f\u2009](?!\d{3}(?!\d))", " ", text)
    if "\t" not in text and (match := re.search(r"\d{1,3}\xa0\d{3}", text)):
        raise InputError(
            f"{excerpt(match[0])} is ambiguous: its no-break space may group thousands or "
            "separate entries. Delete it, or type an ordinary space."
        )
    text = re.sub(" +", " ", text)
    text = re.sub(r"(?<=\d) ?/ ?(?=\d)", "/", _COMMENT_LINE.sub("", text))
    text = re.sub(r"\n[ \n]*\n", "\n", text).strip(" \n")
    return _ASSIGNMENT.sub("", text).removesuffix(">>").strip(" \n")


def _read(text: str) -> np.ndarray:
    expression = text.strip().removesuffix(";").strip()
    if match := _CONSTRUCTOR.fullmatch(expression):
        return _construct(match)
    if match := _DIAGONAL.fullmatch(expression):
        entries = _read_brackets(match[1])
        if min(entries.shape) != 1 or entries.size > MATRIX_SIDE:
            raise InputError(f"diag takes one row of at most {MATRIX_SIDE} numbers.")
        return np.diag(entries.ravel())
    if "[" not in text and "]" not in text:
        return cells_to_matrix(_plain_rows(_join_continued(text)))
    for suffix in _TRANSPOSES:
        if expression.endswith(suffix):
            return _read_brackets(expression.removesuffix(suffix)).T
    return _read_brackets(expression)


def _construct(call: re.Match[str]) -> np.ndarray:
    in_numpy, function = call[1], call[2]
    rows, columns = int(call[3]), int(call[4] or call[3])
    if max(rows, columns) > MATRIX_SIDE:
        raise InputError(f"{excerpt(call[0])} has more than {MATRIX_SIDE} rows or columns.")
    if function == "eye":
        return np.eye(rows, columns)
    # zeros(3) is a square in MATLAB but a vector in NumPy.
    return np.full((1 if in_numpy and not call[4] else rows, columns), float(function == "ones"))


def _join_continued(text: str) -> str:
    text = _CONTINUATION.sub(" ", text)
    _refuse_elision(text)
    return text


def _refuse_elision(text: str) -> None:
    if "..." in text:
        raise InputError(
            "Entries were left out at “...”. Print the whole matrix, as with print(A.tolist())."
        )


def _read_brackets(text: str) -> np.ndarray:
    call = _NUMPY_CALL.fullmatch(text)
    text = _NUMPY_SCALAR.sub(r"\1", call[1] if call else text)
    if text.count("[") != text.count("]"):
        raise InputError(f"The brackets do not match: {text.count('[')} [ and {text.count(']')} ].")
    if not (text.startswith("[") and text.endswith("]")):
        outside = text[text.rfind("]") + 1 :] or text[: text.find("[")]
        raise InputError(f"{excerpt(outside.strip())} stands outside the matrix's brackets.")
    inside = text[1:-1]
    if "[" in inside:
        return cells_to_matrix(_nested_rows(inside))
    if call:
        _refuse_elision(inside)
        return cells_to_matrix(_split_rows([inside], bracketed=True))
    inside = _join_continued(inside).strip()
    lines = [line.strip() for line in re.split("[;\n]", inside) if line.strip()]
    if ";" not in inside and len(lines) > 1 and lines[0].endswith(",") and "," in lines[0][:-1]:
        raise InputError(
            "Row 1 ends in a comma, which is ambiguous: Python continues the row and MATLAB "
            "starts a new one. End each row with a semicolon, or put it on one line."
        )
    return cells_to_matrix(_split_rows(lines, bracketed=True))


def _nested_rows(inside: str) -> list[list[str]]:
    if ";" in inside:
        inside = _CONTINUATION.sub(" ", inside)
    _refuse_elision(inside)
    lines, between = _INNER_LIST.findall(inside), _INNER_LIST.sub("", inside)
    if re.search(r"[^\s,;]", between) or any(";" in line for line in lines):
        raise InputError(
            "Expected one matrix with each row in one pair of brackets: [[1, 2], [3, 4]]."
        )
    if ";" in between and re.search(r"\][ ,]*\[", inside):
        raise InputError("Blocks cannot be joined here. Write the matrix out: [1 2; 3 4].")
    return _split_rows(lines, bracketed=True)


def _plain_rows(text: str) -> list[list[str]]:
    lines = [line for line in text.split("\n") if line.strip()]
    if (printed := join_printed_blocks(lines)) is not None:
        return printed
    if any("\t" in line.strip() for line in lines):
        return trim_margins([line.rstrip("; ").split("\t") for line in lines])
    lines = [line.strip().removesuffix(";") for line in lines]
    if any(";" in line for line in lines):
        cells = [line.split(";") for line in lines]
        if len(lines) > 1 and not any(" " in cell.strip() for row in cells for cell in row):
            return trim_margins(cells)
        if all(is_number(cell) for cell in cells[0]) and "," in lines[0]:
            raise _ambiguous_commas(lines[0])
        lines = [cell.strip() for row in cells for cell in row if cell.strip()]
    elif not any(" " in line for line in lines):
        return settle_commas([line.removesuffix(",").split(",") for line in lines])
    return _split_rows(lines, bracketed=False)


def _split_rows(lines: list[str], bracketed: bool) -> list[list[str]]:
    """Split at spaces and commas, unless the commas turn out to be decimal marks."""
    lines = [re.sub("[ \n]+", " ", line).strip() for line in lines]
    by_both = [
        re.split(" ?, ?| ", line.removesuffix(",").strip()) if line else [] for line in lines
    ]
    by_space = [line.split(" ") for line in lines]
    words = [word for row in by_space for word in row]
    with_comma = [word for word in words if "," in word]
    if not with_comma or not all(
        is_number(w) and w[-1] != "," and "." not in w for w in with_comma
    ):
        return by_both
    leading_zero = any(re.search(r",0\d", word) for word in with_comma)
    if all(len(row) == 1 for row in by_space) and not leading_zero:
        return by_both
    if not bracketed or leading_zero or not _is_rectangular(by_both):
        return by_space
    if _is_rectangular(by_space):
        raise _ambiguous_commas(with_comma[0])
    return by_both


def _is_rectangular(rows: list[list[str]]) -> bool:
    return len(set(map(len, rows))) == 1


def _ambiguous_commas(text: str) -> InputError:
    return InputError(
        f"{excerpt(text)} is ambiguous: a comma may mark decimals or separate entries. "
        "Use decimal points, or put a space after each comma that separates entries."
    )
