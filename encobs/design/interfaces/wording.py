"""What the pages and the command line ask."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic

from encobs.design.base import D


@dataclass(frozen=True)
class Allowance:
    """What can move an honest residue, by cause, and the most that is allowed."""

    parts: dict[str, float]
    limit: float
    limit_name: str
    unit: str
    remark: str


@dataclass(frozen=True)
class Wording(Generic[D]):
    title: str
    residue_unit: str
    has_one_bound: bool  # for all states, whatever their units
    threshold: Callable[[D], str]
    # Those of its checks, each with a value and a meaning. `_` starts a subscript.
    symbols: Callable[[D], list[tuple[str, float, str]]]
    allowance: Callable[[D], Allowance]
