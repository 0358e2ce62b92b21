"""A plant's named constants, and the entries of its matrices that follow them."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import PlainValidator

from encobs.common import limits
from encobs.common.errors import InputError, excerpt, naming
from encobs.readers import CONSTANT_NAME, evaluate_formula, names_in
from encobs.scenario.fields import Rows, matrix_rows, real, suggest

_ENTRY = re.compile(r"([ABCD])\(([1-9][0-9]{0,2}), ?([1-9][0-9]{0,2})\)")
Value = TypeVar("Value")


class Named(Mapping[str, Value]):
    """A mapping that is immutable and hashable, as every part of a scenario is."""

    def __init__(self, entries: Mapping[str, Value]) -> None:
        self._entries = dict(entries)

    def __getitem__(self, name: str) -> Value:
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __hash__(self) -> int:
        return hash(frozenset(self._entries.items()))

    def __repr__(self) -> str:
        return repr(self._entries)


def _named(
    field: str, value: object, key: re.Pattern[str], most: int, read: Callable[[Any], Any]
) -> Named[Any]:
    if not isinstance(value, Mapping) or len(value) > most:
        raise InputError(f"must be a JSON object of at most {most:,} entries", field)
    entries = {}
    for name, item in value.items():
        if not isinstance(name, str) or not key.fullmatch(name):
            like = "A(2,1)" if key is _ENTRY else "mass or J1"
            raise InputError(f"{excerpt(name)} is not a name like {like}", field)
        with naming(f"{field}.{name}".lstrip(".")):
            entries[name] = read(item)
    return Named(entries)


def _formula(value: object) -> str:
    if not isinstance(value, str) or len(value) > limits.FORMULA_CHARACTERS:
        raise InputError(f"must be text of at most {limits.FORMULA_CHARACTERS:,} characters")
    return value


def _constants(field: str, value: object) -> Named[float]:
    return _named(field, value, CONSTANT_NAME, limits.CONSTANTS, real)


# `with_formulas_applied` has validated them.
Constants = Annotated[Mapping[str, float], PlainValidator(lambda value: value)]
Formulas = Annotated[Mapping[str, str], PlainValidator(lambda value: value)]


OtherConstants = Annotated[Mapping[str, float], PlainValidator(lambda value: _constants("", value))]


def with_constants(
    name: str, rows: Rows, formulas: Mapping[str, str], constants: Mapping[str, float]
) -> list[list[float]]:
    """The matrix of this name, with its formulas computed for other constants."""
    own = {place: text for place, text in formulas.items() if place[0] == name}
    return _computed([list(row) for row in rows], own, constants, None)


def with_formulas_applied(plant: dict[str, Any]) -> dict[str, Any]:
    """`formulas_at` holds the constants that the matrices were last computed with. It tells an
    edited constant, which the entries follow, from an edited matrix, which loses its formulas."""
    plant = dict(plant)
    given, texts, last = (plant.pop(n, None) for n in ("constants", "formulas", "formulas_at"))
    if given is None and texts is None:
        return plant
    constants = _constants("constants", {} if given is None else given)
    formulas = _named("formulas", {} if texts is None else texts, _ENTRY, limits.FORMULAS, _formula)
    before = None if last is None else _constants("formulas_at", last)
    _require_used(constants, formulas)
    kept: dict[str, str] = {}
    for name in "ABCD":
        if own := {place: text for place, text in formulas.items() if place[0] == name}:
            with naming(name):
                rows = [
                    list(row) for row in matrix_rows(() if plant.get(name) is None else plant[name])
                ]
            if before is None or _made_by(rows, own, before):
                plant[name] = (
                    rows if before == constants else _computed(rows, own, constants, before)
                )
                kept |= own
    used = names_in(kept)
    values = Named({name: value for name, value in constants.items() if name in used})
    return (
        plant | {"constants": values, "formulas": Named(kept), "formulas_at": values}
        if kept
        else plant
    )


def _require_used(constants: Mapping[str, float], formulas: Mapping[str, str]) -> None:
    used = names_in(formulas)
    for name in constants:
        if name not in used:
            known = [other for other in constants if other in used]
            hint = f"; {suggest(name, known)}" if known else ""
            raise InputError(f"no formula uses it{hint}", f"constants.{name}")


def _cell(place: str) -> tuple[int, int]:
    row, column = re.findall("[0-9]+", place)
    return int(row) - 1, int(column) - 1


def _made_by(rows: list[list[float]], formulas: Mapping[str, str], at: Mapping[str, float]) -> bool:
    values = tuple(at.items())
    try:
        return all(
            math.isclose(rows[i][j], evaluate_formula(text, values), rel_tol=1e-9)
            for (i, j), text in zip(map(_cell, formulas), formulas.values(), strict=True)
        )
    except (IndexError, InputError):
        return False


def _computed(
    rows: list[list[float]],
    formulas: Mapping[str, str],
    constants: Mapping[str, float],
    before: Mapping[str, float] | None,
) -> list[list[float]]:
    changed = [name for name in constants if before and before.get(name) != constants[name]]
    for place, text in formulas.items():
        i, j = _cell(place)
        with naming(f"constants.{changed[0]}" if changed else f"formulas.{place}"):
            if i >= len(rows) or j >= len(rows[i]):
                raise InputError(f"{place[0]} has no such entry")
            rows[i][j] = evaluate_formula(text, tuple(constants.items()))
    return rows
