"""The functions that MATLAB and Python scripts have in common."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from encobs.readers.models.scripts import algebra, terms
from encobs.readers.models.scripts.algebra import array, each

Functions = dict[str, Callable[..., Any]]
_DEGREE = math.pi / 180


def numeric(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a function that a formula cannot hold."""

    def call(value: Any) -> Any:
        terms.spend(8 * array(value).size)
        return algebra.without_formulas(function, value)[()]

    return call


def _exponential(A: np.ndarray) -> np.ndarray:
    from scipy.linalg import expm

    return expm(np.atleast_2d(A))


def _spaced(first: Any, last: Any, num: Any) -> np.ndarray:
    count = algebra.whole(num)
    return algebra.counting(first, each("/", each("-", last, first), count - 1.0), count)


def _of_degrees(name: str) -> Callable[[Any], Any]:
    return lambda x: each(name, each("*", x, _DEGREE))


COMMON: Functions = {
    **{name: partial(each, name) for name in terms.FUNCTIONS},
    **{f"arc{name}": partial(each, f"a{name}") for name in ("sin", "cos", "tan", "tan2")},
    **{f"{name}d": _of_degrees(name) for name in ("sin", "cos", "tan")},
    **dict.fromkeys(("deg2rad", "radians"), lambda x: each("*", x, _DEGREE)),
    **dict.fromkeys(("rad2deg", "degrees"), lambda x: each("/", x, _DEGREE)),
    **dict.fromkeys(("power", "pow"), partial(each, "^")),
    **dict.fromkeys(("blkdiag", "block_diag"), algebra.block_diagonal),
    **dict.fromkeys(("double", "float", "float64", "full", "real"), lambda x: each("*", x, 1.0)),
    **{name: numeric(getattr(np, name)) for name in ("floor", "ceil", "sign")},
    "log10": lambda x: each("/", each("log", x), math.log(10)),
    "log2": lambda x: each("/", each("log", x), math.log(2)),
    "cot": lambda x: each("/", 1.0, each("tan", x)),
    "sec": lambda x: each("/", 1.0, each("cos", x)),
    "square": lambda x: each("^", x, 2.0),
    "hypot": lambda x, y: each("sqrt", each("+", each("^", x, 2.0), each("^", y, 2.0))),
    "inv": algebra.inverse,
    "kron": algebra.kronecker,
    "linspace": _spaced,
    "trace": lambda A: algebra.total(algebra.matrix(A).diagonal()),
    "pinv": numeric(lambda A: np.linalg.pinv(np.atleast_2d(A))),
    "det": numeric(lambda A: np.linalg.det(np.atleast_2d(A))),
    "expm": numeric(_exponential),
}
