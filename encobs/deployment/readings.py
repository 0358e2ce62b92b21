"""A gateway's message: flat JSON with some signals, or one signal on a topic of its own."""

import json
import math
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import numpy as np

from encobs.common import limits
from encobs.common.errors import InputError, excerpt
from encobs.scenario.model import Scenario

_CLOCKS = ("timestamp", "time", "ts")


@dataclass
class Reading:
    values: dict[int, float]  # by signal, less the operating point; NaN where it is no number
    time: float | None  # in seconds
    faults: dict[int, str] = field(default_factory=dict)  # why each of those is none


class Tags:
    """A signal goes by its name in the scenario or in the scenario's log, or as u1, y1 and so
    on."""

    def __init__(self, scenario: Scenario) -> None:
        plant, recording = scenario.plant, scenario.recording
        numbered = [f"u{i + 1}" for i in range(plant.m)] + [f"y{i + 1}" for i in range(plant.p)]
        columns = recording.columns if recording else ()
        self._signals = {
            name: signal
            for names in (numbered, columns, plant.signals)  # the last wins a name
            for signal, name in enumerate(names)
        }
        self._point = np.zeros(len(numbered)) + ((recording and recording.operating_point) or 0.0)

    def read(self, topic: str, payload: bytes) -> Reading:
        """Raises `InputError` for a message that holds no signal."""
        try:
            data = json.loads(payload)
        except (ValueError, RecursionError):
            data = payload[:40].decode(errors="replace")
        fields, tag = data if isinstance(data, dict) else {"value": data}, topic.rpartition("/")[2]
        given = {name: value for name, value in fields.items() if name in self._signals}
        if tag in self._signals and "value" in fields:
            given = {tag: fields["value"]}
        if not given:
            raise InputError(f"neither the topic {excerpt(topic)} nor its message names a signal")
        reading = Reading(
            {}, _seconds(next((fields[key] for key in _CLOCKS if key in fields), None))
        )
        for name, value in given.items():
            signal, number = self._signals[name], _number(value)
            if not abs(number) <= limits.MAGNITUDE:
                number = math.nan
                reading.faults[signal] = f"{excerpt(name)} is {excerpt(json.dumps(value))}"
            reading.values[signal] = number - self._point[signal]
        return reading


def _number(value: Any) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _seconds(clock: Any) -> float | None:
    """ISO 8601, or a count of seconds; a count since 1970 may be in ms, µs or ns."""
    if clock is None:
        return None
    if math.isfinite(count := _number(clock)):
        return count / next(unit for unit in (1e9, 1e6, 1e3, 1) if unit == 1 or count > 1e8 * unit)
    try:
        moment = datetime.fromisoformat(clock)
    except (TypeError, ValueError):
        raise InputError(f"its time is {excerpt(clock)}") from None
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
