"""The gains of the Kalman filters on the shadow plant x̃⁺ = Ax̃ − d + w, e = Cx̃ + n.

Arrays have a leading axis of filters: that of all sensors, then one for each subset. The gains
depend on the gaps and on readmissions, but on no signal, so all of this is public.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from encobs.common import effort
from encobs.common.caching import cached_property
from encobs.common.errors import InputError
from encobs.common.limits import MB
from encobs.numeric.arrays import Flags, Floats, any_along, square_root
from encobs.observers.kalman.coarse import Coarse
from encobs.plant.filtering import Sight, reined_in, variances
from encobs.protocol.gaps import AWAY_STEPS, Gaps

# Added to each variance, for rounding and for the encryption error.
_JITTER = 1e-5
# The share of the estimate's variance under which no separation's variance is taken to fall.
_SEPARATION_FLOOR = 1e-5
_SETTLED = 2e-3  # relative distance from the steady state
_KEPT_BYTES = 64 * MB
_DOUBLINGS = 60


@dataclass(frozen=True, eq=False)
class Prior:
    """The filters' covariances before a step."""

    root: Floats  # with one filter more: that of all sensors, had it never been overwritten
    is_nested: Flags  # for each subset, whether the filter of all sensors knows all that it knows
    recurs: bool = False  # other runs, or later alarms, will come to this one again


@dataclass(frozen=True, eq=False)
class Residuals:
    """For one pattern of gaps: from what a filter leaves of e, to a test of each sensor.

    For a sensor that it uses, that is (S⁻¹ν)_i. For one that it leaves out, it is the reading less
    its forecast from the others.
    """

    sight: Sight
    present: Flags
    rows: Floats
    noise: Floats  # the variance of each test, were the state known


@dataclass(frozen=True, eq=False)
class Gains:
    """One step. The deviations of estimates are those after it."""

    residuals: Residuals
    is_away: Flags  # for each sensor
    gain: Floats
    innovation: Floats  # the deviation of each sensor's test
    spread: Floats  # √P, for each state
    separation: Floats  # the deviation of x̂_Λ − x̂, for each subset and state
    rein: Floats | None  # see `reined_in`
    next: Prior


