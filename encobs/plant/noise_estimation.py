"""The noise and the disturbance that best explain a clean log under a given model."""

import warnings
from collections.abc import Mapping

import numpy as np
import scipy.linalg

from encobs.common import effort
from encobs.common.errors import InputError
from encobs.numeric.arrays import Flags, Floats, any_along
from encobs.plant.model import System
from encobs.plant.sizes import equivalent_states

_AROUND = 10  # steps on each side of a missing input or a long gap, which its error reaches
_SHORT_GAP = 3  # steps
_ROUNDS = 40
_SETTLED = 0.01
_START_STEPS = 300
_LEAST_NOISE = 1e-7  # of the reading's size, for a log that has none


def clear_of(filled: Flags, before: int, after: int) -> Flags:
    """For each step, whether none is filled from `before` steps earlier to `after` steps later."""
    counts = np.cumsum(np.pad(filled, (before + 1, after)))
    return counts[before + after + 1 :] == counts[: len(filled)]


def innovations(
    system: System, K: Floats, u: Floats, y: Floats, mends: Mapping[int, Floats] | None = None
) -> Floats:
    """Of the filter with gain K, from the initial state that makes the early ones least. At a step
    with a gap, its matrix in `mends` puts an expected innovation in place of a missing one."""
    loop, drive = system.A - K @ system.C, u @ system.B.T + y @ K.T

    def from_state(x: Floats, steps: int, mends: Mapping[int, Floats]) -> Floats:
        states, read = np.empty((steps, system.n)), y[:steps].copy()
        for t in range(steps):
            states[t], x = x, loop @ x + drive[t]
            if t in mends:
                expected = system.C @ states[t]
                read[t] = expected + mends[t] @ (y[t] - expected)
                x += K @ (read[t] - y[t])
        return read - states @ system.C.T

    early = from_state(np.zeros(system.n), min(len(y), _START_STEPS), {})
    rows = [system.C]
    for _ in early[1:]:
        rows.append(rows[-1] @ loop)
    return from_state(np.linalg.lstsq(np.vstack(rows), early.ravel())[0], len(y), mends or {})


def _mends(S: Floats, missing: Flags) -> dict[int, Floats]:
    """`S` is the covariance of the innovations."""
    steps = np.flatnonzero(missing.any(axis=1))
    patterns, which = np.unique(~missing[steps], axis=0, return_inverse=True)
    inside = patterns[:, :, None] & patterns[:, None, :]
    matrices = S @ (np.linalg.inv(np.where(inside, S, np.eye(len(S)))) * inside)
    return {step: matrices[index] for step, index in zip(steps.tolist(), which, strict=True)}


def _excess(
    system: System, u: Floats, y: Floats, kept: Flags, missing: Flags
) -> tuple[Floats, Floats]:
    """With every level at 1: the smoothed disturbances' and noises' mean squares, over what they
    should be. The likelihood is at its peak where all are 1."""
    A, C = system.A, system.C
    P = scipy.linalg.solve_discrete_are(A.T, C.T, np.eye(system.n), np.eye(system.p))
    S_inverse = np.linalg.inv(S := C @ P @ C.T + np.eye(system.p))
    K = A @ P @ C.T @ S_inverse
    loop, weighted = A - K @ C, innovations(system, K, u, y, _mends(S, missing)) @ S_inverse
    r, drive = np.zeros((len(y), system.n)), weighted @ C
    for t in range(len(y) - 1, 0, -1):
        r[t - 1] = drive[t] + r[t] @ loop
    N = scipy.linalg.solve_discrete_lyapunov(loop.T, C.T @ S_inverse @ C, method="bilinear")
    expected = (S_inverse + K.T @ N @ K).diagonal()
    noises = np.mean((weighted - r @ K) ** 2, axis=0, where=kept[:, None] & ~missing)
    return (r[kept] ** 2).mean(axis=0) / N.diagonal(), noises / expected


def estimate_noise(system: System, u: Floats, y: Floats, missing: Flags) -> tuple[Floats, Floats]:
    """The standard deviations of the disturbance and of the noise, by maximum likelihood.

    No disturbance is put below what so many rows could have shown. `missing` has a column for
    each input and sensor.
    """
    effort.expect("measuring the noise", 1.0)
    no_input, missing = any_along(missing[:, : system.m], 1), missing[:, system.m :]
    is_long = np.any([clear_of(~column, _SHORT_GAP, 0) for column in missing.T], axis=0)
    is_long[:_SHORT_GAP] = False
    missing = missing & ~no_input[:, None]  # there, an interpolated reading beats a forecast
    kept = clear_of(no_input | is_long, _AROUND, _AROUND)
    if kept.mean() < 0.2:
        raise InputError("too many of its values are missing; mark a stretch with fewer", "clean")
    least_noise = _LEAST_NOISE * np.where(y.any(axis=0), np.abs(y).max(axis=0), 1.0)
    noise = np.maximum(np.diff(y, 2, axis=0).std(axis=0) / np.sqrt(6), least_noise)
    disturbance = 0.1 * equivalent_states(system, noise)
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            for _ in range(_ROUNDS):
                w, v = disturbance[:, None], noise[:, None]
                scaled = System(system.A * w.T / w, system.B / w, system.C * w.T / v)
                before = np.concatenate([disturbance, noise])
                on_states, on_sensors = (
                    np.sqrt(np.clip(excess, 1e-2, 1e2))
                    for excess in _excess(scaled, u, y / noise, kept, missing)
                )
                # A sensor's noise cannot vanish into the disturbance, which no test could tell.
                one_step = np.abs(system.C) @ disturbance
                noise = np.maximum(noise * on_sensors, np.maximum(least_noise, 0.03 * one_step))
                least = 3 * equivalent_states(system, noise) / len(y)
                disturbance = np.maximum(disturbance * on_states, least)
                if np.abs(np.concatenate([disturbance, noise]) / before - 1).max() < _SETTLED:
                    break
    except (np.linalg.LinAlgError, ValueError):
        raise InputError(
            "no noise explains this log under this model; check the columns, the operating "
            "point, and that the plant is observable",
            "clean",
        ) from None
    return disturbance, noise
