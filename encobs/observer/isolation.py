"""Naming the attacked sensors from the disclosed residue, without the key."""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import combinations

import numpy as np

from encobs.arrays import Flags, Floats
from encobs.observer.quantised import QuantisedObserver

_RANK_TOLERANCE = 1e-11
# ‖η‖₂ passes σ(√n_r + 7) with a probability below e^(−49/2).
_BLUR_SIGMAS = 7


class Naming(IntEnum):
    NONE = 0  # no keyless alarm
    UNIQUE = 1
    AMBIGUOUS = 2
    UNEXPLAINED = 3
    WRAPPED = 4


@dataclass(frozen=True, eq=False)
class Suspects:
    naming: Naming
    sensors: Flags  # the union of the smallest sets that explain the residue
    clean_subset: int | None = None  # a Λ that avoids them, or else the best-fitting set


class Isolator:
    """A set of sensors explains a residue that lies near the span of Ĥ's columns for it."""

    def __init__(self, observer: QuantisedObserver, q: int, delta: float, beta: float) -> None:
        self._observer = observer
        self._wrapped = q // 4 * observer.unit
        self._root_n_r = math.sqrt(len(observer.H_real))
        blur = beta * min(self._root_n_r, (self._root_n_r + _BLUR_SIGMAS) / 6)
        self._tolerance = self._root_n_r * delta + blur
        left_out = ~observer.subsets
        self._k = int(left_out[0].sum())
        self._candidates = np.flatnonzero(left_out.any(axis=0)).tolist()
        self._spans: dict[int, tuple[Flags, Floats]] = {}

    @cached_property
    def _factors(self) -> tuple[Floats, Floats]:
        """Ĥ = QR lets every span be held in at most l dimensions."""
        Q, R = np.linalg.qr(self._observer.H_real)
        return Q, R / np.maximum(np.linalg.norm(R, axis=0), 1e-300)

    def _spans_of_size(self, size: int) -> tuple[Flags, Floats]:
        if size not in self._spans:
            F, R = self._observer.F, self._factors[1]
            chosen = list(combinations(self._candidates, size))
            sets = np.zeros((len(chosen), len(F.sizes)), dtype=bool)
            columns = np.zeros((len(chosen), len(R), min(size * F.l_max, F.l)))
            for members, spanning, sensors in zip(sets, columns, chosen, strict=True):
                members[list(sensors)] = True
                part = R[:, members[F.sensor_of_row]]
                spanning[:, : part.shape[1]] = part
            U, sizes, _ = np.linalg.svd(columns, full_matrices=False)
            self._spans[size] = sets, U * (sizes > _RANK_TOLERANCE)[:, None, :]
        return self._spans[size]

    def name(self, residue: Floats, transient: float, before: Suspects) -> Suspects:
        """`transient` is what warm-up may add to each channel. Where several sets explain this
        residue, those among the last step's suspects are preferred: an attack lingers."""
        nobody = np.zeros(len(self._observer.F.sizes), dtype=bool)
        peak = float(np.abs(residue).max())
        if peak > self._wrapped:
            return Suspects(Naming.WRAPPED, nobody)
        r = residue / peak
        tolerance = (self._tolerance + self._root_n_r * transient) / peak + 1e-9
        inside = r @ self._factors[0]
        outside = np.linalg.norm(r - self._factors[0] @ inside)
        # The number of sets stays within the number of subsets, which the limits bound.
        for size in range(1, self._k + 1):
            if math.comb(len(self._candidates), size) > max(len(self._observer.subsets), 1000):
                break
            sets, spans = self._spans_of_size(size)
            fitted = (spans @ (inside @ spans)[:, :, None])[:, :, 0]
            distance = np.hypot(np.linalg.norm(inside - fitted, axis=1), outside)
            if (explaining := distance <= tolerance).any():
                if (lasting := explaining & ~(sets & ~before.sensors).any(axis=1)).any():
                    explaining = lasting
                best = sets[np.where(explaining, distance, np.inf).argmin()]
                union = sets[explaining].any(axis=0)
                naming = Naming.UNIQUE if explaining.sum() == 1 else Naming.AMBIGUOUS
                return Suspects(naming, union, self._avoiding(union, best))
        return Suspects(Naming.UNEXPLAINED, nobody)

    def _avoiding(self, union: Flags, best: Flags) -> int:
        """Of the subsets without the suspects, the one with the least noise gain."""
        subsets = self._observer.subsets
        avoids = ~(subsets & union).any(axis=1)
        if not avoids.any():
            avoids = ~(subsets & best).any(axis=1)
        return int(np.where(avoids, self._gains, np.inf).argmin())

    @cached_property
    def _gains(self) -> Floats:
        return np.abs(self._observer.whole_subset_daggers).sum(axis=2).max(axis=1)