class Filters:
    def __init__(self, coarse: Coarse, subsets: Flags, blur: float, input_change: Floats) -> None:
        """`blur` is its standard deviation, and `input_change` the most that an input moves in a
        step."""
        self.system = system = coarse.model.system
        n, p = system.n, system.p
        effort.expect("the filters", 4e-7 * len(subsets) * (n + p) ** 2)
        self.members = np.vstack([np.ones(p, dtype=bool), subsets])
        self.input_change, self._coarse = input_change, coarse
        self._covariance = coarse.model.covariance + (blur**2 + _JITTER) * np.eye(n + p)
        # No readings within range can put ξ further than this from the state.
        self._wide = np.maximum(2 * np.sqrt(n) * coarse.gain, np.sqrt(coarse.covariance.diagonal()))
        self._whole = self._residuals(())
        self._with_gaps = lru_cache(4)(self._residuals)
        kept = max(_KEPT_BYTES // (8 * (len(subsets) + 2) * (n + 2) * (n + p + 2) + 1000), 4)
        # Runs share the steps that recur, and two parties in one process each other's latest.
        self._recurring_step = lru_cache(kept)(self._step)
        self._latest_step = lru_cache(2)(self._step)
        self._readmitted = lru_cache(min(kept, 64))(self._overwritten)
        self._started = lru_cache(2)(self._start)

    def start(self, gaps: Gaps) -> Prior:
        return self._started(gaps.since >= self._coarse.lags)

    def _start(self, is_window_whole: bool) -> Prior:
        """A subset takes nothing from ξ, which a sensor outside it may have spoilt."""
        root = np.tile(np.diag(self._wide), (len(self.members) + 1, 1, 1))
        if is_window_whole:
            root[[0, -1]] = square_root(self._coarse.covariance + _JITTER * np.eye(self.system.n))
        return Prior(root, np.ones(len(self.members) - 1, bool), recurs=True)

    def _residuals(self, missing: tuple[int, ...]) -> Residuals:
        present = ~np.isin(np.arange(self.system.p) + self.system.m, missing)
        used = np.vstack([self.members, self.members[:1]]) & present
        sight = Sight.of(self.system, self._covariance, used)
        R, whitening = self._covariance[self.system.n :, self.system.n :], sight.whitening[:-1]
        R_inverse = whitening.mT @ whitening
        unexplained = np.eye(len(R)) - R @ R_inverse
        rows = R_inverse + unexplained * (present & ~self.members)[:, :, None]
        return Residuals(sight, present, rows, ((rows @ R) * rows).sum(axis=2))

    def _step(self, prior: Prior, absent: tuple[tuple[int, int], ...]) -> Gains:
        gains = self._gains(prior, Gaps(absent))
        return self.steady if not absent and self._has_settled(gains) else gains

    def _gains(self, prior: Prior, gaps: Gaps) -> Gains:
        effort.expect("the filters")
        system, m = self.system, self.system.m
        residuals = self._with_gaps(gaps.missing) if gaps.absent else self._whole
        posterior, gain = residuals.sight.update(prior.root)
        explained = variances(residuals.rows @ system.C @ posterior[:-1])
        innovation = residuals.noise + np.where(self.members, -explained, explained)
        root, rein = reined_in(
            residuals.sight.forecast(posterior, self._jolt(gaps)), 10 * self._wide
        )
        own = variances(root)
        spread, separation = np.sqrt(own[:-1]), _separation(own, prior.is_nested)
        if (is_wide := any_along(spread[1:] > self._wide, 1)).any():  # it may have been reined in
            separation[is_wide] = spread[1:][is_wide] + spread[0]
        return Gains(
            residuals,
            gaps.flags(m + system.p, AWAY_STEPS)[m:],
            gain[:-1],
            np.sqrt(np.maximum(innovation, 0) + 1e-9),
            spread,
            separation,
            None if rein is None else rein[:-1],
            Prior(root, prior.is_nested, prior.recurs and not gaps.absent),
        )

    def _jolt(self, gaps: Gaps) -> Floats | None:
        """A missing input is held, so what it may have done since is a disturbance."""
        held = [(i, steps) for i, steps in gaps.absent if i < self.system.m]
        if not held:
            return None
        inputs, steps = np.array(held).T
        change = np.minimum(steps * self.input_change[inputs], self._coarse.ranges[inputs])
        return self.system.B[:, inputs] * change

    def after(self, prior: Prior, gaps: Gaps) -> Gains:
        if not gaps.absent and prior is self.steady.next:
            return self.steady
        recurs = prior.recurs and not gaps.absent
        return (self._recurring_step if recurs else self._latest_step)(prior, gaps.absent)

    def readmitted(self, prior: Prior, source: int, overwritten: Flags) -> Prior:
        """These filters, among them that of all sensors, take the covariance of `source`."""
        return self._readmitted(prior, source, tuple(overwritten.tolist()))

    def _overwritten(self, prior: Prior, source: int, overwritten: tuple[bool, ...]) -> Prior:
        root, is_nested = prior.root.copy(), np.array(overwritten)
        root[:-1][is_nested] = root[source]
        is_nested[source] = True
        return Prior(root, is_nested[1:], recurs=prior is self.steady.next)

    @cached_property
    def steady(self) -> Gains:
        """By the doubling algorithm, which solves every filter's Riccati equation at once."""
        sight, unit = self._whole.sight, np.eye(self.system.n)
        G: Floats
        A, G, P = sight.A.mT, sight.C.mT @ sight.C, sight.disturbance @ sight.disturbance.mT
        with np.errstate(all="ignore"):
            for _ in range(_DOUBLINGS):
                inverse = np.linalg.inv(unit + G @ P)
                more = _symmetric(A.mT @ P @ inverse @ A)
                A, G, P = A @ inverse @ A, _symmetric(G + A @ inverse @ G @ A.mT), P + more
                if not np.isfinite(P).all():
                    break
                if (np.abs(_diagonal(more)) <= 1e-12 * _diagonal(P)).all():
                    scale = np.sqrt(_diagonal(P))[:, :, None]
                    root = scale * square_root(P / scale / scale.mT)
                    return self._gains(Prior(root, np.ones(len(P) - 2, bool)), Gaps())
        raise InputError(
            "a Kalman filter does not settle: some sensors barely see an unstable motion. Lower "
            "k, or add a sensor",
            "plant.k",
        )

    def _has_settled(self, gains: Gains) -> bool:
        steady = self.steady
        return bool(
            np.abs(gains.spread / steady.spread - 1).max() < _SETTLED
            and np.abs(gains.separation / steady.separation - 1).max(initial=0) < 10 * _SETTLED
        )

    def update(
        self, gains: Gains, x: Floats, channels: Floats, watched: slice
    ) -> tuple[Floats, Floats]:
        """From d and e: every filter's next state, and the sensors' tests by those `watched`."""
        d, e, C = channels[: self.system.n], channels[self.system.n :], self.system.C
        sight, x = gains.residuals.sight, x + gains.gain @ (e - C @ x)
        tests = gains.residuals.rows[watched] @ (e - C @ x[watched])
        x = sight.A[:-1] @ x + (sight.J[:-1] @ e - d)
        return x if gains.rein is None else gains.rein @ x, tests / gains.innovation[
            watched, :, None
        ]

    @cached_property
    def steady_update(self) -> tuple[Floats, Floats]:
        """The same, as one matrix on the states and one on the channels."""
        n, unit = self.system.n, np.eye(2 * self.system.n + self.system.p)
        x = np.tile(unit[:n], (len(self.members), 1, 1))
        both = np.concatenate(self.update(self.steady, x, unit[n:], slice(None)), axis=1)
        return both[..., :n].copy(), both[..., n:].reshape(-1, len(unit) - n)

    @cached_property
    def forgetting(self) -> Floats:
        """The most of an error that each settled filter keeps over a step, in the long run."""
        return np.abs(np.linalg.eigvals(self.steady_update[0][:, : self.system.n])).max(axis=1)


def _separation(variance: Floats, is_nested: Flags) -> Floats:
    """√(P_Λ − P) where one filter knows all that the other does. Else it goes by way of the filter
    that was never overwritten, which knows all that both do."""
    own, subsets, ideal = variance[0], variance[1:-1], variance[-1]
    floor = _SEPARATION_FLOOR * own
    direct = np.sqrt(np.maximum(subsets - own, 0) + floor)
    if is_nested.all():
        return direct
    around = np.sqrt(np.maximum(subsets - ideal, 0) + floor) + np.sqrt(np.maximum(own - ideal, 0))
    return np.where(is_nested[:, None], direct, around)


def _diagonal(matrices: Floats) -> Floats:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def _symmetric(matrices: Floats) -> Floats:
    return (matrices + matrices.mT) / 2
