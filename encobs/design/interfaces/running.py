"""What simulations and attacks ask."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, Protocol

import numpy as np

from encobs.design.base import D
from encobs.design.closed_loop import Course, Void
from encobs.numeric.arrays import Flags, Floats, Integers
from encobs.scenario.attack import Attack


@dataclass(frozen=True, eq=False)
class WorstCase:
    signal: Floats  # a row a step of the window, a column an attacked sensor
    damage: float  # the most that it moves an estimate, or in closed loop a true state
    state: int = 0  # the state that suffers it


class Feed(Protocol):
    """The inputs of a run, and what an attacker does to their packets."""

    is_tampered: bool
    covers_tracks: bool
    seed_corrupted: Flags

    def inputs(self, steps: slice) -> Floats: ...

    def wire_amounts(self, steps: slice) -> Integers: ...


@dataclass(frozen=True, eq=False)
class Stretch:
    """Some steps of a run without encryption."""

    residue: Floats
    keyholder_residue: Floats
    keyholder_alarm: Flags
    estimate: Floats
    bound: Floats  # on each state's error; NaN in warm-up
    is_bounded: Flags
    unfamiliar: Flags
    undecided: Flags  # where the draws of an encrypted run decide whether an alarm sounds


@dataclass(frozen=True)
class Running(Generic[D]):
    # The run without encryption. The flag says whether the blur is drawn, or left out.
    plaintext: Callable[[D, Feed, np.random.Generator, bool], Iterator[Stretch]]
    draws_margin: Callable[[D, bool], float]  # how far an encrypted residue may be from that one
    leeway: float  # the same for the estimate, as a share of its bound
    voids: Callable[[D, Course], list[Void]]
    worst_case: Callable[[D, Attack], WorstCase]  # the most damaging signal that raises no alarm
