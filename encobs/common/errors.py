"""The errors that encobs raises on purpose."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. `field` locates it, as in `plant.A` or `attacks.0.stop`; `reason` says why."""

    def __init__(self, reason: str, field: str = "") -> None:
        super().__init__(reason, field)
        self.reason = reason
        self.field = field

    def __str__(self) -> str:
        return f"{self.field}: {self.reason}" if self.field else self.reason


class WorkError(RuntimeError):
    """Good input, but the work could not be done: a worker died, or a cluster is out of reach."""


@contextmanager
def naming(field: str) -> Iterator[None]:
    """Pin an `InputError` from within on this field."""
    try:
        yield
    except InputError as error:
        raise InputError(error.reason, field) from None


def excerpt(value: object, length: int = 40) -> str:
    """Quote a piece of input in a message, short and without control characters."""
    text = "".join(c if c.isprintable() else " " for c in str(value)[: length + 1])
    return f"“{text[:length]}…”" if len(text) > length else f"“{text}”"
