"""Where a sweep's batches run: in this process, in local ones, or on a Dask cluster."""

import logging
import os
import pickle
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import suppress
from functools import partial
from itertools import islice
from time import monotonic, sleep
from typing import Any, TypeVar

from encobs.common.errors import InputError, WorkError, excerpt
from encobs.numeric import blas

Result = TypeVar("Result")
# Each finished task with its index, and None now and then while waiting, so a caller can stop.
Results = Generator[tuple[int, Result] | None, None, None]

_IN_FLIGHT = 256
_PATIENCE_SECONDS = 10


def in_process(tasks: Sequence[Callable[[], Result]]) -> Results[Result]:
    for index, task in enumerate(tasks):
        yield index, task()


def on_processes(tasks: Sequence[Callable[[], Result]], workers: int | None) -> Results[Result]:
    """loky starts its workers without importing the caller's script, so that needs no guard."""
    import loky

    executor = loky.ProcessPoolExecutor(
        min(workers or loky.cpu_count(), len(tasks)),
        initializer=_start_worker,
        initargs=(os.getpid(),),
    )
    try:
        yield from _completed(executor, tasks, lambda: None)
    except loky.BrokenProcessPool:
        raise WorkError("a sweep process died, perhaps for lack of memory; try again") from None
    finally:
        executor.shutdown(kill_workers=True)


def _start_worker(parent: int) -> None:
    def end_with_parent() -> None:
        while os.getppid() == parent:
            sleep(0.5)
        os._exit(1)

    blas.use_one_thread()
    if os.getppid() == parent:  # not so behind the launcher of a Windows virtual environment
        threading.Thread(target=end_with_parent, daemon=True).start()


def on_dask(tasks: Sequence[Callable[[], Result]], address: str) -> Results[Result]:
    """Dask logs a traceback for every lost connection, where one sentence will do."""
    distributed = _distributed()
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado")]
    levels = [logger.level for logger in loggers]
    try:
        for logger in loggers:
            logger.setLevel(logging.CRITICAL + 1)
        yield from _on_cluster(distributed, tasks, address)
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs the dask extra: pip install '.[dask]'") from None
    return distributed


def _on_cluster(
    distributed: Any, tasks: Sequence[Callable[[], Result]], address: str
) -> Results[Result]:
    """The scheduler hands a lost worker's tasks to the others."""
    try:
        client = distributed.Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {excerpt(address)}: {error}") from None
    last_seen = monotonic()

    def require_workers() -> None:
        nonlocal last_seen
        if client.status == "running" and client.nthreads():
            last_seen = monotonic()
        elif monotonic() - last_seen > _PATIENCE_SECONDS:
            raise WorkError(f"the Dask cluster at {address} has no workers, or is gone")

    def opened(packed: bytes) -> Any:
        """Nested, so that it travels whole: the scheduler then needs nothing of encobs."""
        return pickle.loads(packed)()

    sealed = [partial(opened, pickle.dumps(task)) for task in tasks]
    try:
        yield from _completed(client.get_executor(pure=False), sealed, require_workers)
    except ImportError as error:
        raise WorkError(f"a Dask worker lacks {error.name}; install encobs on each") from None
    except (distributed.KilledWorker, CancelledError, OSError, RuntimeError) as error:
        if isinstance(error, WorkError):
            raise
        is_gone = not isinstance(error, distributed.KilledWorker)
        cause = "its scheduler is gone" if is_gone else "one batch killed several workers in turn"
        raise WorkError(f"the Dask cluster at {address} failed: {cause}") from None
    finally:
        with suppress(OSError):
            client.close(timeout=2)


def _completed(
    executor: Executor, tasks: Sequence[Callable[[], Result]], while_idle: Callable[[], None]
) -> Results[Result]:
    waiting = enumerate(tasks)
    running: dict[Future[Any], int] = {}
    while True:
        for index, task in islice(waiting, _IN_FLIGHT - len(running)):
            running[executor.submit(task)] = index
        if not running:
            return
        finished, _ = wait(running, timeout=0.5, return_when=FIRST_COMPLETED)
        if not finished:
            while_idle()
            yield None
        for future in finished:
            yield running.pop(future), future.result()
