"""The scenario: the one thing that a user stores."""

import json
import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import PlainValidator, ValidationError, model_validator

from encobs.common import limits
from encobs.common.errors import InputError, excerpt, naming
from encobs.scenario.attack import Attack
from encobs.scenario.clock import Times, times_of
from encobs.scenario.fields import (
    Duration,
    Row,
    Section,
    Text,
    big_integer,
    exact,
    exact_within,
    one_of,
    plain_real,
    real_within,
    sequence,
    whole_within,
)
from encobs.scenario.learnt import Learnt
from encobs.scenario.plant import Plant, require_sensors
from encobs.scenario.recording import Recording

VERSION = 1
DISCLOSURES = ("exact", "blurred", "relations", "sealed")  # from most shown to least
OBSERVERS = ("deadbeat", "kalman")
# Besides the plant's own signals, a trace keeps about this many numbers a step.
_TRACE_OVERHEAD = 40
_KINDS_OF_TEST = 5

Scale = Annotated[float | str, exact_within(limits.SMALLEST_SCALE, 1.0)]
Tolerance = Annotated[float | str, exact_within(limits.SMALLEST_SCALE, limits.MAGNITUDE)]


class Parameters(Section):
    """Any may be missing until the scenario is tuned."""

    N: Annotated[int, whole_within(1, limits.KEY_LENGTH)] | None = None
    Delta: Annotated[float | str, exact_within(limits.SMALLEST_SCALE, 1e30)] | None = None
    q: Annotated[str, big_integer(2)] | None = None
    L: Annotated[str, big_integer(1)] | None = None
    s1: Scale | None = None
    s2: Scale | None = None
    epsilon: Tolerance | None = None
    disclosure: Annotated[str, one_of(*DISCLOSURES)] | None = None
    beta: Tolerance | None = None

    @property
    def shows_less(self) -> bool:
        """Than the whole residue, so that the key holder's alarm is the one that counts."""
        return self.disclosure in ("relations", "sealed")


def _spread(value: object) -> Row:
    spread = sequence(value, _KINDS_OF_TEST, plain_real)
    if len(spread) < _KINDS_OF_TEST or not 1 <= min(spread) <= max(spread) <= 1e12:
        raise InputError(
            f"needs {_KINDS_OF_TEST} numbers from 1 to 1e12, one for each kind of test"
        )
    return spread


class Observer(Section):
    kind: Annotated[str, one_of(*OBSERVERS)] = "deadbeat"
    false_alarm_rate: Annotated[float, real_within(1e-15, 0.5)] = 1e-6  # a step, for `kalman`
    spread: Annotated[Row, PlainValidator(_spread)] | None = None  # likewise; a clean log sets it
    learnt: Learnt | None = None  # tests for a log, in place of the model's own


def _version(value: object) -> int:
    if type(value) is not int or value != VERSION:
        newer = type(value) is int and value > VERSION
        advice = "it is from a newer encobs, so upgrade" if newer else f"it must be {VERSION}"
        raise InputError(f"cannot read scenario version {excerpt(value)}: {advice}")
    return VERSION


