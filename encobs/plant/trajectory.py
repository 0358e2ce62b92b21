"""The attack-free run of the plant. The controller does not use the observer, so no attack
changes it."""

from dataclasses import dataclass

import numpy as np

from encobs import limits
from encobs.arrays import Floats
from encobs.errors import InputError
from encobs.plant.model import System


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
        shape = signs[np.maximum(elapsed[:, 0], 0) // period]
    return np.where(elapsed >= 0, shape * amplitude, 0.0)


def unit_noise(shape: str, steps: int, width: int, rng: np.random.Generator) -> Floats:
    """With a bound, or a standard deviation, of 1."""
    if shape == "gaussian":
        return rng.standard_normal((steps, width))
    draws = rng.uniform(-1, 1, (steps, width))
    return np.sign(draws) if shape == "extreme" else draws


def simulate(
    system: System, K: Floats, x_ini: Floats, extra_input: Floats, w: Floats, noise: Floats
) -> Trajectory:
    """u = Kx + extra_input, x⁺ = Ax + Bu + w, y = Cx + noise."""
    steps = len(extra_input)
    x, u = np.empty((steps, system.n)), np.empty((steps, system.m))
    state = x_ini
    with np.errstate(all="ignore"):
        for t in range(steps):
            x[t] = state
            u[t] = K @ state + extra_input[t]
            state = system.A @ state + system.B @ u[t] + w[t]
    if not max(np.abs(x).max(), np.abs(u).max(initial=0)) <= 1e10 * limits.MAGNITUDE:
        raise InputError("the closed loop diverges within the run; use fewer steps", "steps")
    return Trajectory(u, x @ system.C.T + noise, x)
