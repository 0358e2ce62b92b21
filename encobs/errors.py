"""The one error that users' input can cause."""


class InputError(ValueError):
    """Bad input. `field` locates it, as in `plant.A` or `attacks.0.stop`; `reason` says why."""

    def __init__(self, reason: str, field: str = "") -> None:
        super().__init__(reason, field)
        self.reason = reason
        self.field = field

    def __str__(self) -> str:
        return f"{self.field}: {self.reason}" if self.field else self.reason


def excerpt(value: object, length: int = 40) -> str:
    """Quote a piece of input in a message, short and without control characters."""
    text = "".join(c if c.isprintable() else " " for c in str(value)[: length + 1])
    return f"“{text[:length]}…”" if len(text) > length else f"“{text}”"
