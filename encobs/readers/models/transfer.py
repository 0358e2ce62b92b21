"""A transfer function that a file or an object gives by its coefficients."""

from typing import Any

import numpy as np

from encobs.common.errors import InputError, naming
from encobs.readers.common.variables import Variables, to_array
from encobs.readers.models.scripts import systems
from encobs.readers.models.scripts.terms import Unworkable, bounded_work

NOTE = "The model is a transfer function, so its states have no physical meaning."
_NAMES = (("num", "den"), ("numerator", "denominator"))


def realisation(variables: Variables) -> Variables | None:
    """A, B, C and D, if the variables hold a numerator and a denominator."""
    by_key = {name.lower(): value for name, value in variables.items()}
    names = next((pair for pair in _NAMES if by_key.keys() >= set(pair)), None)
    if names is None:
        return None
    try:
        with bounded_work(), np.errstate(all="ignore"):
            top, bottom = (_coefficients(name, by_key[name]) for name in names)
            system = systems.realised(systems.transfer_matrix(top, bottom))
    except InputError:
        raise
    except Unworkable as error:
        raise InputError(f"It cannot be used: {error}.", names[1]) from None
    except (ValueError, LookupError):
        raise InputError(f"It does not fit {names[0]}, or is empty.", names[1]) from None
    return {name: system[name] for name in "ABCD"}


def _coefficients(name: str, value: Any, depth: int = 0) -> Any:
    """Polynomials of several lengths may be nested by output, and then by input."""
    of_objects = isinstance(value, np.ndarray) and value.dtype.kind == "O" and value.ndim > 0
    items = list(value) if of_objects or isinstance(value, list | tuple) else []
    if items and depth < 2 and all(isinstance(i, list | tuple | np.ndarray) for i in items):
        return [_coefficients(name, item, depth + 1) for item in items]
    with naming(name):
        numbers = np.atleast_1d(to_array(value))
    entries = value if of_objects else numbers  # a script's terms keep their constants
    return entries.ravel() if 1 in numbers.shape else entries
