"""Jobs, bounded in number, time and memory.

Each attempt at a request has a token of its own, and its parts are kept under that token. A page
follows one token, so it can never mix the parts of two runs.
"""

import hashlib
import json
import secrets
import threading
from collections import OrderedDict
from dataclasses import asdict, dataclass
from functools import cache, lru_cache
from pathlib import Path
from time import monotonic, sleep, time
from typing import Any

import encobs
from encobs.scenario.files import compact_json
from encobs.scenario.model import Scenario
from encobs.web.settings import ServerSettings
from encobs.web.shared.jobs.pool import BUSY, Pool
from encobs.web.shared.jobs.records import Records
from encobs.web.shared.storage.store import Store

_REMEMBERED = 1000
_FIRST_WAIT_SECONDS = 0.4  # a short job is over before a second poll could ask
_SILENCE_SECONDS = 8  # without a sign of life, a job's server is taken for dead
_WATCH_SECONDS = 15  # without a poll, its page is taken for closed
_LEAVE_SECONDS = 0.75  # time for another page that follows the same job to poll


class Busy(Exception):
    pass


class Lost(Exception):
    """The store no longer has all of an attempt."""


@dataclass
class Status:
    token: str
    state: str = "queued"  # then running; at last done, failed, stopped or lost
    done: int = 0
    total: int = 0
    parts: int = 0
    message: str = ""
    heartbeat: float = 0.0

    @property
    def is_active(self) -> bool:
        return self.state in ("queued", "running")


@dataclass(frozen=True)
class Inheritance:
    """What a job takes over from earlier ones. It never leaves the server: the tokens may be those
    of another visitor's runs."""

    lineage: list[tuple[str, int]]  # each earlier attempt, and the step up to which it counts
    body: bytes = b""  # for the worker


NOTHING = Inheritance([])


@cache
def code_version() -> str:
    """Results of other code are never served."""
    sources = sorted(Path(encobs.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


class Board:
    def __init__(self, store: Store, settings: ServerSettings) -> None:
        self._store, self._settings = store, settings
        self.records, self.pool = Records(store, settings), Pool(settings)
        self._running: dict[str, str] = {}  # each token by its request
        self._remembered: OrderedDict[str, bytes] = OrderedDict()  # statuses, for an outage
        self._lock = threading.Lock()

    @property
    def active(self) -> int:
        return len(self._running)

    def start(
        self,
        kind: str,
        scenario: Scenario,
        options: dict[str, Any],
        watch: float = _WATCH_SECONDS,
        inherited: Inheritance = NOTHING,
    ) -> Status:
        """The attempt that answers this request: a finished one, a running one, or a new one."""
        text = compact_json(scenario)
        request = json.dumps([code_version(), kind, text, options]).encode()
        pointer = f"request:{hashlib.sha256(request).hexdigest()}"
        stored = self._store.get_json(pointer) or ""
        with self._lock:
            known = self.poll(self._running.get(pointer) or stored, watch)
            if known.is_active or known.state == "done":
                return known
            if self.active >= self._settings.workers + self._settings.queue:
                raise Busy(BUSY)
            status = Status(secrets.token_hex(16))
            self._running[pointer] = status.token
            self.records.write(status.token, "scenario", text.encode())
            self.records.write(status.token, "lineage", json.dumps(inherited.lineage).encode())
            self._watch(status.token, watch)
            self._publish(status)
        self._store.set_json(pointer, status.token)
        options = options | {"scheduler": self._settings.scheduler}
        order = {"kind": kind, "scenario": scenario.to_dict(), "options": options}
        arguments = pointer, Status(status.token), order, inherited.body
        threading.Thread(target=self._supervise, args=arguments, daemon=True).start()
        return status

    def status(self, token: str) -> Status:
        stored = self.records.read(token, "status")
        if stored is None and self._store.is_down:
            stored = self._remembered.get(token)
        if not stored or self.records.read_here(token, "lost"):
            return Status(token, "lost")
        self._remembered[token] = stored
        while len(self._remembered) > _REMEMBERED:
            self._remembered.popitem(last=False)
        status = Status(**json.loads(stored))
        if status.is_active and time() - status.heartbeat > _SILENCE_SECONDS:
            is_own = token in list(self._running.values())
            status.state = status.state if is_own else "lost"
        return status

    def poll(self, token: str, watch: float = _WATCH_SECONDS) -> Status:
        """The status, for a page that still wants the job, and will ask again within `watch`."""
        if (status := self.status(token)).is_active:
            self._watch(token, watch)
        return status

    def first_part(self, token: str) -> Status:
        """The status, once there is a part, or after a moment."""
        deadline, status = monotonic() + _FIRST_WAIT_SECONDS, self.status(token)
        while status.is_active and not status.parts and monotonic() < deadline:
            sleep(0.01)
            status = self.status(token)
        return status

    def leave(self, token: str) -> None:
        if self.status(token).is_active:
            self._watch(token, _LEAVE_SECONDS)

    def part(self, token: str, index: int) -> bytes:
        return self._needed(token, f"part-{index}")

    def result(self, token: str) -> Any:
        """For a job that ends in one JSON part."""
        return json.loads(self.part(token, 0))

    def scenario(self, token: str) -> Scenario:
        return _parsed(self._needed(token, "scenario"))

    def lineage(self, token: str) -> list[tuple[str, int]]:
        return [tuple(pair) for pair in json.loads(self._needed(token, "lineage"))]

    def lose(self, token: str) -> Lost:
        if self.status(token).state != "lost":
            self.records.write(token, "lost", b"1", is_shared=False)
        return Lost(token)

    def _needed(self, token: str, name: str) -> bytes:
        if (value := self.records.read(token, name)) is None:
            raise self.lose(token)
        return value

    def _watch(self, token: str, seconds: float) -> None:
        until = json.dumps(time() + seconds).encode()
        self.records.write(token, "watch", until, is_shared=bool(self._settings.redis_url))

    def _publish(self, status: Status) -> None:
        status.heartbeat = time()
        self.records.write(status.token, "status", json.dumps(asdict(status)).encode())

    def _is_watched(self, token: str) -> bool:
        """Here, or through another server. While that cannot be known, the job goes on."""
        if time() <= json.loads(self.records.read(token, "watch") or "0"):
            return True
        shared = self.records.read_shared(token, "watch")
        return time() <= json.loads(shared) if shared else self._store.is_down

    def _supervise(self, pointer: str, status: Status, order: dict[str, Any], body: bytes) -> None:
        def is_wanted() -> bool:
            self._publish(status)
            if self.records.read_here(status.token, "lost") or not self._is_watched(status.token):
                status.state = "stopped"
            return status.is_active

        def hear(header: dict[str, Any], part: bytes) -> None:
            status.state = "running"
            status.done, status.total = header.get("done", 0), header.get("total", 0)
            if part:
                self.records.write(status.token, f"part-{status.parts}", part)
                status.parts += 1
                self._publish(status)

        try:
            if (failure := self.pool.run(order, body, is_wanted, hear)) is not None:
                status.state, status.message = "failed" if failure else "done", failure
        finally:
            self._publish(status)
            with self._lock:
                if self._running.get(pointer) == status.token:
                    del self._running[pointer]


@lru_cache(maxsize=8)
def _parsed(text: bytes) -> Scenario:
    return Scenario.from_dict(json.loads(text))
