"""What the live page knows: the latest word from each party, and the last few hundred steps."""

import json
import threading
from collections import deque
from contextlib import suppress
from time import monotonic
from typing import Any

from flask import current_app, has_app_context

from encobs.deployment.folders import ROLES, Folder
from encobs.deployment.link import Address, Delivery, Inbox, Link
from encobs.deployment.local import Rig
from encobs.deployment.messages import checked_json

KEPT_STEPS = 300
_HEARD_SECONDS = 1.5
Report = dict[str, Any]


class Watch:
    def __init__(self, rig: Rig) -> None:
        self.scenario, self._folder = rig.scenario, Folder.open(rig.folder / "network")
        self.rows: dict[str, deque[Report]] = {
            name: deque(maxlen=KEPT_STEPS) for name in ("network", "readings", "estimates")
        }
        self._latest: dict[str, tuple[Report, float]] = {}
        self._inbox = Inbox()
        topics = [self._folder.topic(f"{kind}/+") for kind in ("alarm", "health")]
        self._broker = Link(Address.parse(rig.broker, "--broker"), self._inbox, topics)
        self._site = Link(
            Address.parse(rig.site, "--broker"), self._inbox, ["site/readings", "site/estimates"]
        )
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        while True:
            if delivery := self._inbox.get(1):
                self._take(delivery)

    def _take(self, delivery: Delivery) -> None:
        *_, kind, name = delivery.topic.split("/")
        if delivery.link is self._site:
            with suppress(ValueError, RecursionError, LookupError, TypeError):
                row = json.loads(delivery.payload)
                self.rows[name].append(row | {"step": int(row["step"])})
        elif name in ROLES and (report := checked_json(self._folder, name, delivery.payload)):
            self._latest[f"{kind}/{name}"] = report, delivery.at
            if (kind, name) == ("alarm", "network") and report["alarm"] is not None:
                self.rows["network"].append(report)

    def health(self, role: str) -> Report | None:
        """None for a party that has not been heard of just now."""
        report, at = self._latest.get(f"health/{role}", (None, 0.0))
        return report if monotonic() < at + _HEARD_SECONDS else None

    def verdict(self, role: str) -> Report | None:
        return self._latest.get(f"alarm/{role}", (None, 0.0))[0] if self.health(role) else None

    def inject(self, attack: Report) -> None:
        self._site.publish("site/inject", json.dumps(attack).encode())


def current_watch() -> Watch | None:
    return current_app.extensions.get("encobs-live") if has_app_context() else None
