"""The functions and operators of NumPy, SciPy and python-control that models are made with."""

import math
from typing import Any

import numpy as np

from encobs.readers.models.scripts import algebra, systems
from encobs.readers.models.scripts.algebra import array, each, joined, matrix, whole, wholes
from encobs.readers.models.scripts.functions import COMMON, Functions
from encobs.readers.models.scripts.matlab_expressions import Parser
from encobs.readers.models.scripts.systems import System, Transfer
from encobs.readers.models.scripts.terms import Term, Unworkable
from encobs.readers.models.scripts.workspace import Workspace


class Matrix(np.ndarray):
    """Stands for `numpy.matrix`, whose `*` is the matrix product."""


def like(result: Any, *sources: Any) -> Any:
    """What is computed from a `Matrix` is one too."""
    is_matrix = isinstance(result, np.ndarray) and any(isinstance(s, Matrix) for s in sources)
    return np.atleast_2d(result).view(Matrix) if is_matrix else result


def operate(symbol: str, left: Any, right: Any) -> Any:
    if isinstance(left, Transfer) or isinstance(right, Transfer):
        return systems.transfer_arithmetic(symbol, left, right)
    if not isinstance(left, np.ndarray) and not isinstance(right, np.ndarray):
        return _without_arrays(symbol, left, right)
    has_matrix = isinstance(left, Matrix) or isinstance(right, Matrix)
    has_scalar = isinstance(left, float | Term) or isinstance(right, float | Term)
    if symbol == "@" or (symbol == "*" and has_matrix and not has_scalar):
        return like(algebra.product(left, right), left, right)
    if symbol == "^" and has_matrix:
        return like(algebra.power(left, right), left)
    return like(each(symbol, left, right), left, right)


def _without_arrays(symbol: str, left: Any, right: Any) -> Any:
    """Lists are joined and repeated."""
    lists = [part for part in (left, right) if isinstance(part, list | tuple)]
    if not lists:
        return each(symbol, left, right)
    if symbol == "+" and len(lists) == 2:
        algebra.require_small(len(left) + len(right))
        return [*left, *right]
    if symbol != "*" or len(lists) == 2:
        raise Unworkable("it computes with a list as if it were an array")
    count = whole(right if lists[0] is left else left)
    algebra.require_small(count, len(lists[0]))
    return list(lists[0]) * count


def _new_matrix(value: Any) -> Matrix:
    if isinstance(value, str):
        value = Parser(f"[{value}]", Workspace()).results()[0]
    return matrix(value).copy().view(Matrix)


def _block(rows: Any) -> np.ndarray:
    if isinstance(rows[0], list):
        return algebra.blocks(rows)
    return _side_by_side(rows)


def _side_by_side(parts: Any) -> np.ndarray:
    arrays = [np.atleast_1d(array(part)) for part in parts]
    return joined(arrays, int(arrays[0].ndim > 1))


def _columns(parts: Any) -> np.ndarray:
    return joined([a if a.ndim == 2 else a.reshape(-1, 1) for a in map(array, parts)], 1)


def _dot(first: Any, second: Any) -> Any:
    has_scalar = not (array(first).ndim and array(second).ndim)
    return each("*", first, second) if has_scalar else algebra.product(first, second)


def _arange(*given: Any) -> np.ndarray:
    start, stop, step = (*[0.0] * (len(given) == 1), *algebra.numbers(given), 1.0)[:3]
    return algebra.counting(start, step, max(math.ceil((stop - start) / step), 0))


def _reshape(value: Any, *shape: Any, order: str = "C") -> np.ndarray:
    sides = [side for part in shape for side in wholes(part)]
    return array(array(value).reshape(sides, order="F" if order == "F" else "C"))


def _eye(N: Any, M: Any = None, k: Any = 0.0) -> np.ndarray:
    return algebra.identity(whole(N), whole(N if M is None else M), whole(k))


def _tf(first: Any, second: Any = None, dt: Any = None, **_labels: Any) -> Any:
    if isinstance(first, str):
        return Transfer.of([1.0, 0.0], 1.0, (dt or second or True) if first == "z" else None)
    return systems.transfer_matrix(first, second, dt)


