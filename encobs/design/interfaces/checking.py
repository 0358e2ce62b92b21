"""What the checks ask."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic

from encobs.design.base import D
from encobs.design.findings import Check


@dataclass(frozen=True)
class Checking(Generic[D]):
    checks: Callable[[D], list[Check]]  # on the scales, on q and L, and on its own assumptions
    quantities: Callable[[D], dict[str, Any]]
    unhidden: str = ""  # why the blur's bound does not hold for its channels, if it does not
