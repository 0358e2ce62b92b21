"""The coarse estimate ξ, and the channels d and e: all that runs on ciphertexts.

Taps are indexed [output, input, lag], and lag h meets v(t − 1 − h). Inputs are in units of their
range.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from encobs.common import effort, limits
from encobs.common.caching import cached_property
from encobs.common.errors import InputError
from encobs.design.noise import Model
from encobs.numeric.arrays import Floats, square_root
from encobs.plant.model import System
from encobs.scenario.fields import Row

_EPS = float(np.finfo(float).eps)
# Each bit of gain costs two bits of q. A longer window is taken only to come under this gain,
# or to come near the least that any window has.
_COMFORTABLE_GAIN = 2.0**22
_NEAR_THE_LEAST = 4
_LEAST_SINGULAR_RATIO = 1e-11


@dataclass(frozen=True, eq=False)
class _Responses:
    """Of the window's readings, newest first, and of the state after it, as `[rows, …]`."""

    to_start: Floats  # to the state at the window's oldest step
    to_inputs: Floats  # [rows, lag, input]
    to_noise: Floats  # [rows, lag, disturbance and noise]

    @classmethod
    def of(cls, system: System, length: int) -> "_Responses":
        n, p = system.n, system.p
        state = np.eye(n, n + length * (n + p))
        rows = []
        for lag in reversed(range(length)):
            at = n + lag * (n + p)
            rows.append(system.C @ state)
            rows[-1][:, at + n : at + n + p] = np.eye(p)
            state = system.A @ state
            state[:, at : at + n] = np.eye(n)
        whole = np.vstack([*rows[::-1], state])
        to_noise = whole[:, n:].reshape(len(whole), length, n + p)
        return cls(whole[:, :n], to_noise[:, :, :n] @ system.B, to_noise)


@dataclass(frozen=True, eq=False)
class Coarse:
    """ξ(t) = Σ_h P_h·v(t − 1 − h): the best linear unbiased estimate from the last W steps."""

    model: Model
    ranges: Floats  # of u in its own units, and of y in units of its noise
    taps: Floats  # with one lag more than W, which is zero
    covariance: Floats  # of x − ξ
    disclosed: Floats | None = None  # the taps of the channels, unless those are d and e

    @property
    def lags(self) -> int:
        """W + 1."""
        return self.taps.shape[2]

    @cached_property
    def gain(self) -> float:
        """The most that ξ or a channel can be while every input is within its range."""
        every = self.taps, self.shadow, self.H
        return max(float(np.abs(taps).sum(axis=(1, 2)).max(initial=1)) for taps in every)

    @property
    def H(self) -> Floats:
        return self.shadow if self.disclosed is None else self.disclosed

    @cached_property
    def shadow(self) -> Floats:
        """The taps of d(t − 1) and e(t − 1)."""
        before, newest = np.roll(self.taps, 1, axis=2), np.zeros((len(self.ranges), *self._shape))
        newest[:, :, 0] = np.eye(len(self.ranges))
        flat = (taps.reshape(len(taps), -1) for taps in (self.taps, before, newest))
        return self.channels(*flat).reshape(-1, *self._shape)

    @property
    def _shape(self) -> tuple[int, ...]:
        return self.taps.shape[1:]

    def channels(self, xi: Floats, xi_before: Floats, v: Floats) -> Floats:
        """d = ξ⁺ − Aξ − Bu and e = y − Cξ, for any number of columns."""
        system, v = self.model.system, v * self.ranges[:, None]
        u, y = v[: system.m], v[system.m :]
        return np.concatenate([xi - system.A @ xi_before - system.B @ u, y - system.C @ xi_before])

    def round_off(self, x_max: Floats) -> float:
        """How far floating point, here and in the plant, can move a channel of a noiseless run."""
        system, m = self.model.system, self.model.system.m
        responses, readings = _Responses.of(system, self.lags), self.lags * system.p
        H = (self.shadow / self.ranges[:, None]).swapaxes(1, 2)
        H_y = H[:, :, m:].reshape(len(H), -1)
        to_inputs = np.tensordot(H_y, responses.to_inputs[:readings], 1) + H[:, :, :m]
        to_disturbance = np.tensordot(H_y, responses.to_noise[:readings, :, : system.n], 1)
        each_step = np.abs(system.A) @ x_max + np.abs(system.B) @ self.ranges[:m]
        terms = np.abs(H_y) @ np.abs(responses.to_start[:readings]) @ x_max
        terms += np.abs(to_disturbance).sum(axis=1) @ each_step + self.gain
        bias = np.abs(H_y @ responses.to_start[:readings]) @ x_max
        bias += np.abs(to_inputs).sum(axis=1) @ self.ranges[:m]
        return float((bias + 4 * _EPS * terms).max())


