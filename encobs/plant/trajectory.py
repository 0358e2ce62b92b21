"""A plant's run under its controller, with no attack."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from encobs.common import effort, limits
from encobs.numeric.arrays import Floats
from encobs.plant.model import System

# A plant that diverges is held here, so that every later sum stays finite.
CEILING = 1e10 * limits.MAGNITUDE
_SHORT_STEPS = 4000


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A row a step. A recording has no true state. `y` is net of any feedthrough Du."""

    u: Floats
    y: Floats
    x: Floats | None

    @property
    def v(self) -> Floats:
        return np.hstack([self.u, self.y])


def excitation(
    kind: str, amplitude: Floats, period: int, start: int, steps: int, rng: np.random.Generator
) -> Floats:
    elapsed = np.arange(steps)[:, None] - start
    if kind == "step":
        shape = np.ones((steps, 1))
    elif kind == "sine":
        shape = np.sin(2 * np.pi * elapsed / period)
    else:
        signs = rng.choice([-1.0, 1.0], size=(steps // period + 1, len(amplitude)))
        levels = np.maximum(elapsed[:, 0], 0) // period
        shape = signs[np.minimum(levels - levels[0], len(signs) - 1)]
    return np.where(elapsed >= 0, shape * amplitude, 0.0)


def unit_noise(shape: str, steps: int, width: int, rng: np.random.Generator) -> Floats:
    """With a bound, or a standard deviation, of 1."""
    if shape == "gaussian":
        return rng.standard_normal((steps, width))
    draws = rng.uniform(-1, 1, (steps, width))
    return np.sign(draws) if shape == "extreme" else draws


@dataclass(frozen=True, eq=False)
class Process:
    """u = sat(K·x̂ + extra), x⁺ = Ax + Bu + w, y = Cx + noise. The signals have a row a step."""

    system: System
    K: Floats
    saturation: Floats
    x_ini: Floats
    extra: Floats
    w: Floats
    noise: Floats

    def command(self, step: int, believed: Floats) -> Floats:
        most = np.minimum(self.saturation, CEILING)
        return np.maximum(np.minimum(self.K @ believed + self.extra[step], most), -most)

    def reading(self, step: int, x: Floats) -> Floats:
        return self.system.C @ x + self.noise[step]

    def after(self, step: int, x: Floats, u: Floats) -> Floats:
        x = self.system.A @ x + self.system.B @ u + self.w[step]
        return np.maximum(np.minimum(x, CEILING), -CEILING)


def run_on(
    process: Process, steps: int, believe: Callable[[int, Floats, Floats], Floats] | None = None
) -> Trajectory:
    """Step by step. `believe` turns a step's u and y into the estimate for the next step. Without
    it the controller reads the true state."""
    system, state = process.system, process.x_ini
    x, u = np.empty((steps, system.n)), np.empty((steps, system.m))
    believed = 0 * state if believe else state
    for t in range(steps):
        effort.expect("simulating the plant", 1.5e-5 * (steps - t), t / steps)
        x[t], u[t] = state, process.command(t, believed)
        believed = state = process.after(t, state, u[t])
        if believe:
            believed = believe(t, u[t], process.reading(t, x[t]))
    return Trajectory(u, x @ system.C.T + process.noise[:steps], x)


def simulate(process: Process) -> Trajectory:
    """With the controller reading the true state."""
    with np.errstate(all="ignore"):
        x = _linear_states(process)
        u = x @ process.K.T + process.extra
    if np.abs(x).max() < CEILING and (np.abs(u) < np.minimum(process.saturation, CEILING)).all():
        return Trajectory(u, x @ process.system.C.T + process.noise, x)
    return run_on(process, len(x))


def _linear_states(process: Process) -> Floats:
    """A long run is cut into stretches that go side by side, once their starts are known."""
    A, B, K = process.system.A, process.system.B, process.K
    steps, n = process.w.shape
    length = steps if steps <= _SHORT_STEPS else math.isqrt(steps)
    count = -(-steps // length)
    extra, w = (
        np.pad(rows, ((0, count * length - steps), (0, 0)))
        .reshape(count, length, rows.shape[1])
        .T.swapaxes(0, 1)
        if count > 1
        else rows[:, :, None]
        for rows in (process.extra, process.w)
    )
    x = np.empty((length, n, count))

    def ends(state: Floats) -> Floats:
        for t in range(length):
            x[t] = state
            state = A.dot(state) + B.dot(K.dot(state) + extra[t]) + w[t]  # `@` is slower
        return state

    starts = np.zeros((n, count))
    starts[:, 0] = process.x_ini
    across = np.linalg.matrix_power(A + B @ K, length) if count > 1 else A
    # The first pass finds the starts, and the second mends their round-off.
    for _ in range(2 * (count > 1)):
        gaps, moved = ends(starts)[:, :-1] - starts[:, 1:], np.zeros(n)
        for at, gap in enumerate(gaps.T, 1):
            moved = across @ moved + gap
            starts[:, at] += moved
    ends(starts)
    return x.transpose(2, 0, 1).reshape(-1, n)[:steps]
