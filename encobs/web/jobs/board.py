"""Jobs, bounded in number and time. Their state lives in the store, so any server can report it.

Each attempt at a request has a token of its own, and its parts are kept under that token. A page
follows one token, so it can never mix the parts of two runs.
"""

import hashlib
import json
import secrets
import threading
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from time import monotonic, sleep, time
from typing import Any

import encobs
from encobs.scenario.files import compact_json
from encobs.scenario.model import Scenario
from encobs.web.jobs.pool import Pool, Worker
from encobs.web.settings import ServerSettings
from encobs.web.store import Store

_TICK_SECONDS = 0.25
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
        self.pool = Pool(settings.workers, settings.job_mb)
        self.active = 0
        self._lock = threading.Lock()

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
        with self._lock:
            known = self.poll(self._store.get_json(pointer) or "", watch)
            if known.is_active or known.state == "done":
                return known
            if self.active >= self._settings.workers + self._settings.queue:
                raise Busy("The server is busy with other runs. Try again in a moment.")
            self.active += 1
            status = Status(secrets.token_hex(16))
            self._store.set(f"scenario:{status.token}", text.encode())
            self._store.set_json(f"lineage:{status.token}", inherited.lineage)
            self._watch(status.token, watch)
            self._publish(status)
            self._store.set_json(pointer, status.token)
        order = {"kind": kind, "scenario": scenario.to_dict(), "options": options}
        threading.Thread(
            target=self._supervise, args=(Status(status.token), order, inherited.body), daemon=True
        ).start()
        return status

    def status(self, token: str) -> Status:
        stored = self._store.get_json(f"status:{token}")
        status = Status(**stored) if stored else Status(token, "lost")
        if status.is_active and time() - status.heartbeat > _SILENCE_SECONDS:
            status.state = "lost"
        return status

    def poll(self, token: str, watch: float = _WATCH_SECONDS) -> Status:
        """The status, for a page that still wants the job, and will ask again within `watch`."""
        if (status := self.status(token)).is_active:
            self._watch(token, watch)
        return status

    def first_part(self, token: str) -> Status:
        """The status, once there is a part, or after a moment."""
        deadline = monotonic() + _FIRST_WAIT_SECONDS
        while (
            (status := self.status(token)).is_active and not status.parts and monotonic() < deadline
        ):
            sleep(0.01)
        return status

    def leave(self, token: str) -> None:
        if self.status(token).is_active:
            self._watch(token, _LEAVE_SECONDS)

    def part(self, token: str, index: int) -> bytes:
        return self._needed(token, f"part:{token}:{index}")

    def result(self, token: str) -> Any:
        """For a job that ends in one JSON part."""
        return json.loads(self.part(token, 0))

    def scenario(self, token: str) -> Scenario:
        return Scenario.from_dict(json.loads(self._needed(token, f"scenario:{token}")))

    def lineage(self, token: str) -> list[tuple[str, int]]:
        return [tuple(pair) for pair in json.loads(self._needed(token, f"lineage:{token}"))]

    def lose(self, token: str) -> Lost:
        self._store.set_json(f"status:{token}", None)
        return Lost(token)

    def _needed(self, token: str, key: str) -> bytes:
        if (value := self._store.get(key)) is None:
            raise self.lose(token)
        return value

    def _watch(self, token: str, seconds: float) -> None:
        self._store.set_json(f"watch:{token}", time() + seconds, 600)

    def _publish(self, status: Status) -> None:
        status.heartbeat = time()
        self._store.set_json(f"status:{status.token}", asdict(status))

    def _supervise(self, status: Status, order: dict[str, Any], body: bytes) -> None:
        worker = None
        try:
            while self._is_wanted(status) and not (worker := self.pool.take(_TICK_SECONDS)):
                self._publish(status)
            if worker:
                self._follow(worker, status, order, body)
        except OSError as error:
            status.state, status.message = "failed", f"No worker could start: {error.strerror}."
        finally:
            self._publish(status)
            if worker:
                self.pool.give_back(worker)
            with self._lock:
                self.active -= 1

    def _is_wanted(self, status: Status) -> bool:
        if time() > (self._store.get_json(f"watch:{status.token}") or 0):
            status.state = "stopped"
        elif self.status(status.token).state == "lost":
            status.state = "lost"
        return status.is_active

    def _follow(self, worker: Worker, status: Status, order: dict[str, Any], body: bytes) -> None:
        status.state = "running"
        worker.begin(
            order | {"options": order["options"] | {"scheduler": self._settings.scheduler}}, body
        )
        limit = self._settings.job_seconds
        deadline = monotonic() + limit
        while self._is_wanted(status):
            self._publish(status)
            header, part = worker.next_frame(_TICK_SECONDS) or ({}, b"")
            if part:
                self._store.set(f"part:{status.token}:{status.parts}", part)
                status.parts += 1
            if "done" in header:
                status.done, status.total = header["done"], header["total"]
            if "end" in header:
                status.state, status.message = "failed" if header["end"] else "done", header["end"]
                return
            if monotonic() > deadline:
                status.state = "failed"
                status.message = (
                    f"This took longer than the server's limit of {limit:,} s. Use fewer steps "
                    "or runs, or the command line."
                )
                return
