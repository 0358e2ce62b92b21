"""The server's side of its worker processes. A stuck one can be killed, which a thread cannot."""

import os
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any

import encobs
from encobs.web.jobs.frames import Frame, read_frame, write_frame

_STOP_SECONDS = 1.5
_WARM_WORKERS = 2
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
            [sys.executable, "-P", "-m", "encobs.web.jobs.worker", str(memory_mb)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | variables,
        )
        self._frames: queue.SimpleQueue[Frame] = queue.SimpleQueue()
        self._busy = False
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
            self._process.kill()
            self._process.wait()


class Pool:
    def __init__(self, size: int, memory_mb: int) -> None:
        self._memory_mb = memory_mb
        self._warm = min(size, _WARM_WORKERS)
        self._slots = threading.Semaphore(size)
        self._idle: list[Worker] = []
        self._lock = threading.Lock()

    def warm_up(self) -> None:
        """Start workers ahead of need: their imports take longer than the example's run."""
        with self._lock:
            self._idle += [Worker(self._memory_mb) for _ in range(self._warm - len(self._idle))]

    def take(self, seconds: float) -> Worker | None:
        if not self._slots.acquire(timeout=seconds):
            return None
        try:
            with self._lock:
                self._idle = [worker for worker in self._idle if worker.is_alive]
                return self._idle.pop() if self._idle else Worker(self._memory_mb)
        except OSError:
            self._slots.release()
            raise

    def give_back(self, worker: Worker) -> None:
        worker.stop()
        with self._lock:
            self._idle.append(worker)
        self._slots.release()
