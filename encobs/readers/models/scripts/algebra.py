"""Arithmetic on arrays whose entries may be terms. Every size is checked before it is made."""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from encobs.common.limits import MATRIX_CELLS
from encobs.readers.models.scripts.terms import (
    Constant,
    Scalar,
    Term,
    Unworkable,
    apply,
    fixed,
    opaque,
    spend,
)

_MOST_PRODUCTS = 40_000  # of terms in one operation; past that, only numbers are kept
_DEEPEST = 3


def require_small(*shape: int) -> tuple[int, ...]:
    cells = math.prod(max(side, 1) for side in shape)
    if cells > MATRIX_CELLS or len(shape) > _DEEPEST:
        raise Unworkable(f"an array has more than {MATRIX_CELLS:,} entries")
    spend(cells)
    return shape


def array(value: Any, depth: int = 0) -> np.ndarray:
    """Of objects, each a float or a term."""
    if isinstance(value, np.ndarray):
        require_small(*value.shape)
        return np.asarray(value if value.dtype == object else value.astype(float), object)
    if isinstance(value, float | Term):
        return np.array(value, object)
    if not isinstance(value, list | tuple) or depth >= _DEEPEST:
        raise Unworkable("it computes with something that is not a number")
    spend(len(value))
    if all(isinstance(item, float | Term) for item in value):
        return np.array(value, object)
    require_small(len(value), array(value[0], depth + 1).size)
    rows = [array(item, depth + 1) for item in value]
    if len({row.shape for row in rows}) > 1:
        raise Unworkable("its rows differ in length")
    return np.stack(rows)


def matrix(value: Any) -> np.ndarray:
    return np.atleast_2d(array(value))


def numbers(value: Any) -> np.ndarray:
    """Plain floats, for what shapes the script itself, such as a size."""
    entries = array(value)
    return np.array([fixed(entry) for entry in entries.flat]).reshape(entries.shape)


def without_formulas(function: Callable[..., Any], *values: Any) -> np.ndarray:
    """Apply a function of plain floats. Its constants are fixed only if the model needs it."""
    arrays = [array(value) for value in values]
    terms = (entry for a in arrays for entry in a.flat if isinstance(entry, Term))
    constants = frozenset[Constant]().union(*{term.constants for term in terms})
    result = array(np.asarray(function(*(a.astype(float) for a in arrays))))
    return np.asarray(np.frompyfunc(lambda entry: opaque(entry, constants), 1, 1)(result), object)


def whole(value: Any) -> int:
    number = numbers(value).item()
    if not (abs(number) <= 2**31 and number.is_integer()):
        raise Unworkable(f"{number:g} is not a size or an index")
    return int(number)


def wholes(value: Any) -> list[int]:
    return [whole(entry) for entry in array(value).flat]


def filled(shape: Sequence[int], value: Scalar) -> np.ndarray:
    return np.full(require_small(*shape), value, object)


def identity(rows: int, columns: int | None = None, offset: int = 0) -> np.ndarray:
    rows, columns = require_small(rows, rows if columns is None else columns)
    return array(np.eye(rows, columns, offset))


def counting(start: Any, step: Any, count: int) -> np.ndarray:
    return array(numbers(start).item() + numbers(step).item() * np.arange(*require_small(count)))


def each(operation: str, *operands: Any) -> Any:
    """Entry by entry, with broadcasting."""
    if all(isinstance(operand, float | Term) for operand in operands):
        return apply(operation, *operands)
    arrays = [array(operand) for operand in operands]
    try:
        spend(4 * math.prod(require_small(*np.broadcast_shapes(*(a.shape for a in arrays)))))
    except ValueError as error:
        raise _misfit(*arrays) if type(error) is ValueError else error from None
    return np.frompyfunc(partial(apply, operation), len(arrays), 1)(*arrays)


def _misfit(*arrays: np.ndarray) -> Unworkable:
    shapes = " and ".join("×".join(map(str, a.shape)) or "1" for a in arrays[:4])
    return Unworkable(f"the sizes {shapes} do not fit each other")


def _has_terms(*arrays: np.ndarray) -> bool:
    return any(isinstance(entry, Term) for a in arrays for entry in a.flat)


def total(entries: Any) -> Scalar:
    result: Scalar = 0.0
    for entry in entries:
        result = apply("+", result, entry)
    return result


def product(first: Any, second: Any) -> Any:
    """As NumPy's `@`."""
    a, b = array(first), array(second)
    if not (0 < a.ndim < 3 and 0 < b.ndim < 3 and a.shape[-1] == b.shape[0]):
        raise _misfit(a, b)
    shape = require_small(*a.shape[:-1], *b.shape[1:])
    left, right = a.reshape(-1, len(b)), b.reshape(len(b), -1)
    used = left != 0, right != 0
    if not _has_terms(a, b) or used[0].sum(axis=0) @ used[1].sum(axis=1) > _MOST_PRODUCTS:
        return without_formulas(np.matmul, a, b)[()]
    result = filled((len(left), right.shape[1]), 0.0)
    for i, k in np.argwhere(used[0]):
        spend(int(used[1][k].sum()) + 4)
        for j in np.flatnonzero(used[1][k]):
            result[i, j] = apply("+", result[i, j], apply("*", left[i, k], right[k, j]))
    return result.reshape(shape)[()]


