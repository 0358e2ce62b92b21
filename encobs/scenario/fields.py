"""The kinds of value in a scenario, each validated once, on the way in."""

import difflib
import math
import sys
from collections.abc import Callable, Collection, Iterable
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PlainValidator, model_validator

from encobs.common import limits
from encobs.common.errors import InputError, excerpt
from encobs.scenario.expressions import NUMBER, evaluate, normalise

Row = tuple[float, ...]
Rows = tuple[Row, ...]


class Section(BaseModel):
    """Immutable and hashable, so that a section can key a cache."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @classmethod
    def _prepared(cls, data: dict[str, Any]) -> dict[str, Any]:
        return data

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_fields(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        data = cls._prepared(data)
        for name in data:
            if name not in cls.model_fields:
                raise InputError(
                    f"unknown field {excerpt(name)}; {suggest(name, cls.model_fields)}"
                )
        return {name: value for name, value in data.items() if value is not None}


def suggest(name: object, known: Iterable[str]) -> str:
    by_lower = {option.lower(): option for option in known}
    nearest = difflib.get_close_matches(str(name)[:50].lower(), by_lower, n=1, cutoff=0.5)
    if nearest:
        return f"did you mean “{by_lower[nearest[0]]}”?"
    return "use one of " + ", ".join(by_lower.values())


def exact(value: float | str) -> Fraction:
    """A float stands for the decimal that it prints as."""
    return evaluate(value) if isinstance(value, str) else Fraction(str(value))


def _scalar(value: object) -> Fraction:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, int | float | str | Fraction):
        raise InputError(f"expected a number, not {_describe(value)}")
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{'NaN' if math.isnan(value) else 'infinity'} is not a finite number")
    return Fraction(value) if isinstance(value, int | Fraction) else exact(value)


def _describe(value: object) -> str:
    kinds = {dict: "an object", list: "a list", tuple: "a list", type(None): "null"}
    return kinds.get(type(value)) or excerpt(value)


def real(value: object, largest: float = limits.MAGNITUDE) -> float:
    number = value if isinstance(value, float) and math.isfinite(value) else _scalar(value)
    if not -largest <= number <= largest:
        raise InputError(f"the size of a number here is at most {largest:g}")
    return float(number) + 0.0  # turns −0.0 into 0.0


def plain_real(value: object, largest: float = limits.MAGNITUDE) -> float:
    """For the entries of long lists, where reading expressions would take too long."""
    if isinstance(value, str):
        raise InputError(f"expected a number without quotes, not {excerpt(value)}")
    return real(value, largest)


def real_within(low: float, high: float) -> PlainValidator:
    def validate(value: object) -> float:
        number = real(value, sys.float_info.max)
        if not low <= number <= high:
            raise InputError(f"must lie between {low:g} and {high:g}, not {number:g}")
        return number

    return PlainValidator(validate)


def whole(value: object, low: int, high: int) -> int:
    number = _scalar(value)
    if number.denominator != 1:
        raise InputError(f"must be a whole number, not {excerpt(value)}")
    if not low <= number <= high:
        top = f"{high:,}" if high < 1 << 40 else f"2^{high.bit_length() - 1}"
        raise InputError(f"must lie between {low:,} and {top}")
    return int(number)


def whole_within(low: int, high: int) -> PlainValidator:
    return PlainValidator(lambda value: whole(value, low, high))


def big_integer(low: int) -> PlainValidator:
    """Kept as text: browsers and JSON readers round large numbers."""

    def validate(value: object) -> str:
        if isinstance(value, float) and abs(value) > 2**53:
            raise InputError('a number this large loses digits; write it as text, like "2^109-31"')
        number = whole(value, low, 1 << limits.MODULUS_BITS)
        return value.strip() if isinstance(value, str) else str(number)

    return PlainValidator(validate)


def exact_within(low: float, high: float) -> PlainValidator:
    """Kept as a number where it was a decimal that a float prints back, else as the text."""

    def validate(value: object) -> float | str:
        number = _scalar(value)
        if not exact(low) <= number <= exact(high):
            raise InputError(f"must lie between {low:g} and {high:g}")
        is_expression = isinstance(value, str) and not NUMBER.fullmatch(normalise(value))
        if is_expression or exact(float(number)) != number:
            return str(value).strip()
        return float(number)

    return PlainValidator(validate)


def sequence(
    value: object, longest: int, entry: Callable[[Any], Any], noun: str = "entry"
) -> tuple:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        raise InputError(f"expected a list, not {_describe(value)}")
    if len(value) > longest:
        raise InputError(f"has {len(value):,} entries; the limit is {longest:,}")
    entries = []
    for index, item in enumerate(value, 1):
        try:
            entries.append(entry(item))
        except InputError as error:
            joint = ", " if error.reason.startswith("column") else ": "
            raise InputError(f"{noun} {index}{joint}{error.reason}") from None
    return tuple(entries)


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _vector(value: object) -> Row:
    return sequence(value, limits.STATES * limits.SENSORS, plain_real)


def matrix_rows(value: object) -> Rows:
    rows = sequence(
        value,
        limits.MATRIX_SIDE,
        lambda r: sequence(r, limits.MATRIX_SIDE, plain_real, "column"),
        "row",
    )
    for index, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(f"row {index} has {len(row)} entries, but row 1 has {len(rows[0])}")
    return rows


def _one_or_each(value: object) -> float | Row:
    return _vector(value) if _is_list(value) else real(value)


def _bound(value: object) -> float | Row:
    bound = _one_or_each(value)
    if np.min(bound, initial=0) < 0:
        raise InputError("a bound cannot be negative")
    return bound


def _limit(value: object) -> float | None:
    if value is not None and (size := real(value)) <= 0:
        raise InputError("a limit must be positive")
    return None if value is None else size


def _limits(value: object) -> float | tuple[float | None, ...] | None:
    return sequence(value, limits.STATES, _limit) if _is_list(value) else _limit(value)


def _weight(value: Any) -> float | Row | Rows:
    return (
        matrix_rows(value)
        if _is_list(value) and len(value) and _is_list(value[0])
        else _bound(value)
    )


def _text(value: object, longest: int = limits.NAME_CHARACTERS) -> str:
    if not isinstance(value, str):
        raise InputError(f"expected text, not {_describe(value)}")
    if len(value) > longest:
        raise InputError(f"has {len(value):,} characters; the limit is {longest:,}")
    # Control characters and lone surrogates break terminals, headers and encoders.
    return "".join(
        " " if c < " " or "\x7f" <= c <= "\x9f" or "\ud800" <= c <= "\udfff" else c for c in value
    )


def _sensor_numbers(value: object) -> tuple[int, ...]:
    def number(item: object) -> int:
        if _scalar(item) < 1:
            raise InputError("sensors count from 1")
        return whole(item, 1, 10**6)

    return tuple(sorted(set(sequence(value, limits.SENSORS, number))))


def _step(value: object) -> int:
    if type(value) is int and 0 <= value <= limits.STEPS:  # the quick way, for long lists
        return value
    return whole(value, 0, limits.STEPS)


def require_option(value: object, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        hint = suggest(value if isinstance(value, str) else "", options)
        raise InputError(f"{_describe(value)} is not known; {hint}")
    return value


def one_of(*options: str) -> PlainValidator:
    return PlainValidator(lambda value: require_option(value, options))


Vector = Annotated[Row, PlainValidator(_vector)]
Matrix = Annotated[Rows, PlainValidator(matrix_rows)]
OneOrEach = Annotated[float | Row, PlainValidator(_one_or_each)]
Bound = Annotated[float | Row, PlainValidator(_bound)]
Limits = Annotated[float | tuple[float | None, ...], PlainValidator(_limits)]
Weight = Annotated[float | Row | Rows, PlainValidator(_weight)]
Text = Annotated[str, PlainValidator(_text)]
LongText = Annotated[str, PlainValidator(lambda value: _text(value, 5 * limits.NAME_CHARACTERS))]
Names = Annotated[
    tuple[str, ...], PlainValidator(lambda value: sequence(value, limits.LOG_COLUMNS, _text))
]
SensorNumbers = Annotated[tuple[int, ...], PlainValidator(_sensor_numbers)]
Step = Annotated[int, whole_within(0, limits.STEPS)]
Duration = Annotated[int, whole_within(1, limits.STEPS)]
Notes = Annotated[tuple[LongText, ...], Field(max_length=20)]
Steps = Annotated[
    tuple[int, ...], PlainValidator(lambda value: sequence(value, limits.STEPS, _step))
]
