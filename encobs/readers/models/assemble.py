"""Named values to a `Model`: the role of each, and whether their shapes agree."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from encobs.common import limits
from encobs.common.errors import InputError, excerpt
from encobs.readers.common.names import clean_name, listed, name_key
from encobs.readers.common.variables import (
    SIZE_LIMITS,
    SavedModel,
    Unreadable,
    Variables,
    shape_text,
)
from encobs.readers.models import transfer
from encobs.readers.models.model import DELAY, Choice, Model, Time, with_partners
from encobs.readers.models.scope import Scope, locate_plant
from encobs.readers.models.scripts.formulas import write_formulas
from encobs.readers.models.scripts.properties import with_saved_properties
from encobs.readers.models.scripts.terms import Term, fixed


def assemble(variables: Variables, choice: Choice, notes: Sequence[str] = ()) -> Model:
    """Build a model from the variables, or from the one struct among them that holds A."""
    path, plant = locate_plant(variables, choice)
    scope = Scope(plant, list(notes))
    matrices = (scope.find(choice.A) is None and transfer.realisation(plant)) or {}
    if isinstance(plant, SavedModel):
        plant = with_saved_properties(plant, matrices)
    else:
        plant = plant | matrices
    scope = Scope(plant, [*notes, *[transfer.NOTE] * bool(matrices)])
    if path:
        if path != "plant":
            scope.notes.append(f"The matrices were taken from {excerpt(path)}.")
        scope.inherit(variables)
    choice = with_partners(choice, plant, scope.notes)
    A, sensors = _state_matrix(scope, choice.A), choice.C
    n = len(A)
    B = _chosen_matrix(scope, "B", choice.B, rows=n)
    C = _chosen_matrix(scope, "C", sensors, columns=n)
    m, p = (None if B is None else B.shape[1]), (None if C is None else len(C))
    if B is None:
        scope.notes.append("There is no B, so the plant has no inputs.")
    for count, limit, field in ((m, limits.INPUTS, "B"), (p, limits.SENSORS, sensors)):
        if count is not None and count > limit:
            raise InputError(
                f"It has {count} {'columns' if field == 'B' else 'rows'}. {SIZE_LIMITS}", field
            )
    _check_state_order(scope, sensors, n)
    _refuse_descriptor(scope, n)
    feedthrough = _feedthrough_name(scope, sensors)
    D = _feedthrough(scope, feedthrough, sensors, p, m)
    has_gain = m and not _is_made_from(scope, "K", choice.A, choice.B)
    K = _optional(scope, "K", lambda: _matrix(scope, "K", m, n)) if has_gain else None
    x_ini = _optional(scope, "The initial state", lambda: _initial_state(scope, n))
    Ts, time = _timing(scope)
    if Ts and time is None and _is_made_from(scope, "Ts", choice.A):
        time = "discrete"
        scope.notes.append("A is made from the sampling time, so it was taken as discrete.")
    made = {"A": (choice.A, A), "B": (choice.B, B), "C": (sensors, C), "D": (feedthrough, D)}
    constants, formulas = _formulas(scope, made)
    name = scope.get("name")
    names: dict[str, Any] = {
        "state_names": scope.names("state_names", n, scope.labels("A")),
        "input_names": scope.names("input_names", m, scope.labels("B", of_rows=False)),
        "sensor_names": scope.names("sensor_names", p, scope.labels(sensors)),
    }
    scope.note_alternatives()
    title = clean_name(name) if isinstance(name, str) else ""
    model = Model(A, B, C, D, K, x_ini, Ts, time, title or None, notes=tuple(scope.notes))
    if isinstance(delay := plant.get(DELAY), float) and delay:
        model = replace(model, delay=delay)
    return replace(model, constants=constants or None, formulas=formulas or None, **names)


def _optional(scope: Scope, name: str, read: Callable[[], np.ndarray | None]) -> np.ndarray | None:
    """What the plant can do without never stands in its way."""
    try:
        return read()
    except InputError as error:
        instead = " The controller is an LQR with unit weights." * (name == "K")
        scope.notes.append(f"{name} was left out. {error.reason}{instead}")
        return None


def _is_made_from(scope: Scope, field: str, *matrices: str) -> bool:
    """Whether a script used this number in these matrices, as it would a motor's constant K."""
    number = scope.get(field)
    return isinstance(number, Term) and any(
        isinstance(entry, Term) and number.constants <= entry.constants
        for name in matrices
        if isinstance(value := scope.get(name), Term | list | np.ndarray)
        for entry in np.array(value, object).flat
    )


