"""What every model format is read into: named values, of which few may matter.

A value is an array, a number, text, a list, a dict (a struct), a `Block`, a `Sheet`, a `Series`
or an `Unreadable`.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from encobs.common import limits
from encobs.common.errors import InputError, excerpt
from encobs.common.limits import MATRIX_CELLS
from encobs.readers.common.cells import Block
from encobs.readers.common.matrix import parse_matrix
from encobs.readers.common.numerals import parse_number

Variables = dict[str, object]

LACKS_EXTRA = "lacks an extra"  # in place of the class of an object that would else be read
EXPORT_ADVICE = (
    "Export its matrices in MATLAB or Octave with [A, B, C, D] = ssdata(sys); Ts = sys.Ts; "
    "save('plant.mat', 'A', 'B', 'C', 'D', 'Ts', '-v7')"
)


@dataclass(frozen=True)
class Unreadable:
    """A variable that is an error only if the plant needs it."""

    reason: str
    object_class: str = ""


@dataclass(frozen=True)
class Series:
    """MATLAB's `timeseries`."""

    name: str
    time_unit: str
    times: np.ndarray
    values: np.ndarray  # a row a time


class SavedModel(dict[str, object]):
    """The fields of an `ss` or a `tf` object, whose delays and unit of time count."""


def unreadable_object(object_class: str) -> Unreadable:
    return Unreadable(f"It is a {excerpt(object_class)} object, not a matrix.", object_class)


def oversized(shape: tuple[int, ...], most: int = MATRIX_CELLS) -> Unreadable | None:
    """Judge a declared shape before anything of that size is allocated."""
    if len(shape) <= 8 and min(shape, default=0) >= 0:
        if math.prod(max(side, 1) for side in shape) <= most:
            return None
        limit = SIZE_LIMITS if most == MATRIX_CELLS else f"The limit is {most:,} entries."
        return Unreadable(f"It is {shape_text(shape)}. {limit}")
    return Unreadable("Its declared shape is not that of a matrix.")


SIZE_LIMITS = (
    f"The limits are {limits.STATES} states, {limits.INPUTS} inputs and {limits.SENSORS} sensors."
)


def shape_text(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape))


def state_space_fields(fields: Variables) -> Variables:
    """Mark the fields of an `ss` object, whose sampling time also tells the kind of time."""
    parent = fields.get("lti")
    fields = fields | (parent if isinstance(parent, dict) else {})
    Ts = fields.get("Ts", fields.get("tsam"))
    if isinstance(Ts, np.ndarray) and Ts.size == 1 and Ts.item() != 0:
        fields["time"] = "discrete"
    return SavedModel(fields)


def to_array(value: object) -> np.ndarray:
    """A value as a finite real array of at most two dimensions."""
    if isinstance(value, Unreadable):
        raise InputError(value.reason)
    if isinstance(value, Block):
        value = value.values
    elif isinstance(value, str):
        value = parse_matrix(value)
    elif isinstance(value, list | tuple):
        value = _from_lists(list(value))
    elif isinstance(value, np.ndarray) and value.dtype == object and value.ndim <= 2:
        value = np.array([_entry(item) for item in value.flat]).reshape(value.shape)
    elif not isinstance(value, np.ndarray | np.generic):
        value = _entry(value)
    array = np.asarray(value)
    if array.dtype.kind not in "biufc":
        raise InputError("It does not hold numbers.")
    if array.ndim > 2:
        raise InputError(f"It is {shape_text(array.shape)}; a matrix has two dimensions.")
    with np.errstate(all="ignore"):
        _refuse_first(array, ~np.isfinite(array), "only finite numbers are accepted")
        _refuse_first(array, array.imag != 0, "only real numbers are accepted")
        real = np.array(array.real, dtype=float, order="C")
    _refuse_first(array, abs(real) > limits.MAGNITUDE, f"the limit is {limits.MAGNITUDE:g}")
    return real


def _refuse_first(array: np.ndarray, faulty: np.ndarray, rule: str) -> None:
    if faulty.any():
        i, j = np.argwhere(np.atleast_2d(faulty))[0]
        place = f"Row {i + 1}, column {j + 1}" if array.ndim == 2 else f"Entry {j + 1}"
        value = str(np.atleast_2d(array)[i, j]).replace("nan", "NaN")
        raise InputError(f"{place if array.ndim else 'It'} is {value}; {rule}.")


def _from_lists(items: list[Any]) -> np.ndarray:
    items = [list(i) if isinstance(i, tuple) or getattr(i, "shape", ()) != () else i for i in items]
    nested = any(isinstance(item, list) for item in items)
    rows = [item if isinstance(item, list) else [item] for item in items] if nested else [items]
    if too_large := oversized((len(rows), max(map(len, rows)))):
        raise InputError(too_large.reason)
    array = np.zeros((len(rows), len(rows[0])))
    for i, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise InputError(f"Row {i + 1} has {len(row)} entries, but row 1 has {len(rows[0])}.")
        for j, item in enumerate(row):
            try:
                array[i, j] = _entry(item)
            except InputError as error:
                raise InputError(f"Row {i + 1}, column {j + 1}: {error.reason}") from None
    return array if nested else array[0]


def _entry(item: object) -> float:
    if isinstance(item, str | int) and not isinstance(item, bool):
        return parse_number(str(item))
    if hasattr(item, "__float__") and not isinstance(item, bool | np.ndarray | np.complexfloating):
        return float(item)
    found = {dict: "a struct", list: "a list", np.ndarray: "an array", type(None): "null"}
    raise InputError(f"Expected a number, not {found.get(type(item)) or excerpt(item)}.")
