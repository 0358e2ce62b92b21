"""What a script sets on a model beside its matrices. Each is followed, or it stops the import."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from encobs.common.errors import InputError, excerpt
from encobs.readers.common.variables import SavedModel, Variables
from encobs.readers.models.model import DELAY
from encobs.readers.models.scripts.algebra import array, each, numbers
from encobs.readers.models.scripts.systems import UNIT, System, Transfer, TransferMatrix, timing
from encobs.readers.models.scripts.terms import Term, Unworkable, bounded_work

_LABELS = ("name", "names", "unit", "units", "group", "labels", "notes", "userdata")
_SHORT_LABELS = ("u", "y", "inputs", "outputs", "states", "scaled")
_DELAYS = ("inputdelay", "outputdelay", "iodelay")
_SECONDS = {"nanosecond": 1e-9, "microsecond": 1e-6, "millisecond": 1e-3, "second": 1.0}
_SECONDS |= {"minute": 60.0, "hour": 3600.0, "day": 86400.0, "week": 604800.0}


class Spoils(Unworkable):
    """The statement changes a model in a way that is not followed."""


def is_model(value: object) -> bool:
    return isinstance(value, System | Transfer | TransferMatrix)


def is_label(name: str) -> bool:
    key = name.lower()
    return key in _SHORT_LABELS or (key.endswith(_LABELS) and not key.startswith("time"))


def with_properties(model: Any, properties: Mapping[str, Any]) -> Any:
    if isinstance(model, TransferMatrix):
        return TransferMatrix([with_properties(one, properties) for one in row] for row in model)
    for name, value in properties.items():
        if not is_label(name):
            model = _with_property(model, name, value)
        elif isinstance(model, System):
            model = System(model | {name: value})
    return model


def _with_property(model: System | Transfer, name: str, value: Any) -> System | Transfer:
    key = name.lower()
    if key in _DELAYS:
        if np.ptp(delays := numbers(value)) or delays.min() < 0:
            raise Spoils("only a delay that all signals share, of 0 or more, is followed")
        given = model.get(DELAY, {}) if isinstance(model, System) else model.delays
        changes: Any = {**given, key: float(delays.flat[0])}
        if isinstance(model, System):
            return System(model | {DELAY: changes})
        return replace(model, delays=changes)
    if key == "timeunit" and (unit := _SECONDS.get(str(value).lower().removesuffix("s"))):
        return (
            System(model | {UNIT: unit}) if isinstance(model, System) else replace(model, unit=unit)
        )
    if key in ("ts", "dt"):
        if isinstance(model, Transfer):
            return replace(model, period=value)
        return System({k: v for k, v in model.items() if k != "Ts"} | timing(value))
    if isinstance(model, System) and key in ("a", "b", "c", "d"):
        return System(model | {key.upper(): value})
    if isinstance(model, Transfer) and key == "variable" and value in ("s", "p", "z", "q"):
        return model
    raise Spoils(f"a model's {excerpt(name)} is not followed")


def with_saved_properties(saved: SavedModel, matrices: Variables) -> Variables:
    """`matrices` realise it, if it is a transfer function."""
    fields = {name.upper() if name in ("a", "b") else name: v for name, v in saved.items()}
    given = {
        name: value
        for name, value in saved.items()
        if name.lower().endswith("delay") or name in ("Ts", "TimeUnit")
        if isinstance(value, str | np.ndarray) and (name == "Ts" or np.any(value != ""))
        if not name.lower().endswith("delay") or np.any(value)
    }
    try:
        with bounded_work():
            return in_seconds(with_properties(System(fields | matrices), given))
    except (Unworkable, LookupError, TypeError, ValueError) as error:
        raise InputError(f"The saved model cannot be used: {error}.") from None


def in_seconds(fields: Variables) -> Variables:
    """With the delays as one number: of seconds, or of steps for a discrete model."""
    plain: dict[str, Any] = dict(fields)
    unit, delays = plain.pop(UNIT, 1.0), plain.pop(DELAY, {})
    if not (isinstance(unit, float) and unit > 0 and isinstance(delays, dict)):
        raise InputError(f"A dict's “{UNIT}” or “{DELAY}” is not followed.")
    delay = sum(delays.values())
    is_continuous = plain.get("time") == "continuous"
    if unit != 1:
        plain["Ts"] = float(Ts) * unit if isinstance(Ts := plain.get("Ts"), float | Term) else None
        if is_continuous:
            plain |= {role: each("/", array(plain[role]), unit) for role in "AB" if role in plain}
    return plain | ({DELAY: delay * unit**is_continuous} if delay else {})