def filtered(taps: Floats, v: Floats) -> Floats:
    """The output at each step, a column a step, from inputs that have a row a step."""
    total = np.zeros((len(taps), len(v)))
    for lag in range(min(taps.shape[2], len(v) - 1)):
        total[:, lag + 1 :] += taps[:, :, lag] @ v[: len(v) - lag - 1].T
    return total


def _estimator(model: Model, ranges: Floats, length: int) -> Coarse | None:
    """None if so short a window does not fix the state."""
    system, (n, m, p) = model.system, (model.system.n, model.system.m, model.system.p)
    responses = _Responses.of(system, length)
    root = square_root(model.covariance + 1e-9 * np.eye(n + p))
    noise = (responses.to_noise @ root).reshape(length * p + n, -1)
    if not max(np.abs(noise).max(), np.abs(responses.to_start).max()) < limits.MAGNITUDE:
        return None
    seen, moved = responses.to_start[:-n], responses.to_start[-n:]
    Q, R = np.linalg.qr(noise[:-n].T)
    whitening = scipy.linalg.solve_triangular(R, np.eye(len(R))).T
    white = whitening @ seen
    scale = np.linalg.norm(white, axis=0)
    if len(white) < n or not scale.all():
        return None
    U, sizes, Vt = np.linalg.svd(white / scale, full_matrices=False)
    if sizes[-1] < _LEAST_SINGULAR_RATIO * sizes[0]:
        return None
    inverse = (Vt.T / sizes) @ U.T @ whitening / scale[:, None]
    P_y = noise[-n:] @ Q @ whitening
    for _ in range(3):  # the first pass makes it unbiased, and the others mend the round-off
        P_y += (moved - P_y @ seen) @ inverse
    P_u = responses.to_inputs[-n:] - np.tensordot(P_y, responses.to_inputs[:-n], 1)
    taps = np.zeros((n, m + p, length + 1))
    taps[:, :, :length] = np.concatenate([P_u, P_y.reshape(n, length, p)], axis=2).swapaxes(1, 2)
    error = noise[-n:] - P_y @ noise[:-n]
    return Coarse(model, ranges, taps * ranges[:, None], error @ error.T)


def coarse_estimator(model: Model, ranges: Row) -> Coarse:
    """The shortest window that is well conditioned."""
    system = model.system
    longest = min(limits.WINDOW_VALUES // len(ranges) - 1, max(3 * system.n, 12))
    found: list[Coarse] = []
    length = -(-system.n // system.p)
    while length <= longest:
        effort.expect("the coarse estimate", 3e-10 * (length * (system.n + system.p)) ** 3)
        with np.errstate(all="ignore"):
            estimator = _estimator(model, np.array(ranges), length)
        if estimator and estimator.gain <= _COMFORTABLE_GAIN:
            return estimator
        found += [estimator] if estimator else []
        length += max(1, length // 4)
    if not found:
        raise InputError(
            f"no window of up to {longest} readings fixes the state in floating point; add a "
            "sensor, or sample more slowly",
            "plant.C",
        )
    least = min(estimator.gain for estimator in found)
    return next(estimator for estimator in found if estimator.gain <= _NEAR_THE_LEAST * least)
