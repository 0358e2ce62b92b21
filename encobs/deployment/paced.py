"""A plant side that reads a simulated plant or a log, at a pace of its own."""

import json
import math
from time import monotonic, time

import numpy as np

from encobs.deployment.folders import Folder
from encobs.deployment.link import INBOX_MESSAGES, Delivery
from encobs.deployment.messages import checked_json
from encobs.deployment.party import BEAT_SECONDS, Options
from encobs.deployment.plant import PlantParty
from encobs.deployment.steering import open_estimate
from encobs.deployment.table import flattened
from encobs.design.base import Design
from encobs.design.experiment import Experiment
from encobs.numeric.arrays import Floats
from encobs.observers import kind_of
from encobs.onboarding.starters import starter_attack
from encobs.scenario.attack import Attack
from encobs.scenario.fields import require_option, whole
from encobs.scenario.plant import require_sensors
from encobs.simulation.sources import Playback, Sample

INJECTED_KINDS = ("bias", "ramp", "sine", "random", "freeze", "dropout")
_STALLED_SECONDS = 1.0
_AHEAD = INBOX_MESSAGES // 2
_DRAWN_STEPS = 1000
_ESTIMATE_SECONDS = 3
_JITTER_SECONDS = 0.05  # the most that it catches up


class PacedPlant(PlantParty):
    """It keeps its pace as far as the others keep up."""

    def __init__(self, folder: Folder, options: Options, design: Design) -> None:
        experiment, log = design.experiment, design.scenario.recording
        self._source = Playback(experiment) if log else EndlessPlant(experiment)
        self._steps = design.scenario.steps if log else math.inf
        self._restarts = frozenset(log.restarts if log else ())
        for _, attack in design.scenario.active_attacks:
            if attack.kind == "stealthy":
                kind_of(design).running.worst_case(design, attack)  # before the clock starts
        super().__init__(folder, options, design)
        self._control = options.control and self.connect_apart(
            options.control, [f"{options.control.topic}/inject"]
        )
        self._believed: Floats = np.zeros(folder.system.n)
        self._due, self._estimated, self._is_answered = 0.0, -1, True
        self._progress: dict[str, tuple[int, float]] = {}  # each other party's index, and when

    def begin_epoch(self, fault: str, detail: str = "") -> None:
        self._estimated, self._is_answered, self._progress = -1, True, {}
        super().begin_epoch(fault, detail)

    def take(self, delivery: Delivery) -> None:
        *_, kind, role = delivery.topic.split("/")
        if delivery.link is self._control:
            self._inject(delivery.payload)
        elif role == "estimate":
            found = open_estimate(self._secrets.link, self.epoch, delivery.payload)
            if found and found[0] > self._estimated:  # even a late one: it can then catch up
                self._estimated, self._is_answered = found[0], True
                if self._estimated == self.index:
                    self._believed = found[1]
        elif kind == "health":
            health = checked_json(self.folder, role, delivery.payload) or {}
            index = health.get("index") if health.get("epoch") == self.epoch else None
            if isinstance(index, int) and index > self._progress.get(role, (-1, 0))[0]:
                self._progress[role] = index, monotonic()
        else:
            super().take(delivery)

    def _inject(self, payload: bytes) -> None:
        """`{"kind": "bias", "sensor": 3, "steps": 50, "amplitude": 1}`; the size may be left
        out."""
        try:
            asked = json.loads(payload)
            sensor, length = whole(asked["sensor"], 1, 1000), whole(asked["steps"], 1, 100_000)
            require_sensors("sensor", (sensor,), self.folder.system.p)
            window = {
                "sensors": [sensor],
                "start": 1,
                "stop": 1 + length,
                "amplitude": asked.get("amplitude"),
            }
            kind = require_option(asked["kind"], INJECTED_KINDS)
            attack = Attack.model_validate(starter_attack(self._design, kind, window))
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            return self.say(f"an injection was refused: {error}")
        moved = {"start": self.step + 1, "stop": self.step + 1 + length}
        return self._attacker.inject(attack.model_copy(update=moved), self.step)

    def _is_held_back(self, now: float) -> bool:
        if any(
            self.index - index > _AHEAD and now < at + _STALLED_SECONDS
            for index, at in self._progress.values()
        ):
            return True
        awaits = self._design.scenario.plant.is_steered and self.index >= self.folder.warm_up
        if awaits and self._is_answered and self._estimated != self.index:
            if now < self._due + _ESTIMATE_SECONDS:
                return True
            self._is_answered = False
            self.say(f"no estimate came for step {self.step}; the controller goes by the model")
        return False

    def work(self) -> float:
        if not self.has_begun:
            return BEAT_SECONDS
        if (now := monotonic()) < self._due:
            return self._due - now
        if self._is_held_back(now):
            return 0.02
        self._due = (
            max(self._due + self._period, now - _JITTER_SECONDS)
            if self._due
            else now + self._period
        )
        if self.step in self._restarts:
            self.begin_epoch("late_reading", "the log has a long gap")
        self._read()
        self.is_done = self.step >= self._steps
        return self._due - monotonic()

    def _read(self) -> None:
        """Without an estimate for this step, the controller carries the last one on by the
        model."""
        sample, system = self._source.read(self.step, self._believed), self.folder.system
        if self._believed.any():
            self._believed = np.clip(system.A @ self._believed + system.B @ sample.u, -1e60, 1e60)
        missing = self._design.experiment.missing  # a simulated plant runs past its steps
        times = self._design.scenario.times
        is_dated = times.kind in ("date", "zoned")
        taken_at = times.read[self.step] - times.offsets[self.step] if is_dated else None
        row = self.encrypt(sample, time(), missing[min(self.step, len(missing) - 1)], taken_at)
        if self._control:
            self._control.publish(
                f"{self._control.address.topic}/readings", json.dumps(flattened(row)).encode()
            )


class EndlessPlant:
    """Its first steps are the scenario's own run."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._process = experiment, experiment.process
        self._first, self._x = 0, experiment.x_ini

    def read(self, step: int, believed: Floats) -> Sample:
        if step - self._first >= len(self._process.w):
            self._first, self._process = step, self._experiment.later(step, _DRAWN_STEPS)
        process, at, x = self._process, step - self._first, self._x
        u = process.command(at, believed if self._experiment.plant.is_steered else x)
        self._x = process.after(at, x, u)
        return Sample(u, process.reading(at, x) + self._experiment.feedthrough(u), x)