def _ss(*given: Any, dt: Any = None, **labels: Any) -> System:
    if len(given) == 1:
        return systems.realised(given[0])
    A, B, C, D = given[:4]
    return System(labels | systems.state_space(A, B, C, D, given[4] if given[4:] else dt))


def _lti(*given: Any, dt: Any = None) -> Any:
    """SciPy tells the kind of model by the count of arguments."""
    if len(given) == 3:
        return systems.from_roots(given[0], given[1], given[2], dt)
    return _tf(*given, dt=dt) if len(given) == 2 else _ss(*given, dt=dt)


def _matrices(system: Any) -> list[Any]:
    return [matrix(systems.realised(system)[name]).copy() for name in "ABCD"]


def _tf2ss(*given: Any) -> System:
    return systems.controller_form(given[0] if len(given) == 1 else Transfer.of(*given))


def unpacked(value: Any) -> list[Any]:
    if isinstance(value, System):  # as SciPy's tf2ss gives it
        return _matrices(value)
    if not isinstance(value, list | tuple | np.ndarray):
        raise Unworkable("it unpacks something that is not a sequence")
    return list(value)


def functions(workspace: Workspace) -> Functions:
    """A method gets its object as the first argument."""

    def sample(system: Any, Ts: Any = None, method: str = "zoh", dt: Any = None) -> System:
        return workspace.sample(system, dt if Ts is None else Ts, method)

    def cont2discrete(system: Any, dt: Any, method: str = "zoh") -> list[Any]:
        return [*_matrices(workspace.sample(systems.state_space(*system), dt, method)), dt]

    names = ("c2d", "sample", "sample_system", "to_discrete")
    return _FUNCTIONS | dict.fromkeys(names, sample) | {"cont2discrete": cont2discrete}


_FUNCTIONS: Functions = COMMON | {
    **dict.fromkeys(("matrix", "mat", "asmatrix"), _new_matrix),
    **dict.fromkeys(("ss", "StateSpace", "to_ss"), _ss),
    **dict.fromkeys(("tf", "TransferFunction"), _tf),
    **dict.fromkeys(("convolve", "polymul"), algebra.convolve),
    **dict.fromkeys(("eye", "identity"), _eye),
    **dict.fromkeys(("dot", "matmul"), _dot),
    **dict.fromkeys(("array", "astype"), lambda x, _=None: array(x).copy()),
    **dict.fromkeys(("copy", "deepcopy"), lambda x: array(x).copy()),
    "asarray": array,
    "atleast_2d": matrix,
    "zeros": lambda shape: algebra.filled(wholes(shape), 0.0),
    "ones": lambda shape: algebra.filled(wholes(shape), 1.0),
    "full": lambda shape, value: algebra.filled(wholes(shape), array(value).item()),
    "zeros_like": lambda x: algebra.filled(array(x).shape, 0.0),
    "ones_like": lambda x: algebra.filled(array(x).shape, 1.0),
    "diag": lambda v, k=0.0: algebra.diagonal(v, k),
    "block": _block,
    "bmat": lambda rows: _new_matrix(algebra.blocks(rows)),
    "hstack": _side_by_side,
    "vstack": lambda parts: joined([matrix(part) for part in parts], 0),
    "concatenate": lambda parts, axis=0.0: joined(parts, whole(axis)),
    "column_stack": _columns,
    "c_": _columns,
    "r_": lambda parts: joined([np.atleast_1d(array(part)) for part in parts], 0),
    "transpose": lambda x: array(x).T,
    "reshape": _reshape,
    "ravel": lambda x: array(x).ravel(),
    "flatten": lambda x: array(x).flatten(),
    "squeeze": lambda x: array(x).squeeze()[()],
    "outer": lambda a, b: each("*", array(a).reshape(-1, 1), array(b).ravel()),
    "solve": algebra.solve,
    "matrix_power": algebra.power,
    "arange": _arange,
    "sum": lambda x: algebra.total(array(x).flat),
    "len": lambda x: float(len(x)),
    "dict": lambda **fields: fields,
    "SimpleNamespace": lambda **fields: fields,
    "lti": _lti,
    "dlti": lambda *given, dt=True: _lti(*given, dt=dt),
    "zpk": lambda zeros, poles, gain, dt=None: systems.from_roots(zeros, poles, gain, dt),
    "tf2ss": _tf2ss,
    "ssdata": _matrices,
}
