"""Which (s₁, s₂) pass, on a logarithmic grid."""

import math
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction

import numpy as np

from encobs import limits
from encobs.analysis import theorems
from encobs.analysis.tuning import round_down
from encobs.design import Design
from encobs.notation import log2
from encobs.observer.quantised import QuantisedObserver

_WORK = 200_000_000  # n_r·l·l_max over all the values of s₁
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
    settings, experiment, observer = design.settings, design.experiment, design.observer
    columns = int(np.clip(_WORK // (observer.n_r * observer.F.l * observer.F.l_max), 4, 36))
    all_s1, all_s2 = _grid(settings.s1, columns), _grid(settings.s2, 36)
    s2 = np.array(all_s2, dtype=float)
    allowed, hidden = float(settings.epsilon - settings.beta), math.inf
    if settings.beta:
        hidden = theorems.largest_delta_0(
            float(settings.beta), observer.n_r * design.scenario.steps
        )
    zones, q_bits = [], []
    for s1 in all_s1:
        budget = experiment.budget(s1)
        G_norm = QuantisedObserver.of(observer, s1, settings.s2).G_norm
        L = theorems.L_bound_theorem2(experiment, s1, G_norm, settings.lwe.Delta)
        at_unit_s2 = theorems.q_bound_theorem1(experiment, settings.epsilon, s1, Fraction(1))
        q_bits.append(log2(max(L, Fraction(1)) * at_unit_s2) - np.log2(s2))
        conditions = [
            s2 > budget.largest_s2(allowed),
            s2 > budget.largest_s2(allowed, hidden),
            q_bits[-1] >= log2(settings.lwe.q),
        ]
        zones.append(np.select(conditions, list(Zone)[:3], Zone.FITS))
    return Region(all_s1, all_s2, np.array(zones).T, np.array(q_bits).T)
