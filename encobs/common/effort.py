"""Work that may be slow says so first. That costs nothing unless someone is listening: a server
listens, to move such work out of its own process and to show its progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import thread_time

# It gets what is being done, the seconds that are expected, and the share that is done, if known.
Listener = Callable[[str, float, float | None], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


class TooSlow(BaseException):
    """Not an `Exception`, so that nothing on the way takes it for a failure of the work."""


def expect(doing: str, seconds: float = 0.0, share: float | None = None) -> None:
    """`seconds` is a rough guess at what remains."""
    if listener := _listener.get():
        listener(doing, seconds, share)


@contextmanager
def heard_by(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def within(allowed: float) -> Listener:
    """Raises `TooSlow` once the work so far and the work to come would take longer."""
    deadline = thread_time() + allowed

    def listen(doing: str, seconds: float, share: float | None) -> None:
        if thread_time() + seconds > deadline:
            raise TooSlow(doing)

    return listen
