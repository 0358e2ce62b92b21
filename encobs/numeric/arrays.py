"""Names for the kinds of array in use."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Flags = NDArray[np.bool_]
# Python integers in an object array: exact at any size.
Integers = NDArray[Any]


def as_integers(whole_numbers: Floats) -> Integers:
    """Convert floats that hold whole numbers, exactly."""
    if whole_numbers.ndim == 1 and len(whole_numbers) < 64:  # a step's values
        return np.array(list(map(int, whole_numbers.tolist())), object)
    if np.abs(whole_numbers).max(initial=0) < 2.0**62:
        return whole_numbers.astype(np.int64).astype(object)
    return np.asarray(np.frompyfunc(int, 1, 1)(whole_numbers), dtype=object)


def integer_zeros(*shape: int) -> Integers:
    return np.zeros(shape, dtype=object)


def any_along(flags: Flags, axis: int) -> Flags:
    return np.logical_or.reduce(flags, axis)


def infinity_norm(matrix: Floats) -> float:
    """The largest absolute row sum, over a stack of matrices too."""
    return float(np.abs(matrix).sum(axis=-1).max(initial=0))


def quantised(values: Floats, gains: Floats | float) -> Integers:
    """⌈values·gains⌋."""
    return as_integers(np.rint(values * gains))


def square_root(covariance: Floats) -> Floats:
    """The symmetric root, which a singular covariance has too. It takes a stack as well."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))[..., None, :]) @ vectors.mT
