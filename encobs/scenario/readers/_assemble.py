"""Named values to a `Model`: the role of each, and whether their shapes agree."""

import numpy as np

from encobs import limits
from encobs.errors import InputError, excerpt

from ._model import Model, Time
from ._scope import Scope, clean_name, listed, locate_plant, name_key
from ._variables import SIZE_LIMITS, Variables, shape_text


def assemble(variables: Variables, sensors: str = "C", notes: tuple[str, ...] = ()) -> Model:
    """Build a model from the variables, or from the one struct among them that holds A."""
    path, plant = locate_plant(variables)
    scope = Scope(plant, list(notes))
    if path:
        if path != "plant":
            scope.notes.append(f"The matrices were taken from {excerpt(path)}.")
        scope.inherit(variables)
    A = _state_matrix(scope)
    n = len(A)
    B = _matrix(scope, "B", rows=n)
    C = _sensor_matrix(scope, sensors, n)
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
    D, K = _feedthrough(scope, sensors, p, m), _gain(scope, m, n)
    x_ini = _initial_state(scope, n)
    Ts, time = _timing(scope)
    name = scope.get("name")
    names = {
        "state_names": scope.names("state_names", n, scope.labels("A")),
        "input_names": scope.names("input_names", m, scope.labels("B", of_rows=False)),
        "sensor_names": scope.names("sensor_names", p, scope.labels(sensors)),
    }
    scope.note_alternatives()
    title = clean_name(name) if isinstance(name, str) else ""
    return Model(A, B, C, D, K, x_ini, Ts, time, title or None, notes=tuple(scope.notes), **names)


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


def _state_matrix(scope: Scope) -> np.ndarray:
    A = _matrix(scope, "A")
    if A is None:
        raise InputError("It is empty.", "A")
    if A.shape[0] != A.shape[1]:
        raise InputError(f"It is {shape_text(A.shape)} but must be square.", "A")
    if len(A) > limits.STATES:
        raise InputError(f"It is {shape_text(A.shape)}. {SIZE_LIMITS}", "A")
    return A


def _sensor_matrix(scope: Scope, sensors: str, n: int) -> np.ndarray | None:
    C = _matrix(scope, sensors, columns=n)
    if C is None and name_key(sensors) != "c":
        raise InputError(
            f"There is no {excerpt(sensors)}; the file holds {listed(list(scope.variables))}."
        )
    return C


def _refuse_descriptor(scope: Scope, n: int) -> None:
    E = None if _is_constant(scope, "E", n, n) else scope.array("E")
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
    if isinstance(value, float | int) or (isinstance(value, np.ndarray) and value.size == 1):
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


def _feedthrough(scope: Scope, sensors: str, p: int | None, m: int | None) -> np.ndarray | None:
    # D_redundant goes with C_redundant.
    paired = "D" + sensors[1:]
    field = paired if sensors[:1] in "Cc" and scope.find(paired) else "D"
    D = None if _is_constant(scope, field, p, m) else scope.array(field)
    if D is None:
        return None
    if not D.any() and (D.size == 1 or name_key(sensors) != "c"):
        return np.zeros((p, m)) if p and m else np.atleast_2d(D)
    if field == "D" and name_key(sensors) != "c":
        scope.notes.append(f"D is not zero and was taken to belong to {excerpt(sensors)}.")
    return _fit(D, field, p, m) if p or m else np.atleast_2d(D)


def _gain(scope: Scope, m: int | None, n: int) -> np.ndarray | None:
    K = _matrix(scope, "K", m, n)
    if K is not None:
        scope.notes.append(
            "K is used as u = Kx. If it was designed for u = −Kx, as by lqr, negate it."
        )
    return K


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
    period = scope.array("Ts")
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
