"""A matrix's entries as formulas in named constants: written with SymPy, read by our own parser.

SymPy never sees text, and never computes a value.
"""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from encobs.common import limits
from encobs.common.errors import InputError, excerpt
from encobs.readers.models.scripts.matlab_expressions import Parser
from encobs.readers.models.scripts.terms import (
    Constant,
    Scalar,
    Term,
    Unworkable,
    bounded_work,
    fixed,
)
from encobs.readers.models.scripts.workspace import Workspace

CONSTANT_NAME = re.compile(r"[^\W\d]\w{0,62}")
_ARITHMETIC = re.compile(r"[\w .,+*/^()-]+")


@lru_cache(maxsize=4096)
def evaluate_formula(formula: str, constants: tuple[tuple[str, float], ...]) -> float:
    workspace = Workspace()
    workspace.values = dict(constants)
    try:
        if not _ARITHMETIC.fullmatch(formula):
            raise Unworkable("it may hold only numbers, constants and elementary functions")
        with bounded_work():
            value = Parser(formula, workspace, scalars_only=True).results()[0]
    except (Unworkable, TypeError, LookupError, ValueError) as error:
        why = error if isinstance(error, Unworkable) else "a function has the wrong arguments"
        raise InputError(f"{excerpt(formula)} has no value: {why}") from None
    if not isinstance(value, float) or not abs(value) <= limits.MAGNITUDE:
        raise InputError(f"{excerpt(formula)} is past the limit of {limits.MAGNITUDE:g}")
    return float(f"{value:.15g}") + 0.0


def names_in(formulas: Mapping[str, str]) -> set[str]:
    return set(re.findall(rf"(?<![\w.]){CONSTANT_NAME.pattern}", " ".join(formulas.values())))


def write_formulas(matrices: Mapping[str, np.ndarray]) -> tuple[dict[str, float], dict[str, str]]:
    """The constants that can be edited, and a formula for each entry that follows them."""
    entries = {
        f"{name}({i + 1},{j + 1})": entry
        for name, matrix in matrices.items()
        for (i, j), entry in np.ndenumerate(matrix)
        if isinstance(entry, Term)
    }
    is_too_much = len(entries) > limits.FORMULAS
    for place, entry in entries.items():
        is_the_matrix = [c.name for c in entry.constants] == [place[0]] and not entry.operands
        if is_too_much or entry.is_too_long or is_the_matrix:
            fixed(entry)
    for _ in range(3):  # fixing one entry's constants changes the others' formulas
        names = _names(entries)
        if not names:
            break
        values = {name: constant.value for constant, name in names.items()}
        free = {place: e for place, e in entries.items() if not e.constants.isdisjoint(names)}
        formulas = {place: _text(entry, names) for place, entry in free.items()}
        faulty = [place for place in free if not _agrees(formulas[place], values, free[place])]
        if not faulty:
            used = names_in(formulas)
            return {name: value for name, value in values.items() if name in used}, formulas
        for place in faulty:
            fixed(free[place])
    return {}, {}


def _names(entries: Mapping[str, Term]) -> dict[Constant, str]:
    """A name that was given two values stands for two constants."""
    free = {c for entry in entries.values() for c in entry.constants if not c.is_fixed}
    names: dict[Constant, str] = {}
    for constant in sorted(free, key=lambda c: (c.line, c.name)):
        name = constant.name
        while name in names.values():
            name += f"_{constant.line}"
        if len(names) < limits.CONSTANTS and CONSTANT_NAME.fullmatch(name):
            names[constant] = name
    return names


def _agrees(formula: str, values: Mapping[str, float], entry: Term) -> bool:
    if len(formula) > limits.FORMULA_CHARACTERS:
        return False
    try:
        value = evaluate_formula(formula, tuple(values.items()))
    except InputError:
        return False
    return math.isclose(value, entry.value, rel_tol=1e-10)


def _text(entry: Term, names: Mapping[Constant, str]) -> str:
    import sympy
    from sympy.printing.str import StrPrinter

    class Printer(StrPrinter):
        def _print_Float(self, number: Any) -> str:
            return f"{float(number):.15g}"

    def expression(scalar: Scalar) -> Any:
        if not isinstance(scalar, Term) or scalar.constants.isdisjoint(names):
            value = float(scalar)
            return sympy.Integer(int(value)) if value in range(-99, 100) else sympy.Float(value, 17)
        if not scalar.operands:
            return sympy.Symbol(names[next(iter(scalar.constants))])
        a, *rest = map(expression, scalar.operands)
        match scalar.operation:
            case "+" | "-":
                return a + rest[0] if scalar.operation == "+" else a - rest[0]
            case "*" | "/":
                return a * rest[0] if scalar.operation == "*" else a / rest[0]
            case "^":  # SymPy would multiply out a tower of whole powers
                return sympy.Pow(a, rest[0], evaluate=a.is_Symbol)
            case "sqrt":
                return sympy.sqrt(a) if a.is_Symbol else sympy.Function("sqrt")(a)
        return sympy.Function(scalar.operation)(a, *rest)

    return Printer().doprint(expression(entry)).replace("**", "^")
