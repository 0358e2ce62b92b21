"""Requests that are too slow for the server's own process. A worker answers them instead."""

import secrets
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from time import monotonic
from typing import Any

from encobs.web.settings import ServerSettings
from encobs.web.shared.jobs.pool import BUSY, Pool

_WATCH_SECONDS = 6
_TURN_SECONDS = 0.02
_WARM_AFTER_SECONDS = 2


def _later(seconds: float, function: Callable[..., object], *arguments: object) -> None:
    timer = threading.Timer(seconds, function, arguments)
    timer.daemon = True
    timer.start()


@dataclass(eq=False)
class Errand:
    request: dict[str, Any]  # its method, path and headers
    body: bytes
    owner: str
    token: str = field(default_factory=lambda: secrets.token_hex(16))
    doing: str = ""  # nothing while it waits for its turn
    share: float | None = None
    reply: tuple[dict[str, Any], bytes] | None = None
    failure: str = ""
    ended: threading.Event = field(default_factory=threading.Event)
    wanted_until: float = 0.0

    def watch(self) -> None:
        self.wanted_until = monotonic() + _WATCH_SECONDS

    def is_wanted(self) -> bool:
        return monotonic() < self.wanted_until and not self.failure

    def hear(self, header: dict[str, Any], body: bytes) -> None:
        if "status" in header:
            self.reply = header, body
        else:
            self.doing, self.share = header.get("doing", "starting"), header.get("share")


class Errands:
    """One owner's errands take turns, so that nobody holds every worker."""

    def __init__(self, settings: ServerSettings) -> None:
        self._settings, self.pool = settings, Pool(settings)
        self._is_warm = False
        self._known: dict[str, Errand] = {}
        self._lines: dict[str, deque[Errand]] = {}
        self._lock = threading.Lock()

    @property
    def active(self) -> int:
        return sum(map(len, list(self._lines.values())))

    def start(self, request: dict[str, Any], body: bytes, owner: str) -> Errand:
        errand = Errand(request, body, owner or secrets.token_hex(8))
        errand.watch()
        with self._lock:
            if self.active >= self._settings.workers + self._settings.queue:
                errand.failure = BUSY
                errand.ended.set()
                return errand
            self._known[errand.token] = errand
            self._lines.setdefault(errand.owner, deque()).append(errand)
        threading.Thread(target=self._run, args=(errand,), daemon=True).start()
        return errand

    def warm_up_soon(self) -> None:
        """Once, when the first page has had time to load: a worker takes seconds to load the
        app."""
        if not self._is_warm:
            self._is_warm = True
            _later(_WARM_AFTER_SECONDS, self.start, {"method": "GET", "path": "/health"}, b"", "")

    def find(self, token: str) -> Errand | None:
        return self._known.get(token)

    def _run(self, errand: Errand) -> None:
        line = self._lines[errand.owner]
        try:
            while errand.is_wanted() and line[0] is not errand:
                errand.ended.wait(_TURN_SECONDS)
            if errand.is_wanted():
                order = {"kind": "request", "request": errand.request, "options": {}}
                order["settings"] = asdict(self._settings)
                failure = self.pool.run(
                    order, errand.body, errand.is_wanted, errand.hear, errand.owner
                )
                errand.failure = errand.failure or failure or ""
        finally:
            errand.ended.set()
            with self._lock:
                line.remove(errand)
                if not line:
                    del self._lines[errand.owner]
            _later(_WATCH_SECONDS, self._known.pop, errand.token, None)
