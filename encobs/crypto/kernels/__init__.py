"""The four loops in which an encrypted step spends its time: compiled if they can be, or plain."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import ModuleType

from encobs.crypto.kernels import plain

_is_forced_plain = False


@cache
def _fastest() -> ModuleType:
    try:
        from llvmlite import binding

        # Where memory may not be made executable, a compiled loop would crash with no message.
        binding.check_jit_execution()
        from encobs.crypto.kernels import compiled
    except (ImportError, OSError) as error:
        logging.getLogger(__name__).warning(
            "encobs cannot compile its inner loops here, so it runs plain ones. They give the same "
            "results, far more slowly. The cause: %s",
            error,
        )
        return plain
    return compiled


def loops() -> ModuleType:
    return plain if _is_forced_plain else _fastest()


@contextmanager
def plain_loops() -> Iterator[None]:
    """For the benchmark and the tests. It holds for the whole process."""
    global _is_forced_plain
    before, _is_forced_plain = _is_forced_plain, True
    try:
        yield
    finally:
        _is_forced_plain = before
