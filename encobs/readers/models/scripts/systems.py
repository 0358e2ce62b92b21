"""State-space models and transfer functions as values of a script."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np

from encobs.common import limits
from encobs.readers.models.model import DELAY
from encobs.readers.models.scripts import algebra
from encobs.readers.models.scripts.algebra import array, each, matrix, numbers
from encobs.readers.models.scripts.terms import Term, Unworkable, spend

_RANK_TOLERANCE = 1e-10
UNIT = "time unit"  # a field of a `System`, in seconds


class System(dict[str, Any]):
    """A struct of A, B, C, D, `time` and perhaps `Ts`, which was made by `ss` or the like."""


def timing(period: Any) -> dict[str, Any]:
    """0 and None stand for continuous time; −1 and True for a period that is not given."""
    if period is None or period is False or (period is not True and numbers(period).item() == 0):
        return {"time": "continuous"}
    if period is True or numbers(period).item() == -1:
        return {"time": "discrete"}
    return {"time": "discrete", "Ts": numbers(period).item()}


def state_space(A: Any, B: Any, C: Any, D: Any = 0.0, period: Any = None) -> System:
    matrices = {name: array(value).copy() for name, value in zip("ABCD", (A, B, C, D), strict=True)}
    return System(matrices | timing(period))


def sampled(system: System, period: Any) -> System:
    """By zero-order hold."""
    from scipy.linalg import expm

    A, n = matrix(system["A"]), len(matrix(system["A"]))
    if system["time"] != "continuous":
        raise Unworkable("the model is discrete already")
    rows = each("*", algebra.joined([A, array(system["B"]).reshape(n, -1)], 1), period)
    block = algebra.filled([rows.shape[1]] * 2, 0.0)
    block[:n] = rows
    spend(8 * block.size)
    held = algebra.without_formulas(expm, block)
    steps = sum(system.get(DELAY, {}).values()) / numbers(period).item()
    if abs(steps - round(steps)) > 1e-9:
        raise Unworkable("its delay is no whole number of steps")
    delays = {"inputdelay": float(round(steps))} if steps else {}
    return System(system | {"A": held[:n, :n], "B": held[:n, n:], DELAY: delays} | timing(period))


@dataclass(frozen=True, eq=False)
class Transfer:
    """One input and one output. The coefficients run from the highest power down."""

    numerator: np.ndarray
    denominator: np.ndarray
    period: Any = None
    delays: Mapping[str, float] = field(default_factory=dict)  # by the property that gave each
    unit: float = 1.0

    @property
    def delay(self) -> float:
        return sum(self.delays.values())

    @classmethod
    def of(cls, numerator: Any, denominator: Any = 1.0, period: Any = None) -> "Transfer":
        polynomials = [matrix(numerator), matrix(denominator)]
        if any(min(polynomial.shape) != 1 for polynomial in polynomials):
            raise Unworkable("a transfer function's coefficients must be one row")
        top, bottom = (_without_leading_zeros(polynomial.ravel()) for polynomial in polynomials)
        if max(len(top), len(bottom)) > limits.STATES + 1:
            raise Unworkable(f"a transfer function's order is at most {limits.STATES}")
        return cls(top, bottom, period)

    def combined(self, operation: str, other: "Transfer") -> "Transfer":
        delay = self.delay + other.delay * {"*": 1, "/": -1}.get(operation, 0)
        if delay < 0 or (operation in "+-" and self.delay != other.delay):
            raise Unworkable("delays within a sum or a denominator are not followed")
        units = {
            part.unit for part in (self, other) if len(part.numerator) + len(part.denominator) > 2
        }
        if len(units) > 1:
            raise Unworkable("its parts differ in their unit of time")
        return replace(
            self._rational(operation, other),
            delays={"iodelay": delay} if delay else {},
            unit=max(units, default=self.unit),
        )

    def _rational(self, operation: str, other: "Transfer") -> "Transfer":
        (a, b), (c, d) = ((part.numerator, part.denominator) for part in (self, other))
        period = other.period if self.period is None else self.period
        if operation in "*/":
            c, d = (c, d) if operation == "*" else (d, c)
            return Transfer.of(algebra.convolve(a, c), algebra.convolve(b, d), period)
        if len(b) != len(d) or (b != d).any():
            a, c, b = algebra.convolve(a, d), algebra.convolve(c, b), algebra.convolve(b, d)
        length = max(len(a), len(c))
        return Transfer.of(each(operation, _padded(a, length), _padded(c, length)), b, period)


def _without_leading_zeros(polynomial: np.ndarray) -> np.ndarray:
    first = next((i for i, entry in enumerate(polynomial) if float(entry)), len(polynomial) - 1)
    numbers(polynomial[:first])  # a constant that is zero there sets the order
    return polynomial[first:]


def _padded(polynomial: np.ndarray, length: int) -> np.ndarray:
    return np.concatenate([algebra.filled([length - len(polynomial)], 0.0), polynomial])


def in_lags(numerator: Any, denominator: Any, period: Any = True) -> Transfer:
    """From coefficients of rising powers of z⁻¹."""
    rows = [matrix(numerator).ravel(), matrix(denominator).ravel()]
    length = max(map(len, rows))
    top, bottom = (_padded(row[::-1], length)[::-1] for row in rows)
    return Transfer.of(top, bottom, period)


def delayed(exponent: Transfer) -> Transfer:
    """exp(−Ts)."""
    top, bottom = numbers(exponent.numerator), numbers(exponent.denominator)
    is_plain = (len(top), len(bottom)) == (2, 1) and not (
        top[1] or exponent.period or exponent.delay
    )
    if not is_plain or top[0] / bottom[0] > 0:
        raise Unworkable("only delays of the form exp(-T*s) are followed")
    return replace(Transfer.of(1.0), delays={"iodelay": float(-top[0] / bottom[0])})


def as_transfer(value: Any) -> Transfer:
    return value if isinstance(value, Transfer) else Transfer.of(array(value).item())


def transfer_arithmetic(operation: str, first: Any, second: Any) -> Transfer:
    if operation != "^":
        return as_transfer(first).combined(operation, as_transfer(second))
    count = algebra.whole(second)
    algebra.require_small(abs(count))
    step = "*" if count > 0 else "/"
    return reduce(lambda a, b: a.combined(step, b), [first] * abs(count), Transfer.of(1.0))


def from_roots(zeros: Any, poles: Any, gain: Any, period: Any = None) -> Transfer:
    def polynomial(roots: Any) -> np.ndarray:
        factors = ([1.0, each("*", -1.0, root)] for root in array(roots).flat)
        return reduce(algebra.convolve, factors, array([1.0]))

    return Transfer.of(each("*", gain, polynomial(zeros)), polynomial(poles), period)


def controller_form(transfer: Transfer) -> System:
    """What `tf2ss` gives."""
    n, lead = len(transfer.denominator) - 1, transfer.denominator[0]
    if len(transfer.numerator) > n + 1:
        raise Unworkable("the transfer function has more zeros than poles")
    a = each("/", transfer.denominator[1:], lead)
    b = each("/", _padded(transfer.numerator, n + 1), lead)
    A = algebra.identity(n, n, -1)
    A[:1] = each("*", -1.0, a)
    C = each("-", b[1:], each("*", b[0], a))
    return state_space(A, algebra.identity(n, 1), C[None], matrix(b[0]), transfer.period)


class TransferMatrix(list[list[Transfer]]):
    """A row for each output."""


def transfer_matrix(numerators: Any, denominators: Any, period: Any = None) -> Any:
    """From coefficients that are nested as rows, columns and powers; or from one row of them, or
    from a row for each output over one denominator."""

    def is_polynomial(value: Any) -> bool:
        return isinstance(value, float | Term) or np.ndim(value[0]) == 0

    def grid(value: Any) -> list[list[Any]]:
        if is_polynomial(value):
            return [[value]]
        return [[row] if is_polynomial(row) else list(row) for row in value]

    tops, bottoms = grid(numerators), grid(denominators)
    algebra.require_small(len(tops), len(tops[0]), limits.STATES)
    if len(bottoms) == len(bottoms[0]) == 1:
        bottoms = [bottoms[0] * len(row) for row in tops]
    rows = [
        [Transfer.of(top, bottom, period) for top, bottom in zip(*pair, strict=True)]
        for pair in zip(tops, bottoms, strict=True)
    ]
    return rows[0][0] if len(rows) == len(rows[0]) == 1 else TransferMatrix(rows)


def realised(model: Any) -> System:
    """A transfer function gets states that its outputs can all see."""
    if isinstance(model, System):
        return model
    if isinstance(model, TransferMatrix):
        return _minimal(model)
    if not isinstance(model, Transfer):
        raise Unworkable("it is not a model")
    if len(model.denominator) < 2:
        raise Unworkable("the transfer function has no poles")
    dual = controller_form(model)
    matrices = {"A": dual["A"].T, "B": dual["C"].T, "C": dual["B"].T}
    return System(dual | matrices | {DELAY: model.delays, UNIT: model.unit})


def _minimal(rows: Sequence[Sequence[Transfer]]) -> System:
    """Entries with a common denominator share their states, so the sensors can check each other."""
    from scipy.linalg import matrix_balance

    if len({len(row) for row in rows}) > 1:
        raise Unworkable("its rows differ in length")
    first = rows[0][0]
    if any((one.delay, one.unit) != (first.delay, first.unit) for row in rows for one in row):
        raise Unworkable("its entries differ in their delays, or their unit of time")
    parts = [controller_form(entry) for row in rows for entry in row]
    A, B, C, D = (numbers(algebra.block_diagonal(*(p[name] for p in parts))) for name in "ABCD")
    spread = np.tile(np.eye(len(rows[0])), (len(rows), 1))
    gather = np.kron(np.eye(len(rows)), np.ones(len(rows[0])))
    A, T = matrix_balance(A, permute=False)
    B, C = np.linalg.solve(T, B @ spread), gather @ C @ T
    Q = _reached(A, B)
    A, B, C = Q.T @ A @ Q, Q.T @ B, C @ Q
    Q = _reached(A.T, C.T)
    period = next((entry.period for row in rows for entry in row if entry.period), None)
    system = state_space(Q.T @ A @ Q, Q.T @ B, C @ Q, gather @ D @ spread, period)
    return System(system | {DELAY: first.delays, UNIT: first.unit})


def _reached(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the span of B, AB, A²B and so on."""
    lengths = np.linalg.norm(B, axis=0)
    basis, new = np.zeros((len(A), 0)), B[:, lengths > 0] / lengths[lengths > 0]
    scale = np.linalg.norm(A) or 1.0
    while new.size and basis.shape[1] < len(A):
        for _ in range(2):
            new = new - basis @ (basis.T @ new)
        directions, sizes, _ = np.linalg.svd(new, full_matrices=False)
        new = directions[:, sizes > _RANK_TOLERANCE]
        basis, new = np.hstack([basis, new]), A @ new / scale
    return basis if basis.shape[1] < len(A) else np.eye(len(A))
