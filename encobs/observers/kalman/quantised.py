"""ξ, d and e over Z_q. The state z̄ is a delay line for each input, so Ḡ holds only ones."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from encobs.common.caching import cached_property
from encobs.numeric.arrays import Floats, Integers, integer_zeros, quantised
from encobs.numeric.shift import Shift
from encobs.observers.kalman.coarse import Coarse


@dataclass(frozen=True, eq=False)
class QuantisedWindow:
    """s₂ is a share of each input's range, and a count is s₁s₂ of each channel's noise."""

    coarse: Coarse
    s1: Fraction
    s2: Fraction

    @cached_property
    def F(self) -> Shift:
        return Shift([self.coarse.lags] * len(self.coarse.ranges))

    @cached_property
    def G(self) -> Integers:
        G = integer_zeros(self.F.l, len(self.F.heads))
        G[self.F.heads, np.arange(len(self.F.heads))] = 1
        return G

    def whole(self, taps: Floats) -> Integers:
        return quantised(taps.reshape(len(taps), self.F.l), float(1 / self.s1))

    @cached_property
    def H(self) -> Integers:
        return self.whole(self.coarse.H)

    @cached_property
    def Phi_dagger(self) -> Integers:
        """It has no rows where ξ is zero: the key holder then estimates from the readings."""
        taps = self.coarse.taps
        return self.whole(taps if taps.any() else taps[:0])

    @property
    def is_window(self) -> bool:
        return True

    @cached_property
    def input_gains(self) -> Floats:
        model = self.coarse.model
        units = np.concatenate([np.ones(model.system.m), model.sensor_units])
        return float(1 / self.s2) / (self.coarse.ranges * units)

    @cached_property
    def counts_in_range(self) -> float:
        return float(1 / self.s2)

    @property
    def start_gain(self) -> float:
        return 1.0

    @property
    def count(self) -> Fraction:
        return self.s1 * self.s2

    @cached_property
    def unit(self) -> float:
        return float(self.count)

    def to_real(self, counts: Integers) -> Floats:
        return counts.astype(np.float64) * self.unit

    def to_state(self, counts: Integers) -> Floats:
        return self.to_real(counts) * self.coarse.model.state_units
