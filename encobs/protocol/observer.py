"""All that the three parties know of an observer: integer matrices, and what to make of their
outputs. Each kind of observer fills these in, and the protocol cannot tell which it runs."""

from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from typing import Protocol

import numpy as np

from encobs.numeric.arrays import Flags, Floats, Integers
from encobs.numeric.shift import Shift
from encobs.protocol.gaps import Gaps

RANKED = 3  # the most signals in a ranking


class Naming(IntEnum):
    NONE = 0  # no keyless alarm
    UNIQUE = 1  # every explanation by up to k sensors includes these
    AMBIGUOUS = 2  # several smallest sets
    UNEXPLAINED = 3
    WRAPPED = 4
    LIKELY = 5  # the best explanation, but not the only one
    FILLED = 6  # a stand-in may have caused the alarm, so no sensor is blamed


@dataclass(frozen=True, eq=False)
class Suspects:
    naming: Naming
    sensors: Flags  # the union of the smallest sets that explain the residue
    clean_subset: int | None = None  # a Λ that avoids them all, if there is one
    viable: Flags | None = None  # each Λ that may be free of attack, by this whole alarm
    ranking: tuple[int, ...] = ()  # where the inputs are tested too: signals, the likeliest first

    @classmethod
    def nobody(cls, sensors: int, naming: Naming = Naming.NONE) -> "Suspects":
        return cls(naming, np.zeros(sensors, dtype=bool))


@dataclass(frozen=True, eq=False)
class Verdict:
    """What the network side makes of one step's residue."""

    size: float  # to set against the threshold; NaN while the detector waits
    alarm: bool
    suspects: Suspects
    by_subset: Floats  # how far each subset's estimate is from that of all sensors
    correction: Floats | None = None  # its own filter's estimate of x − x̄, if it has one
    is_bounded: bool = True  # see `Recovery`


@dataclass(frozen=True, eq=False)
class Recovery:
    """What the key holder makes of one step's ciphertext."""

    decrypted: Integers  # Dec′: L times the message, and the encryption errors
    counts: Integers  # x̄
    estimate: Floats
    residue_size: float
    alarm: bool
    suspects: Suspects  # by its own test, which has no blur and takes nothing on trust
    bounds: Floats | None = None  # on each state's error; None in warm-up
    is_bounded: bool = True  # false while the readings leave the bounds too wide to be of use
    is_unfamiliar: bool = False  # a signal is outside what the tests were learnt from


class IntegerObserver(Protocol):
    """z̄⁺ = F̄z̄ + Ḡv̄, x̄ = Φ̄†z̄ and r̄ = H̄z̄, all mod q. It holds no signal."""

    @property
    def F(self) -> Shift: ...

    @property
    def G(self) -> Integers: ...

    @property
    def H(self) -> Integers: ...

    @property
    def Phi_dagger(self) -> Integers: ...

    @property
    def is_window(self) -> bool:
        """Whether z̄ is just the latest inputs. The key holder then gets x̄ and the newest v̄, in
        place of all of z̄."""

    @property
    def input_gains(self) -> Floats:
        """The counts of v̄ in one unit of each input and reading."""

    @property
    def start_gain(self) -> float:
        """The counts of z̄ in one unit of the initial state."""

    @property
    def count(self) -> Fraction:
        """What one count of r̄ stands for, in the unit of the residue and of the blur."""

    def to_real(self, counts: Integers) -> Floats:
        """From r̄ to the residue."""

    def to_state(self, counts: Integers) -> Floats:
        """From x̄, a row a step, to the states' units."""


Memory = dict[str, np.ndarray]


def filed(folder: str, memory: Memory) -> Memory:
    return {f"{folder}.{name}": value for name, value in memory.items()}


def within(folder: str, memory: Memory) -> Memory:
    lead = f"{folder}."
    return {name[len(lead) :]: value for name, value in memory.items() if name.startswith(lead)}


class Remembers(Protocol):
    """What it has kept of earlier steps can be taken out, and given to a new one."""

    def memory(self) -> Memory: ...

    def recall(self, memory: Memory) -> None: ...


class Monitor(Remembers, Protocol):
    """The network side's detector. It is shown every disclosed step, in order."""

    def see(self, step: int, residue: Floats, gaps: Gaps) -> Verdict: ...


class Reader(Remembers, Protocol):
    """The key holder's estimator and test. It is shown every step, in order."""

    def read(self, step: int, decrypted: Integers, gaps: Gaps) -> Recovery: ...

    def without_suspects(self, latest: Recovery, subset: int) -> Floats:
        """The estimate from one subset of the sensors."""
