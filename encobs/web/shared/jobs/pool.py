"""The server's side of its worker processes. A stuck one can be killed, which a thread cannot."""

import os
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any

import psutil

import encobs
from encobs.common.limits import MB
from encobs.web.settings import ServerSettings
from encobs.web.shared.jobs.frames import NO_MEMORY, Frame, read_frame, write_frame

_STOP_SECONDS = 1.5
_TICK_SECONDS = 0.25
BUSY = "The server is busy with other runs. Try again in a moment."
Hear = Callable[[dict[str, Any], bytes], None]
DIED: Frame = ({"end": "The worker process died, perhaps for lack of memory. Try again."}, b"")


class Worker:
    def __init__(self, memory_mb: int) -> None:
        # The worker must run this very copy of encobs, installed or not.
        paths = [str(Path(encobs.__file__).parent.parent), os.environ.get("PYTHONPATH", "")]
        variables = {
            "PYTHONPATH": os.pathsep.join(filter(None, paths)),
            "OPENBLAS_NUM_THREADS": "1",
        }
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "encobs.web.worker", str(memory_mb)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | variables,
        )
        self._frames: queue.SimpleQueue[Frame] = queue.SimpleQueue()
        self._busy, self.owner = False, ""
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self._process.stdout
        while frame := read_frame(self._process.stdout):
            self._frames.put(frame)
        self._process.wait()
        self._frames.put(DIED)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def _send(self, header: dict[str, Any], body: bytes = b"") -> None:
        assert self._process.stdin
        with suppress(OSError):  # the listener reports its death
            write_frame(self._process.stdin, header, body)

    def begin(self, order: dict[str, Any], body: bytes) -> None:
        self._busy = True
        self._send(order, body)

    def next_frame(self, seconds: float) -> Frame | None:
        with suppress(queue.Empty):
            frame = self._frames.get(timeout=seconds)
            self._busy = "end" not in frame[0]
            return frame
        return None

    def stop(self) -> None:
        """Ask it to drop its job, and kill it if it does not."""
        if self._busy:
            self._send({"stop": True})
        deadline = monotonic() + _STOP_SECONDS
        while self._busy and monotonic() < deadline:
            self.next_frame(0.1)
        if self._busy:
            self.kill()

    def _family(self) -> list[psutil.Process]:
        """With the processes of its sweep."""
        with suppress(psutil.Error):
            process = psutil.Process(self._process.pid)
            return [process, *process.children(recursive=True)]
        return []

    @property
    def memory(self) -> int:
        """Without the libraries, which they share."""
        total = 0
        for process in self._family():
            with suppress(psutil.Error):
                used = process.memory_info()
                total += used.rss - getattr(used, "shared", 0)
        return total

    def kill(self) -> None:
        for process in self._family():
            with suppress(psutil.Error):
                process.kill()
        self._process.wait()
        self._busy = False


class Pool:
    def __init__(self, settings: ServerSettings) -> None:
        self._settings = settings
        self._slots = threading.Semaphore(settings.workers)
        self._idle: list[Worker] = []
        self._lock = threading.Lock()

    def warm_up(self, count: int) -> None:
        """Start workers ahead of need: their imports take longer than the example's run."""
        with self._lock:
            missing = min(count, self._settings.workers) - len(self._idle)
            self._idle += [Worker(self._settings.job_mb) for _ in range(missing)]

    def run(
        self,
        order: dict[str, Any],
        body: bytes,
        is_wanted: Callable[[], bool],
        hear: Hear,
        owner: str = "",
    ) -> str | None:
        """Why it failed, or nothing; None if it was given up. It goes to the worker that last
        served
        this `owner`, which still has their design."""
        while not self._slots.acquire(timeout=_TICK_SECONDS):
            if not is_wanted():
                return None
        worker = None
        try:
            worker = self._take(owner)
            worker.begin(order, body)
            hear({}, b"")
            return self._follow(worker, is_wanted, hear)
        except OSError as error:
            return f"No worker could start: {error.strerror}."
        finally:
            if worker:
                worker.stop()
                with self._lock:
                    self._idle.append(worker)
            self._slots.release()

    def _take(self, owner: str) -> Worker:
        with self._lock:
            alive = [worker for worker in self._idle if worker.is_alive]
            self._idle = sorted(alive, key=lambda worker: worker.owner == owner)
            worker = self._idle.pop() if self._idle else Worker(self._settings.job_mb)
        worker.owner = owner
        return worker

    def _follow(self, worker: Worker, is_wanted: Callable[[], bool], hear: Hear) -> str | None:
        seconds, looked = self._settings.job_seconds, monotonic()
        deadline = looked + seconds
        while True:
            if frame := worker.next_frame(_TICK_SECONDS):
                if "end" in frame[0]:
                    return str(frame[0]["end"])
                hear(*frame)
            if monotonic() < looked + _TICK_SECONDS / 2:
                continue
            if not is_wanted():
                return None
            if (looked := monotonic()) > deadline:
                return (
                    f"This took longer than the server's limit of {seconds:,} s. Use fewer steps "
                    "or runs, or the command line."
                )
            if worker.memory > self._settings.job_mb * MB:
                worker.kill()
                return NO_MEMORY
