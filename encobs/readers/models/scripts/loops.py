"""Which of a script's matrices make a plant, and which a closed loop around it."""

from itertools import islice, product

import numpy as np

from encobs.common.errors import InputError
from encobs.readers.common.variables import Variables, to_array
from encobs.readers.models.model import Choice, with_partners
from encobs.readers.models.scripts.terms import spend

_MOST_NAMES = 40


def matrices_in(values: Variables) -> dict[str, np.ndarray]:
    found = {}
    arrays = (item for item in values.items() if isinstance(item[1], np.ndarray | list))
    for name, value in islice(arrays, _MOST_NAMES):
        try:
            found[name] = np.atleast_2d(to_array(value))
        except InputError:
            continue
    return found


def named_plants(values: Variables) -> dict[str, Variables]:
    """Such as Ap with Bp, and perhaps Cp and Dp."""
    matrices, plants = matrices_in(values), {}
    for name, A in matrices.items():
        chosen = with_partners(Choice(A=name), values, [])
        is_paired = chosen.B != "B" and chosen.B in matrices
        if is_paired and len(A) == A.shape[1] and len(A) in matrices[chosen.B].shape:
            roles = {"A": name, "B": chosen.B, "C": chosen.C}
            roles["D"] = chosen.C.replace("C", "D", 1)
            plants[name] = {role: values[own] for role, own in roles.items() if own in values}
    return plants


def gain_of(closed: np.ndarray, plant: Variables, matrices: dict[str, np.ndarray]) -> str:
    """The name of the K for which `closed` is A ± BK, if there is one."""
    spend(1 + closed.size // 16)
    try:
        A, B = (np.atleast_2d(to_array(plant.get(role))) for role in "AB")
    except InputError:
        return ""
    if closed.size != A.size or np.array_equal(closed, A.ravel()):
        return ""
    B = B if len(B) == len(A) else B.T
    for (name, K), sign in product(matrices.items(), (1, -1)):
        spend(1)
        fits = (len(B), *K.shape) == (len(A), B.shape[1], A.shape[1])
        if fits and np.allclose(closed, (A + sign * B @ K).ravel(), 1e-12, 0):
            return name
    return ""
