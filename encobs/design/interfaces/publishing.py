"""What a deployment asks. Parties that each designed their own would differ by round-off."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Generic

from encobs.design.base import D
from encobs.design.settings import Settings
from encobs.protocol.public import PublicData


@dataclass(frozen=True)
class Publishing(Generic[D]):
    write: Callable[[D], dict[str, Any]]  # JSON, with nothing of any signal but its size
    read: Callable[[dict[str, Any], Settings, Fraction], PublicData]  # holds only after warm-up
