"""A Kalman smoother in square-root form. The signals here can be a billion times the noise, which
the covariance form cannot hold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from encobs.numeric.arrays import Floats

_SETTLED = 1e-5


@dataclass(frozen=True, eq=False)
class Stage:
    """s⁺ = A·s + known + Q·ε, with ε white and of unit variance."""

    A: Floats
    Q: Floats
    is_heard: bool  # whether H·s + σ·noise is given at this step


@dataclass(frozen=True, eq=False)
class _Gain:
    whitening: Floats
    gain: Floats  # from the whitened innovation to the next state


def _gains(stages: Sequence[Stage], H: Floats, sigma: float, root: Floats) -> list[_Gain]:
    """A gain that has settled is kept for as long as the stage stays the same."""
    k, size = H.shape
    gains: list[_Gain] = []
    settled_at = None
    for step, stage in enumerate(stages):
        if stage is settled_at:
            gains.append(gains[-1])
            continue
        before = np.zeros((k + size, k + root.shape[1] + stage.Q.shape[1]))
        before[:k, :k] = sigma * np.eye(k)
        before[:k, k : k + root.shape[1]] = H @ root * stage.is_heard
        before[k:, k:] = np.hstack([stage.A @ root, stage.Q])
        after = scipy.linalg.qr(before.T, mode="r", check_finite=False)[0][: k + size].T
        after *= np.where(after.diagonal() < 0, -1, 1)
        sizes, root = np.linalg.norm(root, axis=1), after[k:, k:]
        whitening = scipy.linalg.solve_triangular(after[:k, :k], np.eye(k), lower=True)
        gains.append(_Gain(whitening * stage.is_heard, after[k:, :k].copy()))
        is_steady = step and stage is stages[step - 1]
        moved = np.abs(gains[-1].gain - gains[step - 1].gain).max(axis=1, initial=0)
        grown = np.abs(np.linalg.norm(root, axis=1) - sizes)
        settled_at = stage if is_steady and (moved + grown <= _SETTLED * sizes).all() else None
    return gains


def smooth(
    stages: Sequence[Stage],
    H: Floats,
    sigma: float,
    start: tuple[Floats, Floats],
    known: Floats,
    heard: Floats,
) -> tuple[Floats, Floats]:
    """The likeliest states and ε, a row a step. `start` is the first state's mean, and a root of
    its
    covariance."""
    mean, root = start
    gains, white, state = _gains(stages, H, sigma, root), np.empty_like(heard), mean
    for step, (stage, gain) in enumerate(zip(stages, gains, strict=True)):
        white[step] = gain.whitening @ (heard[step] - H @ state)
        state = stage.A @ state + known[step] + gain.gain @ white[step]
    pull, draws = np.zeros(len(mean)), np.empty((len(stages), stages[0].Q.shape[1]))
    for step in reversed(range(len(stages))):
        stage, gain = stages[step], gains[step]
        draws[step] = pull @ stage.Q
        pull = pull @ stage.A + (white[step] - pull @ gain.gain) @ gain.whitening @ H
    states, state = np.empty((len(stages), len(mean))), mean + root @ (pull @ root)
    for step, stage in enumerate(stages):
        states[step] = state
        state = stage.A @ state + known[step] + stage.Q @ draws[step]
    return states, draws
