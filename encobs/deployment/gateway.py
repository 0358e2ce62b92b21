"""A plant side that reads flat JSON from an MQTT topic, as gateways publish it."""

import json
import math
from datetime import UTC, datetime
from time import monotonic, time
from typing import Any

import numpy as np

from encobs.common import limits
from encobs.common.errors import InputError, excerpt
from encobs.common.notation import listed
from encobs.deployment.folders import Folder
from encobs.deployment.link import INBOX_MESSAGES, Address, Delivery
from encobs.deployment.party import BEAT_SECONDS, Options
from encobs.deployment.plant import PlantParty
from encobs.design.base import Design
from encobs.numeric.arrays import Floats
from encobs.protocol.gaps import AWAY_STEPS
from encobs.scenario.model import Scenario
from encobs.simulation.sources import Sample

_CLOCKS = ("timestamp", "time", "ts")
_LATE_PERIODS, _JITTER_SECONDS, _STALLED_SECONDS = 1.75, 0.05, 0.8
_MOST_LOST = AWAY_STEPS  # messages in a row; after more, a new epoch starts


class GatewayPlant(PlantParty):
    """It tells a gap by the readings' own times, or else by their arrival."""

    def __init__(self, folder: Folder, options: Options, design: Design, source: Address) -> None:
        super().__init__(folder, options, design)
        self._gateway = Gateway(design.scenario)
        self._readings = self.connect_apart(source, [source.topic])
        self._clock: float | None = None
        self._arrived: float | None = None
        self._lacking: set[str] = set()  # the signals that it has said were missing

    def take(self, delivery: Delivery) -> None:
        if delivery.link is not self._readings:
            return super().take(delivery)
        if not self._side:
            self.begin_epoch("")
        try:
            values, clock, lacking = self._gateway.read(delivery.payload)
        except InputError as error:
            self.note_fault("bad_reading", error.reason)
            if self._clock is not None:  # the next reading's time shows whether one was lost
                return None
            values, clock, lacking = self._gateway.nothing, None, {}
        if news := [reason for name, reason in lacking.items() if name not in self._lacking]:
            self._lacking |= lacking.keys()
            self.say(f"a value is missing: {listed(news, 4)}")
        if self._is_in_turn(clock, delivery.at):
            self._send(values, delivery.at, clock)
        return None

    def _send(self, values: Floats, arrived: float, clock: float | None) -> None:
        u, y = np.split(np.nan_to_num(values), [self.folder.system.m])
        sample = Sample(u, y, np.full(self.folder.system.n, np.nan))
        self.encrypt(sample, time() - (monotonic() - arrived), np.isnan(values), clock)

    def _is_in_turn(self, clock: float | None, at: float) -> bool:
        if clock is not None and self._clock is not None:
            periods = (clock - self._clock) / self.folder.Ts
            if -INBOX_MESSAGES < periods <= 0:  # further back, the clock has been set
                self.counts["duplicates"] += 1
                return False
            if 1.5 <= periods < _MOST_LOST + 1.5:
                self.note_fault("late_reading")
                for lost in range(1, round(periods)):
                    self._send(self._gateway.nothing, at, self._clock + lost * self.folder.Ts)
            elif not 0.5 < periods < 1.5:
                self.step += int(np.clip(round(periods) - 1, 0, 1e9))
                self.begin_epoch("early_reading" if periods < 1 else "late_reading")
        elif self._arrived is not None and at - self._arrived > self._patience:
            self.step += max(round((at - self._arrived) / self._period) - 1, 0)
            self.begin_epoch("late_reading")
        self._clock, self._arrived = clock, at
        return True

    @property
    def _patience(self) -> float:
        """With a clock, a few lost messages can be counted, and so need no new epoch."""
        periods = _LATE_PERIODS + _MOST_LOST * (self._clock is not None)
        return max(periods * self._period, self._period + _JITTER_SECONDS)

    def lose(self, fault: str) -> None:
        """Readings may have gone with a backlog."""
        self.begin_epoch(fault) if fault == "too_slow" and self._side else super().lose(fault)

    def work(self) -> float:
        """A reading that stays away is reported now, not when the next one comes."""
        is_overdue = self._arrived and monotonic() > self._arrived + max(
            self._patience, _STALLED_SECONDS
        )
        if self.has_begun and self.index and is_overdue and not len(self.inbox):
            self.begin_epoch("late_reading")
        return BEAT_SECONDS


class Gateway:
    """A signal goes by its name in the scenario or in the scenario's log, or as u1, y1 and so
    on."""

    def __init__(self, scenario: Scenario) -> None:
        plant, recording = scenario.plant, scenario.recording
        numbered = [
            f"{letter}{i + 1}"
            for letter, count in (("u", plant.m), ("y", plant.p))
            for i in range(count)
        ]
        named = [*plant.inputs, *plant.sensors]
        self._names = list(
            zip(named, recording.columns if recording else named, numbered, strict=True)
        )
        self._point = np.array((recording and recording.operating_point) or 0.0)
        self.nothing = np.full(plant.m + plant.p, np.nan)

    def read(self, payload: bytes) -> tuple[Floats, float | None, dict[str, str]]:
        """The inputs and readings, NaN where one is missing; their time in seconds, if they have
        one; and why each is missing."""
        try:
            data = json.loads(payload)
        except (ValueError, RecursionError):
            data = None
        if not isinstance(data, dict):
            raise InputError("the message is not a JSON object")
        values, lacking = self.nothing.copy(), {}
        for index, names in enumerate(self._names):
            try:
                values[index] = _signal(data, names)
            except InputError as error:
                lacking[names[0]] = error.reason
        if not any(name in data for names in self._names for name in names):
            raise InputError(next(iter(lacking.values())))
        clock = next((data[name] for name in _CLOCKS if name in data), None)
        return values - self._point, _seconds(clock), lacking


def _number(value: Any) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _signal(data: dict[str, Any], names: tuple[str, ...]) -> float:
    if (name := next((name for name in names if name in data), None)) is None:
        raise InputError(f"it has no {excerpt(names[0])} or {excerpt(names[-1])}")
    if not abs(number := _number(data[name])) <= limits.MAGNITUDE:
        raise InputError(f"{excerpt(name)} is {excerpt(json.dumps(data[name]))}")
    return number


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
