"""Which (s₁, s₂) pass, on a logarithmic grid."""

import math
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction

import numpy as np

from encobs.common import limits
from encobs.common.notation import log2
from encobs.design.base import Design
from encobs.design.rounding import round_down
from encobs.observers import kind_of

_WORK = 200_000_000  # over all the values of s₁
_FINEST_DECADE = round(-math.log10(limits.SMALLEST_SCALE))


class Zone(IntEnum):
    TOO_COARSE = 0
    LEAKY = 1  # accurate enough, but the blur does not hide the state
    NEEDS_LARGER_Q = 2
    FITS = 3


@dataclass(frozen=True, eq=False)
class Region:
    s1: list[Fraction]
    s2: list[Fraction]
    zones: np.ndarray  # a row for each s₂
    q_bits: np.ndarray  # what Theorem 2 asks for, with L at its bound


def _grid(chosen: Fraction, most: int) -> list[Fraction]:
    """About thirds of a decade around the chosen value, which takes its nearest one's place."""
    centre = round(-3 * math.log10(chosen))
    thirds = range(max(0, centre - 15), min(3 * _FINEST_DECADE, max(centre + 9, 24)) + 1)
    stride = -(-len(thirds) // most)
    return [
        chosen if third == centre else round_down(1.001 * 10 ** (-third / 3))
        for third in reversed(thirds)
        if (third - centre) % stride == 0
    ]


def feasible_region(design: Design) -> Region:
    settings, tuning = design.settings, kind_of(design).tuning
    columns = int(np.clip(_WORK // tuning.cost_of_a_scale(design), 4, 36))
    all_s1, all_s2 = _grid(settings.s1, columns), _grid(settings.s2, 36)
    s2 = np.array(all_s2, dtype=float)
    zones, q_bits = [], []
    for found in (tuning.scale_limits(design, s1) for s1 in all_s1):
        q_bits.append(found.q_bits - np.log2(s2))
        too_wide = q_bits[-1] >= log2(settings.lwe.q)
        conditions = [s2 > found.accurate_s2, s2 > found.hidden_s2, too_wide]
        zones.append(np.select(conditions, list(Zone)[:3], Zone.FITS))
    return Region(all_s1, all_s2, np.array(zones).T, np.array(q_bits).T)