def solve(left: Any, right: Any) -> np.ndarray:
    """Gauss–Jordan elimination, pivoting on the constants' present values."""
    a, b = matrix(left), array(right)
    if a.shape != (len(a), len(a)) or b.shape[:1] != (len(a),):
        raise _misfit(a, b)
    values = a.astype(float)
    scales = np.abs(values).max(axis=1, keepdims=True)
    if not scales.all() or not np.linalg.cond(values / scales) < 1e15:
        raise Unworkable("a matrix is singular")
    if not _has_terms(a):
        return product(np.linalg.inv(values), b) if _has_terms(b) else _solved(a, b)
    if np.count_nonzero(a != 0) * (len(a) + b.size // len(a)) > _MOST_PRODUCTS / 4:
        return _solved(a, b)
    rows = np.hstack([a, b.reshape(len(a), -1)])
    for j in range(len(a)):
        pivot = j + int(np.abs(rows[j:, j].astype(float)).argmax())
        rows[[j, pivot]] = rows[[pivot, j]]
        rows[j, j + 1 :] = each("/", rows[j, j + 1 :], rows[j, j])
        for i in np.flatnonzero(rows[:, j] != 0):
            if i != j:
                rest = each("*", rows[i, j], rows[j, j + 1 :])
                rows[i, j + 1 :] = each("-", rows[i, j + 1 :], rest)
    return rows[:, len(a) :].reshape(b.shape)


def _solved(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return without_formulas(np.linalg.solve, a, b)


def inverse(value: Any) -> np.ndarray:
    return solve(value, identity(len(matrix(value))))


def power(base: Any, exponent: Any) -> np.ndarray:
    count = whole(exponent)
    factor = inverse(base) if count < 0 else matrix(base)
    require_small(abs(count))
    return reduce(product, [factor] * abs(count), identity(len(factor)))


def joined(parts: Sequence[Any], axis: int) -> np.ndarray:
    arrays = [array(part) for part in parts]
    require_small(sum(a.size for a in arrays))
    if len({(a.ndim, *np.delete(a.shape, axis)) for a in arrays}) > 1:
        raise _misfit(*{a.shape: a for a in arrays}.values())
    return np.concatenate(arrays, axis)


def blocks(rows: Sequence[Sequence[Any]]) -> np.ndarray:
    """Side by side, and then one row of them below another. Empty blocks take no room."""

    def join(parts: Sequence[Any], axis: int) -> np.ndarray:
        if axis and parts and all(isinstance(part, float | Term) for part in parts):
            return matrix(parts)
        kept = [block for block in map(matrix, parts) if block.size]
        return joined(kept, axis) if kept else filled((0, 0), 0.0)

    strips = [strip for strip in (join(row, 1) for row in rows) if strip.size]
    for number, strip in enumerate(strips, 1):
        if (width := strip.shape[1]) != strips[0].shape[1]:
            raise Unworkable(f"row {number} is {width} wide, but row 1 is {strips[0].shape[1]}")
    return join(strips, 0)


def block_diagonal(*parts: Any) -> np.ndarray:
    pieces = [matrix(part) for part in parts]
    corners = np.cumsum([(0, 0), *(piece.shape for piece in pieces)], axis=0)
    result = filled(corners[-1].tolist(), 0.0)
    for piece, (i, j) in zip(pieces, corners, strict=False):
        result[i : i + piece.shape[0], j : j + piece.shape[1]] = piece
    return result


def diagonal(value: Any, offset: Any = 0.0) -> np.ndarray:
    """From a 1-D array, a matrix; from a matrix, its diagonal."""
    entries, shift = array(value), whole(offset)
    if entries.ndim != 1:
        return np.diagonal(entries, shift).copy()
    result, index = filled([len(entries) + abs(shift)] * 2, 0.0), np.arange(len(entries))
    result[index + max(-shift, 0), index + max(shift, 0)] = entries
    return result


def kronecker(first: Any, second: Any) -> np.ndarray:
    a, b = matrix(first), matrix(second)
    require_small(a.size, b.size)
    return blocks([[each("*", entry, b) for entry in row] for row in a])


def convolve(first: Any, second: Any) -> np.ndarray:
    a, b = array(first).ravel(), array(second).ravel()
    require_small(len(a), len(b))
    result = filled([len(a) + len(b) - 1], 0.0)
    for i, entry in enumerate(a):
        result[i : i + len(b)] = each("+", result[i : i + len(b)], each("*", entry, b))
    return result
