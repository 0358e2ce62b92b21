"""The gains of the Kalman filters on the shadow plant x̃⁺ = Ax̃ − d + w, e = Cx̃ + n.

Arrays have a leading axis of filters: that of all sensors, then one for each subset. No gain
depends on a signal, so all of this is public.
"""

import threading
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat

import numpy as np
import scipy.linalg

from encobs import effort
from encobs.arrays import Flags, Floats
from encobs.caching import cached_property
from encobs.errors import InputError
from encobs.limits import MB
from encobs.observers.kalman.coarse import Coarse

# Added to each variance, for rounding and for the encryption error.
_JITTER = 1e-5
# Shares of the estimate's variance under which no test's own variance is taken to fall.
_SEPARATION_FLOOR = 1e-5
_AGREEMENT_FLOOR = 1e-3
_SETTLED = 2e-3  # relative distance from the steady state
_KEPT_BYTES = 64 * MB
_DOUBLINGS = 60


@dataclass(frozen=True, eq=False)
class Gains:
    """One step. The deviations of estimates are those after it."""

    posterior: Floats  # the covariance once e is in
    innovation: Floats  # the deviation of S⁻¹ν, for each sensor
    spread: Floats  # √P, for each state
    separation: Floats  # √(P_Λ − P), for each subset and state
    agreement: Floats  # the deviation of what the blur does to the estimate


def _diagonal(matrices: Floats) -> Floats:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def _symmetric(matrices: Floats) -> Floats:
    return (matrices + matrices.mT) / 2


class Filters:
    """Where w and n are correlated, the part of w that e shows is fed forward by J."""

    def __init__(self, coarse: Coarse, subsets: Flags, blur: float) -> None:
        """`blur` is its standard deviation."""
        self.system = system = coarse.model.system
        n, p, C = system.n, system.p, system.C
        effort.expect("the filters", 4e-7 * len(subsets) * (n + p) ** 2)
        self.members = np.vstack([np.ones(p, dtype=bool), subsets])
        self._blur = blur
        covariance = coarse.model.covariance + (blur**2 + _JITTER) * np.eye(n + p)
        Q, S, R = covariance[:n, :n], covariance[:n, n:], covariance[n:, n:]
        inside = self.members[:, :, None] & self.members[:, None, :]
        self.R_inverse = np.linalg.inv(np.where(inside, R, np.eye(p))) * inside
        self.weights = C.T @ self.R_inverse
        self.information = self.weights @ C
        self.J = S @ self.R_inverse
        self.A = system.A - self.J @ C
        self._Q = _symmetric(Q - self.J @ S.T)
        start = coarse.covariance + _JITTER * np.eye(n)
        self._next: tuple[Floats, Floats]
        self._next = np.tile(start, (len(self.members), 1, 1)), np.zeros((n, n))
        self._kept: list[Gains] = []
        self._lock = threading.Lock()

    def _posterior(self, P: Floats) -> Floats:
        return _symmetric(np.linalg.solve(np.eye(self.system.n) + P @ self.information, P))

    def _blur_loop(self, posterior: Floats) -> tuple[Floats, Floats]:
        """The filter of all sensors, as the blur drives it."""
        K = self.A[0] @ posterior[0] @ self.weights[0] + self.J[0]
        return self.system.A - K @ self.system.C, self._blur**2 * (np.eye(len(K)) + K @ K.T)

    def _step(self, P: Floats, blurred: Floats) -> tuple[Gains, tuple[Floats, Floats]]:
        effort.expect("the filters")
        posterior = self._posterior(P)
        explained = ((posterior @ self.weights) * self.weights).sum(axis=1)
        innovation = np.maximum(_diagonal(self.R_inverse) - explained, 0) + 1e-9
        P = self.A @ posterior @ self.A.mT + self._Q
        loop, drive = self._blur_loop(posterior)
        blurred = loop @ blurred @ loop.T + drive
        own = np.abs(_diagonal(P))
        separation = np.maximum(own[1:] - own[0], 0) + _SEPARATION_FLOOR * own[0]
        agreement = np.abs(_diagonal(blurred)) + _AGREEMENT_FLOOR * own[0]
        deviations = map(np.sqrt, (innovation, own, separation, agreement))
        return Gains(posterior, *deviations), (P, blurred)

    @cached_property
    def steady(self) -> Gains:
        """By the doubling algorithm, which solves every filter's Riccati equation at once."""
        A, G, P = self.A.mT, self.information, self._Q
        with np.errstate(all="ignore"):
            for _ in range(_DOUBLINGS):
                inverse = np.linalg.inv(np.eye(self.system.n) + G @ P)
                more = _symmetric(A.mT @ P @ inverse @ A)
                A, G, P = A @ inverse @ A, _symmetric(G + A @ inverse @ G @ A.mT), P + more
                if not np.isfinite(P).all():
                    break
                if (np.abs(_diagonal(more)) <= 1e-12 * _diagonal(P)).all():
                    loop, drive = self._blur_loop(self._posterior(P))
                    return self._step(P, _stationary(loop, drive))[0]
        raise InputError(
            "a Kalman filter does not settle: some sensors barely see an unstable motion. Lower "
            "k, or add a sensor",
            "plant.k",
        )

    def update(
        self, gains: Gains, x: Floats, channels: Floats, watched: slice
    ) -> tuple[Floats, Floats]:
        """From d and e: every filter's next state, and the white innovations of those `watched`."""
        d, e = channels[: self.system.n], channels[self.system.n :]
        x = x + gains.posterior @ (self.weights @ e - self.information @ x)
        # S⁻¹ν is R⁻¹ times what is left of e once the filter has taken it in.
        white = self.R_inverse[watched] @ (e - self.system.C @ x[watched])
        return self.A @ x + (self.J @ e - d), white / gains.innovation[watched, :, None]

    @cached_property
    def steady_update(self) -> tuple[Floats, Floats]:
        """The same, as one matrix on the states and one on the channels."""
        n, unit = self.system.n, np.eye(2 * self.system.n + self.system.p)
        x = np.tile(unit[:n], (len(self.members), 1, 1))
        both = np.concatenate(self.update(self.steady, x, unit[n:], slice(None)), axis=1)
        return both[..., :n].copy(), both[..., n:].reshape(-1, len(unit) - n)

    def _has_settled(self, gains: Gains) -> bool:
        steady = self.steady
        return bool(
            np.abs(gains.spread / steady.spread - 1).max() < _SETTLED
            and np.abs(gains.separation / steady.separation - 1).max(initial=0) < 10 * _SETTLED
        )

    def __iter__(self) -> Iterator[Gains]:
        """From the first step after warm-up, without end. The early steps are worked out once."""
        step, size = 0, sum(array.nbytes for array in vars(self.steady).values())
        while step * size < _KEPT_BYTES:
            if step == len(self._kept):
                with self._lock:
                    if step == len(self._kept):
                        gains, self._next = self._step(*self._next)
                        self._kept.append(self.steady if self._has_settled(gains) else gains)
            if self._kept[step] is self.steady:
                yield from repeat(self.steady)
            yield self._kept[step]
            step += 1
        gains, state = self._step(*self._next)
        while not self._has_settled(gains):
            yield gains
            gains, state = self._step(*state)
        yield from repeat(self.steady)


def _stationary(A: Floats, Q: Floats) -> Floats:
    """X = AXAᵀ + Q, on the balanced system."""
    balanced, (scale, _) = scipy.linalg.matrix_balance(A, permute=False, separate=True)
    outer = np.outer(scale, scale)
    return scipy.linalg.solve_discrete_lyapunov(balanced, Q / outer, method="bilinear") * outer
