"""Hold BLAS to one thread: beside a second busy process, its threads cost more than they give."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded to be found)
from threadpoolctl import ThreadpoolController


@cache
def controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    with controller().limit(limits=1, user_api="blas"):
        yield


def use_one_thread() -> None:
    """For processes that encobs owns. A library call leaves its caller's setting alone."""
    controller().limit(limits=1, user_api="blas")
