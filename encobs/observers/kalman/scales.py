"""What s₁, s₂, L and q must be, in units of each channel's noise, and the cheapest that pass."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from encobs.common import limits
from encobs.common.errors import InputError
from encobs.common.notation import short
from encobs.design import leakage
from encobs.design.base import Requirements
from encobs.design.interfaces.tuning import Scales
from encobs.design.rounding import round_down
from encobs.observers.kalman.study import Study

DEFAULT_BETA = Fraction(3, 5)  # so that the blur's deviation is a tenth of the noise
# A slow filter adds up a steady error, so rounding is held further below the noise than the
# encryption error, which is white.
ROUNDING_SHARE = 1e-3
ENCRYPTION_SHARE = 1e-2
_SAFETY = 1 - 1e-9


@dataclass(frozen=True)
class Budget:
    l: int
    gain: float  # g
    spread: float  # a: how the key holder's d and e magnify an error in ξ
    round_off: float

    @classmethod
    def of(cls, study: Study) -> "Budget":
        coarse = study.coarse
        return cls(coarse.taps[0].size, coarse.gain, study.magnification, study.round_off)

    def parts(self, s1: Fraction, s2: Fraction, spread: float) -> dict[str, float]:
        matrices = spread * self.l * float(s1) / 2
        signals = (self.gain + matrices) * float(s2) / 2
        return {"s₁": matrices, "s₂": signals, "floating point": self.round_off}

    def delta(self, s1: Fraction, s2: Fraction) -> float:
        """The most that rounding moves a channel, at the key holder."""
        return sum(self.parts(s1, s2, self.spread).values())

    def delta_0(self, s1: Fraction, s2: Fraction) -> float:
        """The same on the network side."""
        return sum(self.parts(s1, s2, 1).values())

    def largest_s2(self, s1: Fraction, allowed_delta_0: float = np.inf) -> float:
        def under(allowed: float, spread: float) -> float:
            matrices = spread * self.l * float(s1) / 2
            return 2 * (allowed - matrices - self.round_off) / (self.gain + matrices)

        return max(0.0, min(under(ROUNDING_SHARE, self.spread), under(allowed_delta_0, 1)))

    def L_bound(self, s2: Fraction, Delta: Fraction) -> Fraction:
        return Fraction(self.gain / ENCRYPTION_SHARE) * s2 * Delta

    def requirements(
        self, s1: Fraction, s2: Fraction, L: int, Delta: Fraction, beta: Fraction
    ) -> Requirements:
        row_sum = Fraction(self.gain) / s1 + Fraction(self.l, 2)
        signals = 2 * (row_sum * (1 / s2 + Fraction(1, 2)) + beta / (s1 * s2))
        return Requirements(signals, self.L_bound(s2, Delta), L * signals + 2 * row_sum * Delta)


def choose_scales(
    study: Study, beta: Fraction, Delta: Fraction, hides_rounding: bool = True
) -> Scales:
    """q grows like 1/(s₁s₂), so each takes half of the room."""
    budget = Budget.of(study)
    if budget.round_off > ROUNDING_SHARE / 2:
        raise InputError(
            f"the noise is too small beside the signals: floating point alone reaches "
            f"{short(budget.round_off, 2)} of it. Raise the noise, or narrow the range",
            "plant.sensor_noise",
        )
    aim = leakage.largest_delta_0(
        float(beta) * hides_rounding, len(study.coarse.H) * study.experiment.steps
    )
    aim = aim * _SAFETY if aim > 1.1 * budget.round_off else 2 * budget.round_off
    room = min(aim - budget.round_off, (ROUNDING_SHARE - budget.round_off) / budget.spread)
    s1 = round_down(max(room / budget.l, limits.SMALLEST_SCALE))
    s2 = round_down(max(budget.largest_s2(s1, aim) * _SAFETY, limits.SMALLEST_SCALE))
    L = 1 << int(budget.L_bound(s2, Delta)).bit_length()
    needs = budget.requirements(s1, s2, L, Delta, beta)
    return Scales(s1, s2, L, needs.q_theorem2, {"parameters.epsilon": None})
