"""What simulations and attacks ask."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol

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


class Doubt(NamedTuple):
    """Values that are not to be believed."""

    signal: int  # among the inputs, and then the sensors
    steps: slice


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
class Hindsight(Generic[D]):
    """From a run's inputs and readings, a row a step."""

    # What each should have been, and the deviation of that.
    expected: Callable[[D, Floats, Sequence[Doubt]], tuple[Floats, Floats]]
    # What a fault on those values alone leaves to be explained, as a sum of squared deviations.
    unexplained: Callable[[D, Floats, Doubt], float]


@dataclass(frozen=True)
class Running(Generic[D]):
    # The run without encryption. The flag says whether the blur is drawn, or left out.
    plaintext: Callable[[D, Feed, np.random.Generator, bool], Iterator[Stretch]]
    draws_margin: Callable[[D, bool], float]  # how far an encrypted residue may be from that one
    leeway: float  # the same for the estimate, as a share of its bound
    voids: Callable[[D, Course], list[Void]]
    worst_case: Callable[[D, Attack], WorstCase]  # the most damaging signal that raises no alarm
    hindsight: Hindsight[D] | None = None  # without it, readings should follow the safe estimate
