"""Showing the network side only how the sensors agree: the left null space of C.

Those channels hold noise and lies, and nothing of the state. They are all that a plant would show
whose state is new and unknown at every step, so the usual filters test them on such a plant.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from encobs.common.caching import cached_property
from encobs.design.noise import Model
from encobs.numeric.arrays import Flags, Floats
from encobs.observers.kalman.coarse import Coarse
from encobs.observers.kalman.detector import Detector, Monitor
from encobs.observers.kalman.filters import Filters
from encobs.plant.model import System
from encobs.protocol.gaps import Gaps
from encobs.protocol.observer import Verdict
from encobs.protocol.public import PublicData

_RANK_TOLERANCE = 1e-12
_JITTER = 1e-5
_UNKNOWN = 1e4  # the state's deviation, in units of noise
_LEAST_SHARE = 1e-3  # of a sensor's noise that must reach the relations, for them to cover it


def _noise_root(model: Model) -> Floats:
    n, p = model.system.n, model.system.p
    return np.linalg.cholesky(model.covariance[n:, n:] + _JITTER * np.eye(p))


def relations_of(model: Model) -> Floats:
    """Orthonormal rows on the whitened readings, that no state moves."""
    seen = np.linalg.solve(_noise_root(model), model.system.C)
    seen /= np.maximum(np.linalg.norm(seen, axis=0), 1e-300)
    return scipy.linalg.null_space(seen.T, _RANK_TOLERANCE).T


@dataclass(frozen=True, eq=False)
class Relations:
    whole: Detector  # the key holder's
    rows: Floats
    blur: float

    @cached_property
    def _root(self) -> Floats:
        return _noise_root(self.whole.coarse.model)

    @cached_property
    def _on_readings(self) -> Floats:
        return np.linalg.solve(self._root.T, self.rows.T).T

    @cached_property
    def covered(self) -> Flags:
        return (self._on_readings**2).sum(axis=0) > _LEAST_SHARE

    @cached_property
    def taps(self) -> Floats:
        coarse, m = self.whole.coarse, self.whole.filters.system.m
        taps = np.zeros((len(self.rows), *coarse.taps.shape[1:]))
        taps[:, m:, 0] = self._on_readings * coarse.ranges[m:]
        return taps

    @cached_property
    def detector(self) -> Detector:
        whole, model = self.whole, self.whole.coarse.model
        C = self._root @ scipy.linalg.null_space(self.rows)
        n, unit = C.shape[1], np.eye(C.shape[1])
        noise = (1 + self.blur**2) * self._root @ self._root.T
        static = Model(
            System(0 * unit, np.zeros((n, model.system.m)), C),
            scipy.linalg.block_diag(_UNKNOWN**2 * unit, noise),
            np.ones(n),
            model.sensor_units,
        )
        taps = np.zeros((n, *whole.coarse.taps.shape[1:]))
        coarse = Coarse(static, whole.coarse.ranges, taps, (2 * _UNKNOWN) ** 2 * unit)
        filters = Filters(coarse, whole.filters.members[1:], 0.0, whole.filters.input_change)
        return replace(whole, coarse=coarse, filters=filters, threshold=whole.z)

    def monitor(self, public: PublicData) -> "RelationsMonitor":
        n = self.detector.filters.system.n
        return RelationsMonitor(
            self.detector, public, np.pad(self._root @ self.rows.T, ((n, 0), (0, 0)))
        )


class RelationsMonitor(Monitor):
    def __init__(self, detector: Detector, public: PublicData, to_channels: Floats) -> None:
        super().__init__(detector, public)
        self._to_channels = to_channels

    def see(self, step: int, residue: Floats, gaps: Gaps) -> Verdict:
        verdict = super().see(step, self._to_channels @ residue, gaps)
        unknown = np.nan * verdict.by_subset
        is_sure = self._watch.bank.doubt is None
        return replace(verdict, by_subset=unknown, correction=None, is_bounded=is_sure)
