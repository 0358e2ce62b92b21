"""Numbers cut to one significant digit, so that they are easy to read and to type."""

import math
from fractions import Fraction

from encobs.scenario.fields import exact


def round_down(value: float) -> Fraction:
    decade = Fraction(10) ** math.floor(math.log10(value))
    return max(1, math.floor(Fraction(value) / decade * (1 + Fraction(1, 10**12)))) * decade


def round_up(value: float) -> Fraction:
    below = round_down(value)
    return below if below >= exact(value) else below + Fraction(10) ** math.floor(math.log10(below))
