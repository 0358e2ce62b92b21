"""JSON, without the forms that Python's parser misreads or chokes on."""

import json

import numpy as np

from encobs.common import limits
from encobs.common.errors import InputError, excerpt
from encobs.common.limits import JSON_KEYS, JSON_VALUES, NESTING
from encobs.readers.common.text import check_file_size, strip_code_fence

_INTEGER_DIGITS = limits.MODULUS_BITS  # over three times the digits of the largest modulus


def parse_json(text: str) -> object:
    """Parse JSON. NaN and Infinity come back as floats, so that the caller can name the field."""
    check_file_size(len(text))
    text = strip_code_fence(text.removeprefix("\ufeff"))
    if not text.strip():
        raise InputError("The file is empty.")
    _check_structure(text)
    try:
        return json.loads(text, object_pairs_hook=_unique_keys, parse_int=_bounded_integer)
    except json.JSONDecodeError as error:
        found = text[error.pos : error.pos + 21].split("\n")[0]
        raise InputError(
            f"Not valid JSON at line {error.lineno}, column {error.colno}: "
            f"{error.msg.removesuffix(' at')}" + (f", at {excerpt(found, 20)}." if found else ".")
        ) from None


def _check_structure(text: str) -> None:
    unescaped = text.replace("\\\\", "").replace('\\"', "")
    codes = np.frombuffer(unescaped.encode(errors="replace"), np.uint8)
    codes = codes[~np.logical_xor.accumulate(codes == ord('"'))]
    opens = (codes == ord("[")) | (codes == ord("{"))
    closes = (codes == ord("]")) | (codes == ord("}"))
    if (
        np.cumsum(opens.view(np.int8) - closes.view(np.int8), dtype=np.int32).max(initial=0)
        > NESTING
    ):
        raise InputError(f"The JSON is nested more than {NESTING} levels deep.")
    if np.count_nonzero(opens) + np.count_nonzero(codes == ord(",")) > JSON_VALUES:
        raise InputError(f"The JSON holds more than {JSON_VALUES:,} values.")
    if np.count_nonzero(codes == ord(":")) > JSON_KEYS:
        raise InputError(f"The JSON holds more than {JSON_KEYS:,} keys.")


def _unique_keys(pairs: list[tuple[str, object]]) -> dict[str, object]:
    members: dict[str, object] = {}
    for key, value in pairs:
        if key in members:
            raise InputError(f"The key {excerpt(key)} appears twice in one JSON object.")
        members[key] = value
    return members


def _bounded_integer(literal: str) -> int:
    if len(literal) > _INTEGER_DIGITS:
        raise InputError(f"The integer {excerpt(literal)} has more than {_INTEGER_DIGITS} digits.")
    return int(literal)
