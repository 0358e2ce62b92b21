"""Two kinds of channel from clean rows: the signals' relations, and their forecast errors."""

from dataclasses import dataclass, replace

import numpy as np

from encobs.common import effort
from encobs.common.errors import InputError
from encobs.numeric.arrays import Flags, Floats
from encobs.observers.learnt.channels import Channels
from encobs.observers.learnt.series import Series

FOLDS = 4
# The variance under which a combination of the signals is a relation, and one that may be shown.
_RELATION, _SHOWN = 0.05, 0.01
_LAGS = (2, 4, 8, 16, 32)
_RIDGES = (1e-6, 1e-4, 1e-3, 1e-2, 1e-1)
_WINDOW_VALUES = 256  # signals × (lags + 1): each costs time at every encrypted step
_ROWS_A_REGRESSOR = 4
_WHOLE_SHARE = 1 / 3  # of the rows, which must be free of gaps for the others to be left out
_MENDING_ROUNDS = 3
_TAIL = 8  # degrees of freedom of the Student's t that judges a forecast
_LEAST_ROWS = 24
# A signal whose folds' means hold this share of its variance is still wandering, so the forecasts
# expect its level to be off by this share of that.
_WANDERS, _WANDERS_ON = 0.25, 0.3

Kinds = tuple[Channels, ...]  # the forecast errors, the relations, and the tightest of those


@dataclass(frozen=True, eq=False)
class Fold:
    rows: slice
    kinds: Kinds  # learnt from all other rows


class _Moments:
    """Of the windows that end at the rows used, by fold. A window is newest first."""

    def __init__(self, series: Series, lags: int, used: Flags) -> None:
        self._floor, self._signals = series.floor, series.z.shape[1]
        self.rows = np.array_split(np.flatnonzero(used), FOLDS)
        self.windows = [
            np.hstack([series.z[rows - lag] for lag in range(lags + 1)]) for rows in self.rows
        ]
        self._sums = [(len(w), w.sum(axis=0), w.T @ w) for w in self.windows]
        means = [series.z[rows].mean(axis=0) for rows in self.rows]
        wander = np.var(means, axis=0)
        self._wander = _WANDERS_ON * wander * (wander > _WANDERS)

    def _without(self, fold: int | None, lags: int) -> tuple[Floats, Floats]:
        """The mean and the covariance."""
        size = self._signals * (lags + 1)
        kept = [sums for index, sums in enumerate(self._sums) if index != fold]
        count, total, squares = (np.sum(parts, axis=0) for parts in zip(*kept, strict=True))
        mean = total[:size] / count
        return mean, squares[:size, :size] / count - np.outer(mean, mean)

    def forecast(self, fold: int | None, lags: int, ridge: float) -> Channels:
        mean, covariance = self._without(fold, lags)
        covariance += np.diag(np.tile(self._floor, lags + 1))
        covariance += np.kron(np.ones((lags + 1, lags + 1)), np.diag(self._wander))
        s = self._signals
        weights = np.linalg.solve(covariance[s:, s:] + ridge * np.eye(s * lags), covariance[s:, :s])
        rows = np.hstack([np.eye(s), -weights.T])
        rows = np.linalg.solve(np.linalg.cholesky(rows @ covariance @ rows.T), rows)
        return Channels(rows.reshape(s, lags + 1, s).swapaxes(1, 2).copy(), -rows @ mean)

    def relations(self, fold: int | None, loosest: float) -> Channels:
        mean, covariance = self._without(fold, 0)
        variances, vectors = np.linalg.eigh(covariance + np.diag(self._floor))
        is_tight = variances - self._floor @ vectors**2 < loosest
        rows = (vectors[:, is_tight] / np.sqrt(variances[is_tight])).T
        return Channels(rows[:, :, None], -rows @ mean)

    def misfit(self, lags: int, ridge: float) -> float:
        """Of each fold's forecasts by the others. Its heavy tails keep a few rows from deciding."""
        total, s = 0.0, self._signals
        for fold, windows in enumerate(self.windows):
            channels = self.forecast(fold, lags, ridge)
            rows = channels.taps.swapaxes(1, 2).reshape(s, -1)
            squares = ((windows[:, : rows.shape[1]] @ rows.T + channels.offset) ** 2).sum(axis=1)
            total += (s + _TAIL) * np.log1p(squares / _TAIL).mean()
            total -= 2 * np.log(rows.diagonal()).sum()
        return total


def _affordable_lags(series: Series) -> list[int]:
    rows, signals = series.z.shape
    return [
        lags
        for lags in _LAGS
        if lags == _LAGS[0]
        or (signals * (lags + 1) <= _WINDOW_VALUES and _ROWS_A_REGRESSOR * signals * lags < rows)
    ]


def _best(series: Series, candidates: list[int], used: Flags) -> tuple[int, float]:
    """The lags and the ridge."""
    if used.sum() < _LEAST_ROWS:
        raise InputError(
            f"only {used.sum()} clean rows follow on from others; mark longer stretches", "clean"
        )
    moments, tried = _Moments(series, candidates[-1], used), []
    for lags in candidates:
        effort.expect("learning the tests", 0.5)
        tried += [(moments.misfit(lags, ridge), lags, ridge) for ridge in _RIDGES]
    return min(tried)[1:]


def without_gaps(series: Series) -> Series:
    """Where too few windows are whole, each missing value becomes the likeliest one, by turns."""
    lags = _LAGS[0]
    if series.whole(lags).mean() >= _WHOLE_SHARE:
        return series
    filled, usable = replace(series, missing=np.zeros_like(series.missing)), series.age >= lags
    for _ in range(_MENDING_ROUNDS):
        channels = _Moments(filled, lags, usable).forecast(None, *_best(filled, [lags], usable))
        z = filled.z.copy()
        errors = channels.of(z)
        for row in np.flatnonzero(series.missing.any(axis=1) & usable):
            gaps, ahead = series.missing[row], int(usable[row : row + lags + 1].cumprod().sum())
            effects = channels.taps[:, gaps, :ahead].transpose(2, 0, 1)
            flat = effects.reshape(-1, gaps.sum())
            change = -np.linalg.lstsq(flat, errors[row : row + ahead].ravel())[0]
            z[row, gaps] += change
            errors[row : row + ahead] += effects @ change
        filled = replace(filled, z=z)
    return filled


def learn(series: Series) -> tuple[Kinds, list[Fold]]:
    """From all rows, and for each fold from the others."""
    filled = without_gaps(series)
    candidates = _affordable_lags(series)
    while len(candidates) > 1 and filled.whole(candidates[-1]).mean() < _WHOLE_SHARE:
        candidates.pop()
    lags, ridge = _best(filled, candidates, filled.whole(candidates[-1]))
    moments = _Moments(filled, lags, filled.whole(lags))
    edges = [0, *(int(rows[0]) for rows in moments.rows[1:]), len(series.z)]

    def kinds(fold: int | None) -> Kinds:
        relations = (moments.relations(fold, loosest) for loosest in (_RELATION, _SHOWN))
        return moments.forecast(fold, lags, ridge), *relations

    return kinds(None), [Fold(slice(*edges[i : i + 2]), kinds(i)) for i in range(FOLDS)]
