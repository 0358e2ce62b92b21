"""A state-space model and its noise from a log alone, by canonical variates.

The future is predicted by a long autoregression, and not regressed on later inputs, so a log taken
under feedback gives no bias. The states are the parts of that forecast that stand out most from
its errors.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from encobs.common import effort
from encobs.common.errors import InputError
from encobs.numeric.arrays import Flags, Floats
from encobs.plant.model import System, spectral_radius
from encobs.plant.noise_estimation import clear_of, innovations

_ROWS_A_REGRESSOR = 5
_LONGEST_PAST = 40
_MOST_REGRESSORS = 400
LARGEST_ORDER = 32
_LEAST_VARIANCE = 1e-12  # of signals scaled to a variance of 1
_RCOND = 1e-9
_SLOWEST = 0.9999
_INSTABILITY = 0.1  # an unstable model must leave this share less variance than a stable one


@dataclass(frozen=True, eq=False)
class Identified:
    """About the operating point, and in the log's own units. The states have none."""

    system: System
    covariance: Floats  # of [disturbance; noise]
    operating_point: Floats  # the inputs, then the outputs


def _lagged(signals: Floats, lags: range, rows: range) -> Floats:
    return np.hstack([signals[rows.start - lag : rows.stop - lag] for lag in lags])


def _usable(filled: Flags, length: int) -> Flags:
    """From step `length` on: whether it and its past are all measured."""
    return clear_of(filled, length, 0)[length:]