def _formulas(
    scope: Scope, made: dict[str, tuple[str, np.ndarray | None]]
) -> tuple[dict[str, float], dict[str, str]]:
    """`made` has the variable and the value of each matrix."""
    entries = {
        role: terms
        for role, (name, matrix) in made.items()
        if matrix is not None and (role != "D" or matrix.any())
        if (terms := scope.terms(name, matrix.shape)) is not None
    }
    if isinstance(period := scope.get("Ts"), Term):
        fixed(period)  # the plant's own Ts would not follow it
    constants, formulas = write_formulas(entries)
    terms_used = (term for matrix in entries.values() for term in matrix.flat)
    named = {c.name for term in terms_used if isinstance(term, Term) for c in term.constants}
    if frozen := sorted(named - set(constants) - set(made) - {scope.find("Ts")}):
        scope.notes.append(f"No formula follows {listed(frozen)}, so they cannot be edited.")
    return constants, formulas


def _matrix(
    scope: Scope, field: str, rows: int | None = None, columns: int | None = None
) -> np.ndarray | None:
    array = None if _is_constant(scope, field, rows, columns) else scope.array(field)
    return None if array is None else _fit(array, field, rows, columns)


def _fit(array: np.ndarray, field: str, rows: int | None, columns: int | None) -> np.ndarray:
    """Check a shape. Only a 1-D array, which has no orientation of its own, is turned to fit."""

    def fits(matrix: np.ndarray) -> bool:
        return rows in (None, matrix.shape[0]) and columns in (None, matrix.shape[1])

    matrix = np.atleast_2d(array)
    if fits(matrix):
        return matrix
    if array.ndim < 2 and fits(matrix.T):
        return matrix.T
    if rows is not None and columns is not None:
        need = f"be {rows}×{columns} to match the other matrices"
    else:
        need = f"have {rows or columns} {'rows' if rows else 'columns'}, as A has"
    hint = " Is it transposed?" if fits(matrix.T) else ""
    raise InputError(f"It is {shape_text(matrix.shape)} but must {need}.{hint}", field)


def _state_matrix(scope: Scope, name: str) -> np.ndarray:
    A = _matrix(scope, name)
    if A is None:
        raise InputError("It is empty.", "A")
    if A.shape[0] != A.shape[1]:
        raise InputError(f"It is {shape_text(A.shape)} but must be square.", "A")
    if len(A) > limits.STATES:
        raise InputError(f"It is {shape_text(A.shape)}. {SIZE_LIMITS}", "A")
    return A


def _chosen_matrix(
    scope: Scope, role: str, name: str, rows: int | None = None, columns: int | None = None
) -> np.ndarray | None:
    matrix = _matrix(scope, name, rows, columns)
    if matrix is None and name_key(name) != role.lower():
        raise InputError(
            f"There is no {excerpt(name)}; the file holds {listed(list(scope.variables))}."
        )
    return matrix


def _refuse_descriptor(scope: Scope, n: int) -> None:
    E = None if _is_constant(scope, "E", n, n) else _optional(scope, "E", lambda: scope.array("E"))
    if E is None or np.array_equal(np.atleast_2d(E), np.eye(n)):
        return
    if np.atleast_2d(E).shape == (n, n):
        raise InputError(
            "This is a descriptor model, E dx/dt = Ax + Bu, and the observer needs E = I. "
            "If E is invertible, save E\\A and E\\B as A and B, without E.",
            "E",
        )
    scope.notes.append("E was not used: it does not have the shape of a descriptor matrix.")


