"""Numbers that remember how they came from the script's named constants."""

import math
import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from encobs.common import limits
from encobs.common.errors import InputError

_ELEMENTARY = "sqrt exp log sin cos tan asin acos atan atan2 sinh cosh tanh"
FUNCTIONS: dict[str, Callable[..., float]] = {
    name: getattr(math, name) for name in _ELEMENTARY.split()
} | {"abs": abs}
_OPERATIONS = FUNCTIONS | {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}
_LONGEST = 300  # operations in one entry's formula
_COST_OF_TERM = 8
_work_left: ContextVar[list[int]] = ContextVar("work_left")


class Unworkable(Exception):
    """The statement is outside the language, or has no real value."""


@contextmanager
def bounded_work() -> Iterator[None]:
    token = _work_left.set([limits.SCRIPT_WORK])
    try:
        yield
    finally:
        _work_left.reset(token)


def spend(work: int) -> None:
    left = _work_left.get()
    left[0] -= work
    if left[0] < 0:
        raise InputError("The script computes too much. Keep only the lines that make the model.")


@dataclass(eq=False)
class Constant:
    name: str
    value: float
    line: int
    is_fixed: bool = False  # it also sets a size, or enters where no formula can follow


@dataclass(frozen=True, eq=False, slots=True)
class Term:
    """With no operands it is a constant itself, or else it has no formula that is short enough."""

    value: float
    constants: frozenset[Constant]
    operation: str = ""
    operands: tuple["Scalar", ...] = ()
    length: int = 1

    @property
    def is_too_long(self) -> bool:
        return self.length > _LONGEST

    def __float__(self) -> float:
        return self.value


Scalar = float | Term


def named(name: str, value: float, line: int) -> Term:
    return Term(value, frozenset([Constant(name, value, line)]))


def opaque(value: float, constants: frozenset[Constant]) -> Scalar:
    """A number that depends on constants in a way that no formula can follow."""
    return Term(value, constants, length=_LONGEST + 1) if constants else value


def fixed(scalar: Scalar) -> float:
    """The bare number. Its constants can no longer be edited, since it would not follow them."""
    for constant in scalar.constants if isinstance(scalar, Term) else ():
        constant.is_fixed = True
    return float(scalar)


def apply(operation: str, *operands: Scalar) -> Scalar:
    try:
        value = _OPERATIONS[operation](*map(float, operands))
    except ZeroDivisionError:
        raise Unworkable("it divides by zero") from None
    except OverflowError:
        raise Unworkable("a result is too large") from None
    except ValueError:
        raise Unworkable("a result is not a real number") from None
    terms = [operand for operand in operands if isinstance(operand, Term)]
    if not terms or (operation == "*" and 0 in operands) or (operation, operands[0]) == ("/", 0):
        return value
    neutral = {"+": 0, "-": 0, "*": 1, "/": 1, "^": 1}.get(operation)
    if operands[-1] == neutral or (operation in ("+", "*") and operands[0] == neutral):
        return terms[0]
    constants = terms[0].constants | terms[-1].constants
    spend(_COST_OF_TERM + len(constants) // 8)
    length = min(1 + sum(term.length for term in terms), _LONGEST + 1)
    return Term(value, constants, operation, operands if length <= _LONGEST else (), length)
