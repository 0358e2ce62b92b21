"""Naming the attacked sensors from the disclosed residue, without the key."""

import math

import numpy as np

from encobs.common.caching import cached_property
from encobs.numeric.arrays import Flags, Floats
from encobs.observers.deadbeat.quantised import QuantisedObserver
from encobs.plant.redundancy import sensor_subsets
from encobs.protocol.observer import Naming, Suspects

_RANK_TOLERANCE = 1e-11
# ‖η‖₂ passes σ(√n_r + 7) with a probability below e^(−49/2).
_BLUR_SIGMAS = 7


class Isolator:
    """A set of sensors explains a residue that lies near the span of Ĥ's columns for it."""

    def __init__(self, observer: QuantisedObserver, q: int, delta: float, beta: float) -> None:
        self._observer = observer
        self._wrapped = q // 4 * observer.unit
        self._root_n_r = math.sqrt(len(observer.H_real))
        blur = beta * min(self._root_n_r, (self._root_n_r + _BLUR_SIGMAS) / 6)
        self._tolerance = self._root_n_r * delta + blur
        self._left_out = ~observer.subsets
        self._k = int(self._left_out[0].sum())
        self._spans: dict[int, tuple[Flags, Floats]] = {}
        self.nobody = Suspects.nobody(len(observer.F.sizes))

    @cached_property
    def _factors(self) -> tuple[Floats, Floats]:
        """Ĥ = QR lets every span be held in at most l dimensions."""
        Q, R = np.linalg.qr(self._observer.H_real)
        return Q, R / np.maximum(np.linalg.norm(R, axis=0), 1e-300)

    @cached_property
    def _gains(self) -> Floats:
        return np.abs(self._observer.whole_subset_daggers).sum(axis=2).max(axis=1)

    def _sizes(self) -> list[int]:
        """1 to k, without any size that has more sets than the limits allow subsets."""
        untrusted, most = int(self._left_out.any(axis=0).sum()), max(len(self._left_out), 1000)
        return [size for size in range(1, self._k + 1) if math.comb(untrusted, size) <= most]

    def _spans_of_size(self, size: int) -> tuple[Flags, Floats]:
        if size not in self._spans:
            F, R = self._observer.F, self._factors[1]
            trusted = np.flatnonzero(~self._left_out.any(axis=0)).tolist()
            sets = ~sensor_subsets(len(F.sizes), size, trusted)
            columns = np.zeros((len(sets), len(R), min(size * F.l_max, F.l)))
            for members, spanning in zip(sets, columns, strict=True):
                part = R[:, members[F.sensor_of_row]]
                spanning[:, : part.shape[1]] = part
            U, sizes, _ = np.linalg.svd(columns, full_matrices=False)
            self._spans[size] = sets, U * (sizes > _RANK_TOLERANCE)[:, None, :]
        return self._spans[size]

    def _distances(self, r: Floats, size: int) -> tuple[Flags, Floats]:
        sets, spans = self._spans_of_size(size)
        inside = r @ self._factors[0]
        outside = np.linalg.norm(r - self._factors[0] @ inside)
        fitted = (spans @ (inside @ spans)[:, :, None])[:, :, 0]
        return sets, np.hypot(np.linalg.norm(inside - fitted, axis=1), outside)

    def name(self, residue: Floats, transient: float, before: Flags | None) -> Suspects:
        """`transient` is what warm-up may add to each channel.

        The same k sensors must explain a whole alarm, so what `before` ruled out stays out: a
        steady bias on two sensors can mimic one on a third, but its onset cannot.
        """
        peak = float(np.abs(residue).max())
        if not 0 < peak <= self._wrapped:
            return Suspects(Naming.WRAPPED, self.nobody.sensors)
        r = residue / peak
        tolerance = (self._tolerance + self._root_n_r * transient) / peak + 1e-9
        viable = self._distances(r, self._k)[1] <= tolerance if self._k else np.zeros(1, dtype=bool)
        if before is not None and (viable & before).any():
            viable &= before
        for size in self._sizes():
            sets, distances = self._distances(r, size)
            near = np.flatnonzero(distances <= tolerance)
            within = ~(sets[near] @ self._observer.subsets.T) & viable
            if (found := np.flatnonzero(within.any(axis=1))).size:
                return self._suspects(sets[near[found]], within[found], viable)
        return Suspects(Naming.UNEXPLAINED, self.nobody.sensors)

    def _suspects(self, sets: Flags, within: Flags, viable: Flags) -> Suspects:
        """`within` says which viable Λ avoid each set."""
        naming = Naming.UNIQUE if (within[0] == viable).all() else Naming.LIKELY
        avoiding = within.all(axis=0)
        clean = int(np.where(avoiding, self._gains, np.inf).argmin()) if avoiding.any() else None
        union = np.logical_or.reduce(sets)
        return Suspects(naming if len(sets) == 1 else Naming.AMBIGUOUS, union, clean, viable)