class Scenario(Section):
    """A validated, immutable scenario. Make one with `from_dict`, and change one with `edit`."""

    version: Annotated[int, PlainValidator(_version)] = VERSION
    name: Text = ""
    plant: Plant
    observer: Observer = Observer()
    parameters: Parameters = Parameters()
    attacks: tuple[Attack, ...] = ()
    steps: Duration = 100
    seed: Annotated[int, whole_within(0, 2**32 - 1)] = 0
    recording: Recording | None = None

    @classmethod
    def from_dict(cls, data: object) -> Self:
        """Validate the JSON form. Raises `InputError`, which names the field."""
        if not isinstance(data, dict):
            raise InputError("a scenario is a JSON object with a plant and its parameters")
        with naming("version"):  # first, since a newer file may be wrong in every other way
            _version(data.get("version", VERSION))
        if isinstance(data.get("attacks"), list) and len(data["attacks"]) > limits.ATTACKS:
            raise InputError(f"a scenario has at most {limits.ATTACKS} attacks", "attacks")
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise _input_error(error) from None

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, with defaults left out."""
        data = _plain(self)
        return {"version": VERSION, **data, "steps": self.steps}

    def to_json(self) -> str:
        """The text of a scenario file, with a matrix row a line."""
        return _layout(self.to_dict(), "") + "\n"

    def edit(self, changes: Mapping[str, Any]) -> Self:
        """A copy with fields replaced, as in `{"parameters.L": "2^48", "attacks[0].stop": 40}`.

        None restores a field's default.
        """
        data = self.to_dict()
        for path, value in changes.items():
            assign(data, path, value)
        return self.from_dict(data)

    @property
    def active_attacks(self) -> list[tuple[int, Attack]]:
        """The attacks that take place, each with its index."""
        return [(i, a) for i, a in enumerate(self.attacks) if a.enabled and a.start < self.steps]

    @property
    def lies(self) -> list[tuple[int, Attack]]:
        """The same, without the dropouts."""
        return [(i, attack) for i, attack in self.active_attacks if attack.is_lie]

    @property
    def times(self) -> Times:
        log = self.recording
        return times_of(log and log.clock, log.rows if log else self.steps, self.plant.Ts)

    @property
    def sensor_to_attack(self) -> int:
        """For a new attack: one that is attacked already, so as to stay within k."""
        untrusted = [i for i in range(1, self.plant.p + 1) if i not in self.plant.trusted]
        return [*(attack.sensors[0] for attack in self.attacks[-1:]), *untrusted, 1][0]

    @property
    def clean_steps(self) -> tuple[int, int]:
        """The start and stop of the recording's stretch that is known to be free of attack."""
        if not (self.recording and self.recording.clean):
            raise InputError("no stretch of a log is marked as clean", "clean")
        start, stop = self.recording.clean
        if self.recording.also_clean:
            raise InputError("only tests that `fit` has learnt take several stretches", "clean")
        return start, stop

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        plant, given = self.plant, self.parameters
        for index, attack in enumerate(self.attacks):
            require_sensors(f"attacks[{index}].sensors", attack.sensors, plant.p)
            if attack.amount is not None and given.q and given.L:
                with naming(f"attacks[{index}].amount"):
                    attack.exact_amount(int(exact(given.q)), int(exact(given.L)))
        if self.observer.kind == "deadbeat":  # the Kalman observer makes do with fewer subsets
            _require_few_channels(plant)
            if given.disclosure == "relations":
                raise InputError(
                    "needs the Kalman observer; this one can be “sealed”", "parameters.disclosure"
                )
        most = limits.TRACE_VALUES // (3 * plant.n + 2 * plant.p + plant.m + _TRACE_OVERHEAD)
        if self.steps > most:
            raise InputError(f"a trace of this plant holds at most {most:,} steps", "steps")
        if self.recording:
            _require_fit(self.recording, plant, self.steps)
            if (learnt := self.observer.learnt) and len(learnt.centre) != plant.m + plant.p:
                raise InputError("was learnt from other signals; fit again", "observer.learnt")
        return self


def _require_few_channels(plant: Plant) -> None:
    untrusted = plant.p - len(plant.trusted)
    if (channels := plant.n * math.comb(untrusted, plant.k)) > limits.CHANNELS:
        raise InputError(
            f"k = {plant.k} of {untrusted} sensors needs {channels:,} residue channels; the limit "
            f"is {limits.CHANNELS:,}. Lower k, trust some sensors, or use the Kalman observer",
            "plant.k",
        )


def _require_fit(recording: Recording, plant: Plant, steps: int) -> None:
    if plant.is_steered:
        raise InputError(
            "a log cannot be steered; remove the log, or use “state”", "plant.feedback"
        )
    if not plant.is_as_modelled:
        field = "plant.mismatch" if plant.mismatch else "plant.actual"
        raise InputError("a log brings its own true plant; remove this, or the log", field)
    needed = plant.m + plant.p
    for name in ("columns", "operating_point"):
        given = getattr(recording, name)
        if given is not None and len(given) != needed:
            raise InputError(
                f"has {len(given)} entries, but the plant has {needed} inputs and sensors",
                f"recording.{name}",
            )
    if recording.Ts not in (None, plant.Ts):
        raise InputError(f"the log was taken every {recording.Ts:g} s; remove it first", "plant.Ts")
    if steps > recording.rows:
        raise InputError(f"the recording has only {recording.rows:,} steps", "steps")


def assign(data: Any, path: str, value: Any) -> None:
    """Set a field of the JSON form by its path."""
    keys = [
        int(key) if key.isdecimal() else key
        for key in path.replace("]", "").replace("[", ".").split(".")
    ]
    try:
        for key in keys[:-1]:
            if isinstance(data, dict) and data.get(key) is None:
                data[key] = {}
            data = data[key]
        data[keys[-1]] = value
    except (LookupError, TypeError):
        raise InputError("there is no such field", path) from None


def _plain(value: Any) -> Any:
    if isinstance(value, Section):
        fields = type(value).model_fields
        return {name: _plain(item) for name, item in value if item != fields[name].default}
    if isinstance(value, Mapping):
        return dict(value)
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _layout(value: Any, indent: str) -> str:
    inner = indent + " "
    if isinstance(value, dict) and value:
        lines = [f'{inner}"{name}": {_layout(item, inner)}' for name, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], list | dict):
        return "[\n" + ",\n".join(inner + _layout(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value)


def _input_error(error: ValidationError) -> InputError:
    first = error.errors()[0]
    path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in first["loc"])
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return InputError(cause.reason, f"{path}.{cause.field}".strip("."))
    reason = {
        "missing": "is missing; add it",
        "model_type": "must be a JSON object",
        "tuple_type": "must be a list",
    }.get(first["type"], first["msg"].replace("Input should", "must"))
    return InputError(reason, path.strip("."))
