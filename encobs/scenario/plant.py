"""The `plant` section of a scenario."""

from types import SimpleNamespace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from encobs.common import limits
from encobs.common.errors import InputError
from encobs.numeric.arrays import Floats
from encobs.scenario import three_inertia
from encobs.scenario.constants import Constants, Formulas, OtherConstants, with_formulas_applied
from encobs.scenario.fields import (
    Bound,
    Duration,
    Limits,
    LongText,
    Matrix,
    Names,
    OneOrEach,
    Rows,
    Section,
    SensorNumbers,
    Step,
    Vector,
    Weight,
    one_of,
    real_within,
    suggest,
    whole_within,
)

FEEDBACKS = ("state", "estimate", "safe")


class Excitation(Section):
    """A signal added to u. `period` is a sine's period, or how long a random level is held."""

    kind: Annotated[str, one_of("step", "sine", "binary")]
    amplitude: OneOrEach = 1.0
    period: Duration = 20
    start: Step = 0


class Actual(Section):
    """Where the true plant is known to differ from the model."""

    constants: OtherConstants | None = None
    A: Matrix | None = None
    B: Matrix | None = None
    C: Matrix | None = None


class Plant(Section):
    time: Annotated[str, one_of("continuous", "discrete")]
    Ts: Annotated[float, real_within(1e-12, 1e9)]
    A: Matrix
    B: Matrix = ()
    C: Matrix
    D: Matrix | None = None
    k: Annotated[int, whole_within(0, limits.SENSORS)]
    x_ini: Vector | None = None
    z_ini: Vector | None = None
    K: Matrix | None = None
    Q: Weight = 1.0
    R: Weight = 1.0
    trusted: SensorNumbers = ()
    sensor_noise: Bound = 0.0
    disturbance: Bound = 0.0
    noise_shape: Annotated[str, one_of("uniform", "extreme", "gaussian")] = "uniform"
    noise_correlation: Matrix | None = None  # of [disturbance; sensor noise]
    sensor_range: Bound | None = None
    excitation: Excitation | None = None
    feedback: Annotated[str, one_of(*FEEDBACKS)] = "state"
    state_limits: Limits | None = None
    input_limits: Limits | None = None
    mismatch: Annotated[float, real_within(0, 0.9)] = 0.0
    actual: Actual | None = None
    state_names: Names | None = None
    state_units: Names | None = None
    input_names: Names | None = None
    sensor_names: Names | None = None
    sensor_units: Names | None = None
    source: LongText | None = None
    constants: Constants | None = None
    formulas: Formulas | None = None
    formulas_at: Constants | None = None

    @classmethod
    def _prepared(cls, data: dict[str, Any]) -> dict[str, Any]:
        return with_formulas_applied(three_inertia.with_three_inertia_spelt_out(data))

    @property
    def three_inertia(self) -> SimpleNamespace | None:
        """The constants as attributes, if the plant is the paper's drive."""
        is_drive = self.formulas == three_inertia.FORMULAS
        return SimpleNamespace(**self.constants) if is_drive and self.constants else None

    @property
    def n(self) -> int:
        return len(self.A)

    @property
    def m(self) -> int:
        return len(self.B[0]) if self.B else 0

    @property
    def p(self) -> int:
        return len(self.C)

    @property
    def is_fitted(self) -> bool:
        """Whether the noise came with the model, as it does from a fit."""
        return bool(self.noise_correlation)

    @property
    def is_steered(self) -> bool:
        """Whether the controller acts on an estimate, so that an attack can move the plant."""
        return self.feedback != "state"

    @property
    def is_as_modelled(self) -> bool:
        return not self.mismatch and self.actual in (None, Actual())

    @property
    def safe_sizes(self) -> Floats:
        """Infinite for a state with no limit."""
        return _filled(self.state_limits, self.n)

    @property
    def saturation(self) -> Floats:
        return _filled(self.input_limits, self.m)

    @property
    def trusted_indices(self) -> tuple[int, ...]:
        return tuple(number - 1 for number in self.trusted)

    @property
    def states(self) -> list[str]:
        return _labels(self.state_names, "x", self.n)

    @property
    def inputs(self) -> list[str]:
        return _labels(self.input_names, "u", self.m)

    @property
    def units_of_states(self) -> list[str]:
        return list(self.state_units or [""] * self.n)

    @property
    def units_of_sensors(self) -> list[str]:
        return list(self.sensor_units or [""] * self.p)

    @property
    def units_of_signals(self) -> list[str]:
        return [""] * self.m + self.units_of_sensors

    @property
    def sensors(self) -> list[str]:
        return _labels(self.sensor_names, "y", self.p)

    @property
    def signals(self) -> list[str]:
        return [*self.inputs, *self.sensors]

    def lengths(self) -> dict[str, tuple[int, str]]:
        """For each list field, how many entries it needs, and for what."""
        by_state = dict.fromkeys(
            ("x_ini", "disturbance", "Q", "state_limits", "state_names", "state_units"),
            (self.n, "state"),
        )
        by_sensor = dict.fromkeys(
            ("sensor_noise", "sensor_range", "sensor_names", "sensor_units"), (self.p, "sensor")
        )
        by_input = dict.fromkeys(("R", "input_limits", "input_names"), (self.m, "input"))
        return by_state | by_sensor | by_input

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._require_shapes()
        for name, (count, noun) in self.lengths().items():
            _require_length(name, getattr(self, name), count, noun)
        if self.excitation:
            _require_length("excitation.amplitude", self.excitation.amplitude, self.m, "input")
        _require_weight("Q", self.Q, self.n, definite=False)
        _require_weight("R", self.R, self.m, definite=True)
        require_sensors("trusted", self.trusted, self.p)
        self._require_k()
        self._require_noise()
        self._require_actual()
        return self

    def _require_shapes(self) -> None:
        n, m, p = self.n, self.m, self.p
        for name, count, limit, noun in (
            ("A", n, limits.STATES, "states"),
            ("B", m, limits.INPUTS, "inputs"),
            ("C", p, limits.SENSORS, "sensors"),
        ):
            if count > limit:
                raise InputError(f"has {count} {noun}; the limit is {limit}", name)
            if count == 0 and name != "B":
                raise InputError("is empty; it needs at least one row", name)
        _require_shape("A", self.A, n, n, "it must be square")
        if self.B:
            _require_shape("B", self.B, n, m, "it needs a row for each state")
        _require_shape("C", self.C, p, n, "it needs a column for each state")
        if self.D:
            _require_shape("D", self.D, p, m, "it needs a row a sensor and a column an input")
        if self.K:
            _require_shape("K", self.K, m, n, "it needs a row an input and a column a state")

    def _require_actual(self) -> None:
        actual, known = self.actual or Actual(), self.constants or {}
        for name, shape in (
            ("A", (self.n, self.n)),
            ("B", (self.n, self.m)),
            ("C", (self.p, self.n)),
        ):
            if matrix := getattr(actual, name):
                _require_shape(f"actual.{name}", matrix, *shape, "it needs the model's size")
        for name in actual.constants or ():
            if name not in known:
                hint = suggest(name, known) if known else "it has none"
                raise InputError(f"the model has no constant {name}; {hint}", "actual.constants")

    def _require_k(self) -> None:
        untrusted = self.p - len(self.trusted)
        if self.k > (largest := min(untrusted, self.p - 1)):
            raise InputError(
                f"is at most {largest}: it counts untrusted sensors, and one sensor must remain",
                "k",
            )

    def _require_noise(self) -> None:
        if self.sensor_range is not None and np.min(self.sensor_range) <= 0:
            raise InputError("must be positive", "sensor_range")
        if not self.noise_correlation:
            return
        name, size = "noise_correlation", self.n + self.p
        if self.noise_shape != "gaussian":
            raise InputError("only Gaussian noise can be correlated; remove this first", name)
        _require_shape(name, self.noise_correlation, size, size, "states, then sensors")
        matrix = np.array(self.noise_correlation)
        if not np.allclose(matrix, matrix.T, atol=1e-9) or not np.allclose(matrix.diagonal(), 1):
            raise InputError("must be symmetric, with ones on its diagonal", name)
        if np.linalg.eigvalsh(matrix).min() < -1e-7:
            raise InputError("must be positive semidefinite", name)


