"""What the three parties share: the broker, the clock, their health, and saying what went wrong.

A run is a chain of *epochs*. Each starts with z = 0 and a warm-up, and counts its packets from 0.
After a lost packet or a long silence the plant side starts another. A missing reading needs none.
"""

import os
import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from time import monotonic, strftime, time
from typing import Any

from encobs.deployment.folders import Folder
from encobs.deployment.link import Address, Delivery, Inbox, Link
from encobs.deployment.messages import signed_json
from encobs.deployment.table import Table

BEAT_SECONDS = 0.25
PARENT = "ENCOBS_PARENT"  # a process id: the party ends when that is no longer its parent
FAULTS = {
    "": "",
    "lost_packet": "a packet was lost",
    "late_reading": "a reading was late",
    "early_reading": "a reading came too soon",
    "bad_reading": "a message or an input could not be read",
    "plant_started": "the plant side started again",
    "network_started": "the network side started again",
    "keyholder_started": "the key holder started again",
    "broker_lost": "the broker was lost",
    "too_slow": "a party fell behind, and dropped its backlog",
    "bad_packet": "the network side sent a packet that makes no sense",
    "ended": "the readings have ended",
}


@dataclass(frozen=True)
class Options:
    broker: Address
    csv: str | None = None
    source: str | None = None  # the plant side's
    speed: float = 1.0
    control: Address | None = None
    alarms: Address | None = None  # the other two's
    estimates: Address | None = None  # the key holder's


class Party(ABC):
    def __init__(
        self,
        folder: Folder,
        options: Options,
        topics: Sequence[str],
        blank_row: Mapping[str, Any],
        will: tuple[str, bytes] | None = None,
    ) -> None:
        self.folder, self.inbox = folder, Inbox()
        self._table = Table(options.csv, blank_row) if options.csv else None
        self.link = Link(options.broker, self.inbox, [folder.topic(name) for name in topics], will)
        self._links = [self.link]
        self.is_done, self.fault = False, ""
        self.counts = dict.fromkeys(("faults", "refused", "duplicates", "packet_bytes"), 0)
        self._beaten, self._losses, self._was_connected = 0.0, 0, True

    def connect(
        self, address: Address, topics: Sequence[str] = (), will: tuple[str, bytes] | None = None
    ) -> Link:
        self._links.append(Link(address, self.inbox, topics, will))
        return self._links[-1]

    def say(self, words: str) -> None:
        print(f"{strftime('%H:%M:%S')} {self.folder.role}: {words}", file=sys.stderr, flush=True)

    def note_fault(self, fault: str, detail: str = "") -> None:
        if fault and (fault != self.fault or not self.counts["faults"] % 100):
            self.say(FAULTS[fault] + (f": {detail}" if detail else ""))
        self.fault = fault
        self.counts["faults"] += bool(fault)

    def record(self, row: Mapping[str, Any]) -> None:
        if self._table and not self._table.add(row):
            self.say("the CSV cannot be written, and is given up")
            self._table = None

    def send(self, topic: str, payload: bytes) -> None:
        self.link.publish(self.folder.topic(topic), payload)

    def beat(self) -> None:
        self._beaten = monotonic()
        health = {"party": self.folder.role, "timestamp": round(1000 * time()), "fault": self.fault}
        health |= {"backlog": len(self.inbox), **self.counts, **self.health()}
        self.send(f"health/{self.folder.role}", signed_json(self.folder, health))

    def run(self) -> None:
        parent = os.environ.get(PARENT)
        self.say(f"started; alarms go to {self.folder.topic('alarm/#')}")
        try:
            while not self.is_done and parent in (None, str(os.getppid())):
                if self.inbox.drop_backlog():
                    self.lose("too_slow")
                self._watch_the_broker()
                if delivery := self.inbox.get(min(self.work(), BEAT_SECONDS / 2)):
                    self.take(delivery)
                if monotonic() > self._beaten + BEAT_SECONDS:
                    self.beat()
        finally:
            self.part()
            for link in self._links:
                link.close()

    def _watch_the_broker(self) -> None:
        for link in self._links:
            link.require_welcome()
        if self._was_connected != self.link.is_connected:
            self._was_connected = self.link.is_connected
            state = "is there" if self._was_connected else "does not answer; trying each second"
            self.say(f"the broker at {self.link.address} {state}")
        if self._losses != self.link.losses:
            self._losses = self.link.losses
            self.lose("broker_lost")

    @abstractmethod
    def take(self, delivery: Delivery) -> None: ...

    @abstractmethod
    def work(self) -> float:
        """Do what is due, and say how many seconds there are until more is."""

    @abstractmethod
    def lose(self, fault: str) -> None:
        """The stream has a hole."""

    @abstractmethod
    def health(self) -> dict[str, Any]: ...

    @abstractmethod
    def part(self) -> None:
        """Its last words."""
