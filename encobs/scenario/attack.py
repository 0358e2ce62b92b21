"""One entry of a scenario's `attacks`."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import PlainValidator, StrictBool, model_validator

from encobs.common import limits
from encobs.common.errors import InputError
from encobs.numeric.arrays import Flags
from encobs.scenario.expressions import evaluate
from encobs.scenario.fields import (
    Duration,
    Section,
    SensorNumbers,
    Step,
    one_of,
    plain_real,
    real_within,
    sequence,
)

_DROPOUT_STREAM = 6  # of the scenario's seed


@dataclass(frozen=True)
class Kind:
    title: str
    meaning: str
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()

    @property
    def fields(self) -> tuple[str, ...]:
        return self.required + self.optional


_DROPOUT_FIELDS = ("share", "period", "width")
KINDS = {
    "bias": Kind("Bias", "Adds a constant.", ("amplitude",)),
    "ramp": Kind("Ramp", "Adds a line that reaches the amplitude at the end.", ("amplitude",)),
    "trapezoid": Kind("Trapezoid", "Ramps up, holds, and ramps down.", ("amplitude",), ("rise",)),
    "pulse": Kind(
        "Pulse train", "Adds a pulse in each period.", ("amplitude", "period"), ("width",)
    ),
    "sine": Kind("Sine", "Adds a sine wave.", ("amplitude", "period"), ("phase",)),
    "random": Kind("Random", "Adds noise, uniform within the amplitude.", ("amplitude",)),
    "constant": Kind("Set to a constant", "Replaces the reading.", ("value",)),
    "freeze": Kind("Freeze", "Holds the last reading before the window."),
    "delay": Kind("Delay", "Reports the reading of some steps ago.", ("delay",)),
    "replay": Kind("Replay", "Plays back an earlier stretch, in a loop if need be.", ("source",)),
    "scaling": Kind("Scaling", "Multiplies the reading.", ("factor",)),
    "custom": Kind("Drawn or uploaded", "Adds your signal, stretched to the window.", ("values",)),
    "stealthy": Kind("Worst stealthy", "The most damage that raises no alarm.", (), ("limit",)),
    "dropout": Kind(
        "Dropout", "Sends no reading: for a while, in pulses, or at random.", (), _DROPOUT_FIELDS
    ),
    "integer": Kind("Exact integer", "Adds an integer to the packet's entry.", ("amount",)),
}
ROUTES = {
    "sensor": "At the sensor",
    "ciphertext": "Ciphertext",
    "covered": "Ciphertext, covered",
    "seed": "The seed of A",
}
KIND_FIELDS = tuple(dict.fromkeys(name for kind in KINDS.values() for name in kind.fields))


def _amount(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, int | str):
        raise InputError('write a whole number or an expression, such as "q-1" or "3*L+1"')
    if isinstance(value, int) and value.bit_length() > limits.MODULUS_BITS + 64:
        raise InputError("is too large; only its remainder mod q matters")
    return str(value).strip()


def _values(value: object) -> tuple[float, ...]:
    values = sequence(
        value, limits.SIGNAL_VALUES, lambda entry: plain_real(entry, limits.AMPLITUDE)
    )
    if not values:
        raise InputError("is empty; draw or upload a signal")
    return values


Size = Annotated[float, real_within(-limits.AMPLITUDE, limits.AMPLITUDE)]


class Attack(Section):
    kind: Annotated[str, one_of(*KINDS)]
    sensors: SensorNumbers
    start: Step
    stop: Step
    via: Annotated[str, one_of(*ROUTES)] = "sensor"
    enabled: StrictBool = True
    amplitude: Size | None = None
    rise: Duration | None = None
    period: Annotated[float, real_within(1, limits.STEPS)] | None = None
    width: Duration | None = None
    phase: Annotated[float, real_within(-360, 360)] | None = None
    value: Size | None = None
    delay: Duration | None = None
    source: Step | None = None
    factor: Annotated[float, real_within(-limits.MAGNITUDE, limits.MAGNITUDE)] | None = None
    values: Annotated[tuple[float, ...], PlainValidator(_values)] | None = None
    limit: Annotated[float, real_within(1e-12, 1e12)] | None = None
    share: Annotated[float, real_within(0, 1)] | None = None
    amount: Annotated[str, PlainValidator(_amount)] | None = None

    @property
    def columns(self) -> list[int]:
        return [number - 1 for number in self.sensors]

    @property
    def is_lie(self) -> bool:
        """A dropout is none: it is to be reported, and to raise no alarm."""
        return self.kind != "dropout"

    def silences(self, steps: int, seed: int) -> Flags:
        """Of a dropout, over the part of the window that lies within the run: a row a step, and a
        column a sensor."""
        elapsed = np.arange(min(self.stop, steps) - self.start)
        streams = [[seed, _DROPOUT_STREAM, self.start, sensor] for sensor in self.sensors]
        draws = np.column_stack([np.random.default_rng(s).random(len(elapsed)) for s in streams])
        in_pulse = elapsed % (self.period or 1) < (self.width or 1)
        return in_pulse[:, None] & (draws < (1 if self.share is None else self.share))

    def exact_amount(self, q: int, L: int) -> int:
        amount = evaluate(self.amount or "", {"q": q, "L": L})
        if amount.denominator != 1:
            raise InputError("must be a whole number")
        return int(amount)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.sensors:
            raise InputError("name at least one sensor", "sensors")
        if self.stop <= self.start:
            raise InputError(f"the window is empty: stop must be after step {self.start}", "stop")
        kind = KINDS[self.kind]
        for name in KIND_FIELDS:
            given = getattr(self, name) is not None
            if given and name not in kind.fields:
                takes = ", ".join(kind.fields) or "nothing more"
                raise InputError(f"a {self.kind} attack has no {name}; it takes {takes}", name)
            if not given and name in kind.required:
                raise InputError(f"a {self.kind} attack needs this", name)
        if self.source is not None and self.source >= self.start:
            raise InputError(f"must be earlier than the start, step {self.start}", "source")
        if self.width and self.period and self.width > self.period:
            raise InputError(f"cannot exceed the period, {self.period:g} steps", "width")
        if self.kind == "integer" and self.via == "sensor":
            raise InputError("an exact integer goes on the wire: ciphertext or covered", "via")
        if self.kind == "dropout" and self.via != "sensor":
            raise InputError("a dropout happens at the sensor, not on the wire", "via")
        if self.kind == "dropout" and self.width and not self.period:
            raise InputError("needs a period, in which the gap comes again", "width")
        return self