def weight_matrix(weight: float | tuple, size: int) -> Floats:
    values = np.array(weight, dtype=float)
    return values if values.ndim == 2 else np.diag(np.broadcast_to(values, size))


def require_sensors(field: str, numbers: tuple[int, ...], p: int) -> None:
    if numbers and numbers[-1] > p:
        raise InputError(f"there is no sensor {numbers[-1]}; the plant has 1 to {p}", field)


def _filled(given: float | tuple[float | None, ...] | None, count: int) -> Floats:
    entries = given if isinstance(given, tuple) else [given] * count
    return np.array([entry or np.inf for entry in entries], dtype=float)


def _labels(names: tuple[str, ...] | None, letter: str, count: int) -> list[str]:
    return [(names[i].strip() if names else "") or f"{letter}{i + 1}" for i in range(count)]


def _require_shape(name: str, matrix: Rows, rows: int, columns: int, why: str) -> None:
    shape = len(matrix), len(matrix[0])
    if shape != (rows, columns):
        raise InputError(f"is {shape[0]}×{shape[1]}, not {rows}×{columns}: {why}", name)


def _require_length(name: str, value: object, count: int, noun: str) -> None:
    if isinstance(value, tuple) and len(value) != count:
        raise InputError(f"has {len(value)} entries, but needs {count}: one a {noun}", name)


def _require_weight(name: str, weight: float | tuple, size: int, definite: bool) -> None:
    matrix = weight_matrix(weight, size)
    if matrix.shape != (size, size) or not np.allclose(matrix, matrix.T, atol=0):
        raise InputError(f"must be one weight, {size} weights, or a symmetric matrix", name)
    least = np.linalg.eigvalsh(matrix).min(initial=np.inf)
    if least <= 0 if definite else least < -1e-12 * np.abs(matrix).max():
        raise InputError(f"must be positive {'' if definite else 'semi'}definite", name)