def _regress(regressors: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """The coefficients, with a constant last, and the residuals."""
    regressors = np.column_stack([regressors, np.ones(len(regressors))])
    coefficients = np.linalg.lstsq(regressors, targets, rcond=_RCOND)[0]
    return coefficients.T, targets - regressors @ coefficients


def _log_spread(residuals: Floats) -> float:
    covariance = residuals.T @ residuals / len(residuals)
    return float(np.linalg.slogdet(covariance + _LEAST_VARIANCE * np.eye(len(covariance)))[1])


def _past_length(v: Floats, y: Floats, longest: int, filled: Flags) -> int:
    """By Akaike's criterion, corrected for a short log."""
    rows, kept = range(longest, len(v)), _usable(filled, longest)

    def score(length: int) -> float:
        past = _lagged(v, range(1, length + 1), rows)[kept]
        freedom = len(past) - past.shape[1] - y.shape[1] - 2
        return (
            _log_spread(_regress(past, y[longest:][kept])[1])
            + 2 * y.shape[1] * past.shape[1] / freedom
        )

    return min(np.unique(np.geomspace(1, longest, 16).round().astype(int)).tolist(), key=score)


def _variates(v: Floats, y: Floats, length: int, kept: Flags) -> Floats:
    """The combinations of the past that best predict the future, from step `length` on."""
    width, p = v.shape[1], y.shape[1]
    past = _lagged(v, range(1, length + 1), range(length, len(v)))
    coefficients, residuals = _regress(past[kept], y[length:][kept])
    surprise = np.zeros((p, past.shape[1]))
    covariance = residuals.T @ residuals / len(residuals) + _LEAST_VARIANCE * np.eye(p)
    surprise[:, width - p : width] = np.linalg.cholesky(covariance).T
    # Run on with no further input: from each step's past, and from one innovation on each sensor.
    histories, ahead = np.vstack([surprise, past - past.mean(axis=0)]), []
    for _ in range(length):
        ahead.append(histories @ coefficients[:, :-1].T)
        no_input = np.zeros((len(histories), width - p))
        histories = np.hstack([no_input, ahead[-1], histories[:, :-width]])
    responses = [surprise[:, width - p : width].T, *(step[:p].T for step in ahead[:-1])]
    errors = sum(np.kron(np.eye(length, k=-lag), part) for lag, part in enumerate(responses))
    white = scipy.linalg.solve_triangular(errors, np.hstack(ahead)[p:].T, lower=True)
    U, sizes, Vt = np.linalg.svd(white.T[kept], full_matrices=False)
    seen = sizes > _RCOND * sizes[0]
    variates = white.T @ Vt[seen].T / sizes[seen]
    variates[kept] = U[:, seen]
    return variates * np.sqrt(len(U))


def _model(x: Floats, u: Floats, y: Floats, kept: Flags) -> Identified:
    n, now = x.shape[1], np.flatnonzero(kept[:-1])
    dynamics, w = _regress(np.hstack([x[now], u[now]]), x[now + 1])
    output, noise = _regress(x[now], y[now])
    system = System(dynamics[:, :n], dynamics[:, n:-1], output[:, :n])
    residuals = np.hstack([w, noise])
    covariance = residuals.T @ residuals / (len(w) - dynamics.shape[1])
    # The readings at rest under the mean input. A pole near 1 has no such point worth taking.
    at_rest = np.linalg.lstsq(np.eye(n) - system.A, dynamics[:, -1])[0]
    offset = output[:, -1] + system.C @ at_rest * (np.abs(at_rest).max() < 30)
    covariance += _LEAST_VARIANCE * np.eye(len(covariance))
    return Identified(system, covariance, np.concatenate([np.zeros(u.shape[1]), offset]))


def _criterion(model: Identified, u: Floats, y: Floats, kept: Flags) -> float:
    """Schwarz's, on the errors of the model's own Kalman filter."""
    system, n = model.system, model.system.n
    Q, S, R = model.covariance[:n, :n], model.covariance[:n, n:], model.covariance[n:, n:]
    A, C = system.A, system.C
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            P = scipy.linalg.solve_discrete_are(A.T, C.T, Q, R, s=S)
            K = np.linalg.solve(C @ P @ C.T + R, C @ P @ A.T + S.T).T
            errors = innovations(system, K, u, y - model.operating_point[system.m :])[kept]
    except (np.linalg.LinAlgError, ValueError):
        return np.inf
    return len(errors) * _log_spread(errors) + np.log(len(errors)) * n * (2 * system.p + system.m)


def _stabilised(model: Identified) -> Identified:
    """Each unstable pole is pulled just inside the unit circle, by scaling its Schur block."""
    T, Z = scipy.linalg.schur(model.system.A)
    starts = np.flatnonzero(np.append(True, np.diag(T, -1) == 0))
    for block in map(slice, starts, [*starts[1:], len(T)]):
        T[block, block] *= min(1, _SLOWEST / (spectral_radius(T[block, block]) or 1))
    return replace(model, system=System(Z @ T @ Z.T, model.system.B, model.system.C))


def identify(
    u: Floats, y: Floats, order: int | None = None, filled: Flags | None = None
) -> Identified:
    """Every column must vary. Without an `order`, the best is taken. Nothing is learnt from the
    rows that are `filled`."""
    filled = np.zeros(len(y), bool) if filled is None else filled
    m, p = u.shape[1], y.shape[1]
    v = np.hstack([u, y])
    mean, scale = v.mean(axis=0), v.std(axis=0)
    v = (v - mean) / scale
    u, y = v[:, :m], v[:, m:]
    regressors = min(len(v) // _ROWS_A_REGRESSOR, _MOST_REGRESSORS)
    longest, shortest = min(regressors // (m + p), _LONGEST_PAST), -(-(order or 1) // p)
    while longest and _usable(filled, longest).sum() < (_ROWS_A_REGRESSOR - 2) * longest * (m + p):
        longest -= 1
    if longest < shortest:
        raise InputError(
            f"{(~filled).sum():,} rows to learn from are too few for {m + p} signals"
            f"{f' and {order} states' if order else ''}; mark a longer clean stretch",
            "clean",
        )
    chosen = _past_length(v, y, longest, filled)
    models = []
    for length in sorted({min(max(past, shortest, 2), longest) for past in (chosen // 2, chosen)}):
        kept = _usable(filled, length)
        variates = _variates(v, y, length, kept)
        orders = [
            n for n in range(1, min(variates.shape[1], LARGEST_ORDER) + 1) if order in (n, None)
        ]
        models += [_model(variates[:, :n], u[length:], y[length:], kept) for n in orders]
    if not models:
        raise InputError(f"this log does not show as many as {order} states", "order")
    kept = clear_of(filled, longest, 0)
    scores = []
    for at, model in enumerate(models):
        effort.expect("choosing the model", share=at / len(models))
        scores.append(_criterion(model, u, y, kept))
    best = models[int(np.argmin(scores))]
    if spectral_radius(best.system.A) >= 1:
        stable = _stabilised(best)
        if _criterion(stable, u, y, kept) < min(scores) + _INSTABILITY * kept.sum() * p:
            best = stable
    A, B, C = best.system.A, best.system.B / scale[:m], best.system.C * scale[m:, None]
    units = np.concatenate([np.ones(len(A)), scale[m:]])
    covariance = best.covariance * np.outer(units, units)
    return Identified(System(A, B, C), covariance, mean + scale * best.operating_point)
