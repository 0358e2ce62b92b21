"""A worker process. Keys are made here and never leave. It ends when the server does."""

import os
import queue
import signal
import sys
import threading
import traceback
from time import monotonic
from typing import IO, Any

from encobs.common import effort
from encobs.common.errors import InputError, WorkError
from encobs.common.limits import MB
from encobs.numeric import blas
from encobs.scenario.model import Scenario
from encobs.web.shared.jobs.frames import NO_MEMORY, read_frame, write_frame
from encobs.web.shared.jobs.tasks import TASKS

_TELL_SECONDS = 0.2


class _Stopped(BaseException):
    """Not an `Exception`, so that no page takes it for a fault of its own."""


def _listen(pipe: IO[bytes], orders: queue.SimpleQueue, stop: threading.Event) -> None:
    while frame := read_frame(pipe):
        if frame[0].get("stop"):
            stop.set()
        else:
            stop.clear()
            orders.put(frame[0] | {"options": frame[0]["options"] | {"body": frame[1]}})
    os._exit(0)


def _carry_out(order: dict[str, Any], pipe: IO[bytes], stop: threading.Event) -> str:
    """The reason for a failure, or nothing."""

    def emit(done: int, total: int, part: bytes) -> None:
        if stop.is_set():
            raise _Stopped
        write_frame(pipe, {"done": done, "total": total}, part)

    told = 0.0

    def tell(doing: str, seconds: float, share: float | None) -> None:
        nonlocal told
        if stop.is_set():
            raise _Stopped
        if order["kind"] == "request" and monotonic() > told + _TELL_SECONDS:
            told = monotonic()
            write_frame(pipe, {"doing": doing, "share": share})

    try:
        with effort.heard_by(tell):
            if order["kind"] == "request":
                from encobs.web.server import answer  # only these workers need Dash

                write_frame(
                    pipe, *answer(order["settings"], order["request"], order["options"]["body"])
                )
            else:
                TASKS[order["kind"]](Scenario.from_dict(order["scenario"]), order["options"], emit)
    except _Stopped:
        return "Stopped."
    except (InputError, WorkError) as error:
        return str(error)
    except MemoryError:
        return NO_MEMORY
    except Exception:
        traceback.print_exc()
        return "The computation failed; the server's log has the details."
    return ""


def main(memory_mb: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Stray prints, and child processes, must not touch the two pipes.
    inward, outward = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    blas.use_one_thread()
    if sys.platform == "linux":
        import resource

        inherited = resource.getrlimit(resource.RLIMIT_DATA)
        limit = min(size for size in (memory_mb * MB, *inherited) if size != resource.RLIM_INFINITY)
        resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))
    orders: queue.SimpleQueue = queue.SimpleQueue()
    stop = threading.Event()
    threading.Thread(target=_listen, args=(inward, orders, stop), daemon=True).start()
    while True:
        write_frame(outward, {"end": _carry_out(orders.get(), outward, stop)})


if __name__ == "__main__":
    main(int(sys.argv[1]))
