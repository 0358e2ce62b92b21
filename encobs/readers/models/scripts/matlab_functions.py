"""MATLAB's own functions and operators. Every array has two dimensions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from encobs.readers.models.scripts import algebra, systems
from encobs.readers.models.scripts.algebra import each, matrix, wholes
from encobs.readers.models.scripts.functions import COMMON, Functions
from encobs.readers.models.scripts.properties import is_model, with_properties
from encobs.readers.models.scripts.systems import System, Transfer, TransferMatrix
from encobs.readers.models.scripts.terms import Term, Unworkable
from encobs.readers.models.scripts.workspace import Workspace

ALL = slice(None)  # a colon as an index


def settled(value: Any) -> Any:
    """A 1×1 array is a scalar."""
    if not isinstance(value, np.ndarray):
        return value
    return value.item() if value.size == 1 else np.atleast_2d(value)


def operate(symbol: str, left: Any, right: Any) -> Any:
    if symbol.endswith("\\"):
        is_plain = symbol == ".\\" or isinstance(left, float | Term)
        return each("/", right, left) if is_plain else algebra.solve(left, matrix(right))
    if isinstance(left, Transfer) or isinstance(right, Transfer):
        return systems.transfer_arithmetic(symbol[-1], left, right)
    wide = isinstance(left, np.ndarray), isinstance(right, np.ndarray)
    if symbol == "*" and all(wide):
        return algebra.product(left, right)
    if symbol == "/" and wide[1]:
        return algebra.solve(right.T, matrix(left).T).T
    if symbol == "^" and any(wide):
        return algebra.power(left, right)
    return each(symbol[-1], left, right)


def colon(first: Any, step: Any, last: Any) -> np.ndarray:
    start, by, stop = (algebra.numbers(value).item() for value in (first, step, last))
    return algebra.counting(start, by, max(int(np.floor((stop - start) / by + 1e-10)) + 1, 0))


def concatenate(rows: list[list[Any]]) -> Any:
    entries = [entry for row in rows for entry in row]
    if entries and all(isinstance(entry, str) for entry in entries):
        return entries
    if any(isinstance(entry, Transfer) for entry in entries):
        return TransferMatrix([list(map(systems.as_transfer, row)) for row in rows])
    return algebra.blocks(rows)


def _positions(index: Any, length: int) -> list[int]:
    found = list(range(length)) if index is ALL else [i - 1 for i in wholes(matrix(index).T)]
    if min(found, default=0) < 0:
        raise Unworkable("indices count from 1")
    return found


def _cells(shape: tuple[int, ...], indices: Sequence[Any]) -> tuple[np.ndarray, ...]:
    if len(indices) == 2:
        rows, columns = map(_positions, indices, shape)
        algebra.require_small(len(rows), len(columns))
        return np.ix_(rows, columns)
    (index,) = indices
    counted = np.array(_positions(index, shape[0] * shape[1]), int)
    if index is not ALL and min(shape) > 1:
        counted = counted.reshape(matrix(index).shape, order="F")
    else:
        counted = counted[:, None] if index is ALL or shape[0] > 1 else counted[None]
    if shape[1] == 1 < shape[0]:
        return counted, 0 * counted
    return divmod(counted, max(shape[0], 1))[::-1]


def indexed(value: Any, indices: Sequence[Any]) -> Any:
    entries = matrix(value)
    return entries[_cells(entries.shape, indices)]


def with_entries(value: Any, indices: Sequence[Any], entries: Any) -> np.ndarray:
    """A copy, grown if need be. Empty `entries` delete rows or columns."""
    old, new = matrix(value), matrix(entries)
    if not new.size:
        if len(indices) == 1 and 1 in old.shape:
            indices = [ALL, *indices] if len(old) == 1 else [*indices, ALL]
        axis = int(indices[0] is ALL)
        if len(indices) != 2 or indices[1 - axis] is not ALL:
            raise Unworkable("only whole rows or columns can be deleted")
        return np.delete(old, _positions(indices[axis], old.shape[axis]), axis)
    cells = np.broadcast_arrays(*_cells(old.shape, indices))
    grown = [max(side, int(at.max()) + 1) for side, at in zip(old.shape, cells, strict=True)]
    result = algebra.filled(grown, 0.0)
    result[: old.shape[0], : old.shape[1]] = old
    if new.size > 1 and len(indices) == 2 and new.squeeze().shape != cells[0].squeeze().shape:
        raise Unworkable("its two sides differ in size")
    result[tuple(cells)] = new.item() if new.size == 1 else new.reshape(cells[0].shape, order="F")
    return result


def _shape(*sizes: Any) -> list[int]:
    sides = [side for size in sizes for side in wholes(size)] or [1]
    rows, columns = sides * 2 if len(sides) == 1 else sides
    return [rows, columns]


def _size(value: Any, axis: Any = None) -> Any:
    shape = [float(side) for side in matrix(value).shape]
    return matrix(shape) if axis is None else shape[algebra.whole(axis) - 1]


def _diagonal(value: Any, offset: Any = 0.0) -> np.ndarray:
    entries = matrix(value)
    if 1 in entries.shape:
        return algebra.diagonal(entries.ravel(), offset)
    return algebra.diagonal(entries, offset)[:, None]


def _sum(value: Any) -> Any:
    entries = matrix(value)
    return matrix([algebra.total(line) for line in (entries if len(entries) == 1 else entries.T)])


def _exp(value: Any) -> Any:
    return systems.delayed(value) if isinstance(value, Transfer) else each("exp", value)


def _reshape(value: Any, *sizes: Any) -> np.ndarray:
    sides = [side for size in sizes for side in wholes(size) or [-1]]
    return matrix(value).reshape(sides, order="F")


def _options(arguments: Sequence[Any]) -> tuple[Sequence[Any], dict[str, Any]]:
    """The arguments up to the first text, and the pairs of name and value after it."""
    first = next((i for i, a in enumerate(arguments) if isinstance(a, str)), len(arguments))
    pairs = zip(arguments[first::2], arguments[first + 1 :: 2], strict=True)
    return arguments[:first], {name.lower(): value for name, value in pairs}


def _ss(*arguments: Any) -> System:
    given, options = _options(arguments)
    if len(given) == 1:
        return with_properties(systems.realised(given[0]), options)
    A, B, C, D = map(matrix, given[:4])
    return with_properties(systems.state_space(A, B, C, D, *given[4:]), options)


def _dss(A: Any, B: Any, C: Any, D: Any, E: Any, *more: Any) -> System:
    return _ss(algebra.solve(E, matrix(A)), algebra.solve(E, matrix(B)), C, D, *more)


def _tf(first: Any, *more: Any) -> Any:
    if isinstance(first, str):
        given, options = _options(more)
        period = (given[0] if given else True) if first in ("z", "q") else None
        return with_properties(Transfer.of([1.0, 0.0], 1.0, period), options | {"variable": first})
    given, options = _options((first, *more))
    period = given[2] if given[2:] else None
    if options.get("variable") in ("z^-1", "q^-1"):
        del options["variable"]
        return with_properties(systems.in_lags(given[0], given[1], period or True), options)
    top, bottom = (
        [[matrix(entry).ravel() for entry in row] for row in part.rows]
        if isinstance(part, Cell)
        else matrix(part)
        for part in given[:2]
    )
    return with_properties(systems.transfer_matrix(top, bottom, period), options)


def _zpk(*arguments: Any) -> Any:
    if isinstance(arguments[0], str):
        return _tf(*arguments)
    given, options = _options(arguments)
    return with_properties(systems.from_roots(*given), options)


def _set(model: Any, *pairs: Any) -> Any:
    given, options = _options(pairs)
    if given or not is_model(model):
        raise Unworkable("it does not set a model's properties")
    return with_properties(model, options)


def _matrices(model: Any) -> tuple[Any, ...]:
    system = systems.realised(model)
    return (*(matrix(system[name]) for name in "ABCD"), system.get("Ts", 0.0))


class Cell(list[Any]):
    """A cell array, as the list of its entries."""

    def __init__(self, rows: list[list[Any]]) -> None:
        super().__init__(entry for row in rows for entry in row)
        self.rows = rows


def functions(workspace: Workspace) -> Functions:
    """A tuple stands for several results."""

    def c2d(*arguments: Any) -> Any:
        if is_model(arguments[0]):
            return workspace.sample(*arguments)
        A, B, period = arguments
        return _matrices(workspace.sample(systems.state_space(A, B, []), period))[:2]

    return _FUNCTIONS | {"c2d": c2d} | workspace.defined


_FUNCTIONS: Functions = COMMON | {
    "eye": lambda *sizes: algebra.identity(*_shape(*sizes)),
    "zeros": lambda *sizes: algebra.filled(_shape(*sizes), 0.0),
    "ones": lambda *sizes: algebra.filled(_shape(*sizes), 1.0),
    "repmat": lambda x, *sizes: algebra.kronecker(algebra.filled(_shape(*sizes), 1.0), x),
    "diag": _diagonal,
    "size": _size,
    "length": lambda x: float(max(matrix(x).shape)),
    "numel": lambda x: float(matrix(x).size),
    "sum": _sum,
    "reshape": _reshape,
    "transpose": lambda x: matrix(x).T,
    "fliplr": lambda x: matrix(x)[:, ::-1],
    "flipud": lambda x: matrix(x)[::-1],
    "horzcat": lambda *parts: algebra.blocks([parts]),
    "vertcat": lambda *parts: algebra.blocks([[part] for part in parts]),
    "exp": _exp,
    "conv": algebra.convolve,
    "deal": lambda *values: values,
    "struct": lambda *pairs: dict(zip(map(str, pairs[::2]), pairs[1::2], strict=True)),
    "ss": _ss,
    "dss": _dss,
    "ssdata": _matrices,
    "tf": _tf,
    "zpk": _zpk,
    "filt": lambda *given: _tf(*given, "variable", "z^-1"),
    "set": _set,
    "tf2ss": lambda top, bottom: _matrices(systems.controller_form(Transfer.of(top, bottom))),
}
