"""`cached_property` without a lock. On Python 3.11 the standard one holds a single lock for all
instances of a class, so one visitor's slow design would stop every other's."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from functools import cached_property  # noqa: TID251
else:

    class cached_property:
        def __init__(self, compute: Callable[[Any], Any]) -> None:
            self._compute, self.__doc__ = compute, compute.__doc__

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            value = self._compute(instance)
            return instance.__dict__.setdefault(self._compute.__name__, value)


__all__ = ["cached_property"]
