"""What the live page knows: the latest word from each party, and the last few hundred steps."""

import json
import threading
from collections import deque
from contextlib import suppress
from time import monotonic
from typing import Any

from flask import current_app, has_app_context

from encobs.deployment.folders import ROLES, Folder
from encobs.deployment.journal import Journal
from encobs.deployment.link import Delivery, Inbox, Link
from encobs.deployment.local import Rig
from encobs.deployment.messages import checked_json

KEPT_STEPS = 300
_HEARD_SECONDS = 1.5
Report = dict[str, Any]


class Watch:
    def __init__(self, rig: Rig) -> None:
        self.scenario, self.folder = rig.scenario, Folder.open(rig.folder)
        self.rows: dict[str, deque[Report]] = {
            name: deque(maxlen=KEPT_STEPS) for name in ("network", "readings", "estimates")
        }
        self.journals = {role: Journal(self.folder) for role in ROLES[1:]}
        self.suspect: int | None = None  # the sensor that was last named, from 0
        self.has_estimates, self._inbox = rig.estimates is not None, Inbox()
        self._latest: dict[str, tuple[Report, float]] = {}
        topics = [self.folder.topic(f"{kind}/+") for kind in ("alarm", "health")]
        self.broker = Link(rig.broker, self._inbox, topics)
        self._site = rig.site and Link(rig.site, self._inbox, ["site/readings"])
        self._estimates = rig.estimates and Link(rig.estimates, self._inbox, [rig.estimates.topic])
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        while True:
            if delivery := self._inbox.get(1):
                self._take(delivery)

    def _take(self, delivery: Delivery) -> None:
        if delivery.link is not self.broker:
            with suppress(ValueError, RecursionError, LookupError, TypeError):
                row, name = (
                    json.loads(delivery.payload),
                    "readings" if delivery.link is self._site else "estimates",
                )
                self.rows[name].append(row | {"step": int(row["step"])})
            return
        *_, kind, name = delivery.topic.split("/")
        report = checked_json(self.folder, name, delivery.payload) if name in ROLES else None
        if not report or (kind == "alarm") != ("alarm" in report):
            return
        self._latest[f"{kind}/{name}"] = report, delivery.at
        if kind == "alarm" and name in self.journals:
            self.journals[name].hear(report)
            if name == "network" and report["alarm"] is not None:
                self.rows["network"].append(report)
            if report["suspects"] and report["naming"] in ("unique", "likely"):
                self.suspect = int(report["suspects"].split()[0]) - 1

    def health(self, role: str) -> Report | None:
        """None for a party that is out of contact."""
        report, at = self._latest.get(f"health/{role}", (None, 0.0))
        return report if monotonic() < at + _HEARD_SECONDS else None

    def row(self, source: str, step: int) -> Report:
        """Empty if there is none."""
        return next((row for row in list(self.rows[source])[::-1] if row["step"] == step), {})

    def verdict(self, role: str) -> Report | None:
        return self._latest.get(f"alarm/{role}", (None, 0.0))[0] if self.health(role) else None

    def inject(self, attack: Report) -> None:
        if self._site:
            self._site.publish("site/inject", json.dumps(attack).encode())


def current_watch() -> Watch | None:
    return current_app.extensions.get("encobs-live") if has_app_context() else None
