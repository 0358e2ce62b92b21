"""A plant side that reads a gateway's topics."""

from time import monotonic, time

import numpy as np

from encobs.common.errors import InputError
from encobs.common.notation import listed
from encobs.deployment.folders import Folder
from encobs.deployment.intake import Intake, Row
from encobs.deployment.link import Address, Delivery
from encobs.deployment.party import BEAT_SECONDS, Options
from encobs.deployment.plant import PlantParty
from encobs.deployment.readings import Tags
from encobs.design.base import Design
from encobs.simulation.sources import Sample


class GatewayPlant(PlantParty):
    def __init__(self, folder: Folder, options: Options, design: Design, source: Address) -> None:
        super().__init__(folder, options, design)
        self._tags = Tags(design.scenario)
        self._intake = Intake(folder.public.inputs, folder.Ts, self._period, options.hold)
        self._readings = self.connect_apart(source, [source.topic])
        self._told: set[object] = set()  # each is said once
        self._settings = 0

    def take(self, delivery: Delivery) -> None:
        if delivery.link is not self._readings:
            return super().take(delivery)
        try:
            reading = self._tags.read(delivery.topic, delivery.payload)
        except InputError as error:
            self.counts["ignored"] += 1
            return self._say_once(
                f"{self.counts['ignored'].bit_length()}", f"a message is ignored: {error.reason}"
            )
        for signal, reason in reading.faults.items():
            self._say_once(signal, f"a value is missing: {reason}")
        before = self._intake.duplicates
        self._send(self._intake.take(reading, delivery.at))
        self.counts["duplicates"] += self._intake.duplicates - before
        return None

    def _say_once(self, key: object, words: str) -> None:
        if key not in self._told:
            self._told.add(key)
            self.say(words)

    def _send(self, rows: list[Row]) -> None:
        if self._settings < (settings := self._intake.grid.settings):
            self.note_fault("clock_set")
        self._settings, names = settings, self._design.scenario.plant.signals
        for row in rows:
            missing = np.isnan(row.values)
            if row.step != self.step or not self._side:
                self.step = row.step
                self.begin_epoch("late_reading" if self._side else "")
            elif missing.all():
                self.note_fault("late_reading")
            if absent := [
                names[i]
                for i in np.flatnonzero(missing)
                if i not in self._told and not missing.all()
            ]:
                self._told.update(np.flatnonzero(missing).tolist())
                advice = "If the gateway sends only changes, give --hold"
                self.say(f"no value came for {listed(absent, 4)}. {advice}")
            u, y = np.split(np.nan_to_num(row.values), [self.folder.system.m])
            sample = Sample(u, y, np.full(self.folder.system.n, np.nan))
            self.encrypt(sample, time() - (monotonic() - row.arrived), missing, row.time)

    def work(self) -> float:
        if self.has_begun and not len(self.inbox):
            self._send(self._intake.due(monotonic()))
        return min(self._period / 4, BEAT_SECONDS)
