"""The observer over Z_q."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from encobs.common.caching import cached_property
from encobs.numeric.arrays import Flags, Floats, Integers, as_integers
from encobs.numeric.shift import Shift
from encobs.observers.deadbeat.partial import Observer, residue_matrix


def rounded(values: Floats, scale: Fraction) -> Floats:
    """⌈values / scale⌋, as whole floats. The error budget covers the division's round-off."""
    return np.rint(values * float(1 / scale))


@dataclass(frozen=True, eq=False)
class QuantisedObserver:
    """z̄⁺ = F̄z̄ + Ḡv̄, x̄ = Φ̄†z̄ and r̄ = H̄z̄, all mod q. It holds no signal."""

    F: Shift
    subsets: Flags
    s1: Fraction
    s2: Fraction
    whole_G: Floats
    whole_dagger: Floats
    whole_subset_daggers: Floats

    @classmethod
    def of(cls, observer: Observer, s1: Fraction, s2: Fraction) -> "QuantisedObserver":
        matrices = observer.G, observer.Phi_dagger, observer.Phi_subset_daggers
        return cls(observer.F, observer.subsets, s1, s2, *(rounded(W, s1) for W in matrices))

    @property
    def is_window(self) -> bool:
        return False

    @cached_property
    def input_gains(self) -> Floats:
        return np.full(self.whole_G.shape[1], float(1 / self.s2))

    @property
    def start_gain(self) -> float:
        return float(1 / (self.s1 * self.s2))

    @property
    def count(self) -> Fraction:
        """s₁²s₂: what one count of r̄ or x̄ stands for."""
        return self.s1**2 * self.s2

    @cached_property
    def unit(self) -> float:
        return float(self.count)

    @cached_property
    def G(self) -> Integers:
        return as_integers(self.whole_G)

    @cached_property
    def G_norm(self) -> int:
        return int(np.abs(self.G).sum(axis=1).max())

    @cached_property
    def Phi_dagger(self) -> Integers:
        return as_integers(self.whole_dagger)

    @cached_property
    def H(self) -> Integers:
        return residue_matrix(as_integers(self.whole_subset_daggers), self.Phi_dagger)

    @cached_property
    def H_real(self) -> Floats:
        """Ĥ = s₁H̄."""
        return float(self.s1) * residue_matrix(self.whole_subset_daggers, self.whole_dagger)

    def subset_dagger(self, subset: int) -> Integers:
        return as_integers(self.whole_subset_daggers[subset])

    def to_real(self, counts: Integers) -> Floats:
        return counts.astype(np.float64) * self.unit

    def to_state(self, counts: Integers) -> Floats:
        return self.to_real(counts)