def _is_constant(scope: Scope, field: str, rows: int | None, columns: int | None) -> bool:
    """Whether the match is a physical constant, such as a spring's k beside an upper-case A."""
    value = scope.get(field)
    if not scope.is_stray(field) or {rows, columns} <= {1, None}:
        return False
    if isinstance(value, float | int | Term) or (isinstance(value, np.ndarray) and value.size == 1):
        if not isinstance(value, Term):  # a script's constants are shown as such
            scope.notes.append(f"The constant “{field.lower()}” was not taken as {field}.")
        return True
    return False


def _check_state_order(scope: Scope, sensors: str, n: int) -> None:
    """Matrices are read by position, so labels in another order must not pass unnoticed."""
    numbered = tuple(f"x{i + 1}" for i in range(n))
    states = scope.labels("A") or scope.labels("A", of_rows=False) or numbered
    for field, of_rows in (("A", False), ("B", True), (sensors, False), ("K", False)):
        labels = scope.labels(field, of_rows)
        if labels != states and sorted(labels) == sorted(states):
            raise InputError(
                f"Its {'rows' if of_rows else 'columns'} are {listed(list(labels))}. "
                f"Put them in the order of the states: {listed(list(states))}.",
                field,
            )


def _feedthrough_name(scope: Scope, sensors: str) -> str:
    """D_redundant goes with C_redundant."""
    paired = "D" + sensors[1:]
    return paired if sensors[:1] in "Cc" and scope.find(paired) else "D"


def _feedthrough(
    scope: Scope, field: str, sensors: str, p: int | None, m: int | None
) -> np.ndarray | None:
    D = None if _is_constant(scope, field, p, m) else scope.array(field)
    if D is None:
        return None
    if not D.any() and (D.size == 1 or name_key(sensors) != "c"):
        return np.zeros((p, m)) if p and m else np.atleast_2d(D)
    if field == "D" and name_key(sensors) != "c":
        scope.notes.append(f"D is not zero and was taken to belong to {excerpt(sensors)}.")
    return _fit(D, field, p, m) if p or m else np.atleast_2d(D)


def _initial_state(scope: Scope, n: int) -> np.ndarray | None:
    x_ini = scope.array("x_ini")
    if x_ini is None:
        return None
    if x_ini.size != n or max(x_ini.shape, default=1) != n:
        shape = shape_text(np.atleast_2d(x_ini).shape)
        raise InputError(f"It is {shape} but must be a vector of {n} states.", "x_ini")
    return x_ini.ravel()


def _timing(scope: Scope) -> tuple[float | None, Time | None]:
    time = _stated_time(scope.get("time"))
    is_unknown = isinstance(scope.get("Ts"), Unreadable)
    period = _optional(scope, "Ts", lambda: scope.array("Ts")) if is_unknown else scope.array("Ts")
    if period is not None and period.size != 1:
        raise InputError("It must be one number, the sampling time in seconds.", "Ts")
    Ts = None if period is None else float(period.item())
    if Ts in (0, -1):  # MATLAB's marks for continuous time and for an unspecified period
        implied: Time = "continuous" if Ts == 0 else "discrete"
        if time not in (None, implied):
            raise InputError(f"It is {Ts:g}, which means {implied} time, but time is {time}.", "Ts")
        return None, implied
    if Ts is not None and Ts < 0:
        raise InputError(f"It is {Ts:g}; a sampling time is positive.", "Ts")
    return Ts, time


def _stated_time(value: object) -> Time | None:
    if not isinstance(value, str):
        return None  # a workspace's `time` is usually a vector of instants
    word = name_key(value).removesuffix(".").removesuffix("time")
    if word not in ("continuous", "discrete", ""):
        raise InputError(f"{excerpt(value)} is neither “continuous” nor “discrete”.", "time")
    return None if not word else "continuous" if word == "continuous" else "discrete"
