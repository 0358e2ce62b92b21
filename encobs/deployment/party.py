"""What the three parties share: the broker, the clock, their health, and saying what went wrong.

A run is a chain of *epochs*. Each starts with z = 0 and a warm-up, and counts its packets from 0.
After a restart or a long silence the plant side starts another. A missing reading needs none, and a
lost packet is sent again.
"""

import os
import secrets
import sys
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from time import monotonic, strftime, time
from typing import Any

from encobs.common.errors import InputError
from encobs.common.limits import MB
from encobs.deployment.folders import Folder
from encobs.deployment.link import INBOX_MESSAGES, Address, Delivery, Inbox, Link
from encobs.deployment.messages import signed_json, unseal
from encobs.deployment.table import Table

BEAT_SECONDS = 0.25
_COUNTS = ("faults", "refused", "duplicates", "ignored", "resent", "packet_bytes")
_KEPT_BYTES = 32 * MB  # of the latest packets
RESEND_SECONDS = 0.05
_PROBE_SECONDS = 0.2
PARENT = "ENCOBS_PARENT"  # a process id: the party ends when that is no longer its parent
FAULTS = {
    "": "",
    "lost_packet": "a packet was lost",
    "late_reading": "a reading was late",
    "clock_set": "the readings' clock was set",
    "plant_started": "the plant side started again",
    "network_started": "the network side started again",
    "keyholder_started": "the key holder started again",
    "broker_lost": "the broker was lost",
    "too_slow": "a party fell behind, and dropped its backlog",
    "bad_packet": "a signed packet made no sense",
    "out_of_range": "a signal is past the range that the design was sized for",
    "ended": "the readings have ended",
}
STATUSES = {
    "normal": "In step",
    "alarm": "In step",
    "degraded": "No bound on the error",
    "partial": "In step; sees some sensors",
    "sealed": "In step; is shown nothing",
    "running": "Sending",
    "waiting": "Waiting for the others",
    "warming_up": "Warming up",
    "out_of_step": "Out of step",
    "silent": "No readings come",
    "ended": "The readings have ended",
    "offline": "No contact",
}


@dataclass(frozen=True)
class Options:
    broker: Address
    csv: str | None = None
    source: str | None = None  # the plant side's
    speed: float = 1.0
    hold: float = 0.0
    control: Address | None = None
    alarms: Address | None = None  # the other two's
    events: str | None = None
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
        self.counts = dict.fromkeys(_COUNTS, 0)
        self._last_fault = ""
        self._sent: deque[tuple[str, int, bytes]] = deque()  # each packet's epoch and index
        self._sent_bytes, self._resent_at = 0, 0.0
        self._beaten, self._losses = 0.0, 0
        self._troubles: dict[Link, str] = {}  # as each was last told
        self._apart: list[Link] = []  # the links that carry something in the clear
        self._probe = folder.topic(f"probe/{secrets.token_hex(8)}")

    def connect(
        self, address: Address, topics: Sequence[str] = (), will: tuple[str, bytes] | None = None
    ) -> Link:
        self._links.append(Link(address, self.inbox, topics, will))
        return self._links[-1]

    def connect_apart(self, address: Address, topics: Sequence[str] = ()) -> Link:
        """To a broker that must not be the parties' own under another address."""
        self._links.append(link := Link(address, self.inbox, topics, tried=[self._probe]))
        self._apart.append(link)
        self.link.publish(self._probe, b"")
        deadline, others = monotonic() + _PROBE_SECONDS * link.is_connected, []
        while delivery := self.inbox.get(deadline - monotonic()):
            self._require_apart(delivery)
            others.append(delivery)
            if monotonic() > deadline and not len(self.inbox):
                break
        for delivery in others:
            self.inbox.put(delivery)
        return link

    def _require_apart(self, delivery: Delivery) -> None:
        if delivery.topic == self._probe:
            for link in self._links:
                link.close()
            raise InputError(
                f"the broker at {delivery.link.address} hears what is sent to the parties' broker, "
                "so the network side may read what is in the clear there; use one that is apart",
                delivery.link.address.flag,
            )

    def say(self, words: str) -> None:
        print(
            f"{strftime('%Y-%m-%d %H:%M:%S%z')} {self.folder.role}: {words}",
            file=sys.stderr,
            flush=True,
        )

    def note_fault(self, fault: str, detail: str = "") -> None:
        if fault and (fault != self.fault or not self.counts["faults"] % 100):
            self.say(FAULTS[fault] + (f": {detail}" if detail else ""))
        self.fault, self._last_fault = fault, fault or self._last_fault
        self.counts["faults"] += bool(fault)

    def record(self, row: Mapping[str, Any]) -> None:
        if self._table and not self._table.add(row):
            self.say("the CSV cannot be written, and is given up")
            self._table = None

    def send(self, topic: str, payload: bytes) -> None:
        self.link.publish(self.folder.topic(topic), payload)

    def send_packet(self, topic: str, header: Mapping[str, Any], packet: bytes) -> None:
        """The latest are kept, in case one is asked for again."""
        self._sent.append((header["epoch"], header["index"], packet))
        self._sent_bytes, self.counts["packet_bytes"] = self._sent_bytes + len(packet), len(packet)
        while len(self._sent) > 2 * INBOX_MESSAGES or self._sent_bytes > _KEPT_BYTES:
            self._sent_bytes -= len(self._sent.popleft()[2])
        self.send(topic, packet)

    def send_again(self, topic: str, asker: str, payload: bytes) -> None:
        """The very same bytes, so nothing new is shown. A stranger can repeat the request, so not
        every one is answered."""
        if not (message := unseal(self.folder, asker, "again", payload)):
            self.counts["refused"] += 1
            return
        epoch, first, stop = map(message.header.get, ("epoch", "first", "stop"))
        is_due = monotonic() > self._resent_at + RESEND_SECONDS / 2
        if is_due and isinstance(first, int) and isinstance(stop, int):
            wanted = range(first, min(stop, first + INBOX_MESSAGES // 4))
            for packet in [sent for own, at, sent in self._sent if own == epoch and at in wanted]:
                self._resent_at = monotonic()
                self.counts["resent"] += 1
                self.send(topic, packet)

    def beat(self) -> None:
        self._beaten = monotonic()
        health = {"party": self.folder.role, "timestamp": round(1000 * time()), "fault": self.fault}
        health |= {
            "last_fault": self._last_fault,
            "backlog": len(self.inbox),
            **self.counts,
            **self.health(),
        }
        self.send(f"health/{self.folder.role}", signed_json(self.folder, health))
        if self._apart:  # either broker may have come up only now
            self.link.publish(self._probe, b"")

    def run(self) -> None:
        parent = os.environ.get(PARENT)
        self.say(f"started; alarms go to {self.folder.topic('alarm/#')}")
        try:
            while not self.is_done and parent in (None, str(os.getppid())):
                if self.inbox.drop_backlog():
                    self.lose("too_slow")
                self._watch_the_broker()
                if delivery := self.inbox.get(min(self.work(), BEAT_SECONDS / 2)):
                    self._require_apart(delivery)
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
            trouble = "" if link.is_connected else f"{link.trouble}; trying each second"
            if trouble != self._troubles.get(link, ""):
                self._troubles[link], where = trouble, link.address
                self.say(f"the broker at {where} ({where.flag}) {trouble or 'is there'}")
        if self._losses != self.link.losses:
            self._losses = self.link.losses
            self.note_fault("broker_lost")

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
