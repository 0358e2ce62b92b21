"""The signal bounds of the theorems, taken from the attack-free run."""

from dataclasses import dataclass

import numpy as np

from encobs.numeric.arrays import Floats
from encobs.observers.deadbeat.partial import Observer
from encobs.plant.trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class SignalBounds:
    x_max: Floats
    u_max: Floats
    noise: Floats
    disturbance: Floats
    z_tilde: float
    M: float


def signal_bounds(
    observer: Observer,
    run: Trajectory,
    x_ini: Floats,
    z_ini: Floats,
    noise: Floats,
    disturbance: Floats,
) -> SignalBounds:
    """A recording has no true state: its estimates, and its first innovations, stand in."""
    v = run.v
    M, step = 0.0, 0
    estimated_max = np.zeros(observer.system.n)
    for z in observer.states(z_ini, v):
        M = max(M, float(np.abs(z).max()), float(np.abs(observer.H @ z).max()))
        settled = z[:, max(0, observer.F.l_max - step) :]
        peaks = np.abs(observer.Phi_dagger @ settled).max(axis=1, initial=0)
        estimated_max = np.maximum(estimated_max, peaks)
        step += z.shape[1]
    if run.x is None:
        z_error = _initial_error(observer, v, z_ini)
        warm_up = observer.F.response(z_ini + z_error, observer.G @ v[: observer.F.l_max].T)
        x_max = np.maximum(estimated_max, np.abs(observer.Phi_dagger @ warm_up).max(axis=1))
    else:
        z_error = observer.Phi @ x_ini - z_ini
        x_max = np.abs(run.x).max(axis=0)
    u_max = np.abs(run.u).max(axis=0)
    return SignalBounds(x_max, u_max, noise, disturbance, float(np.abs(z_error).max()), M)


def _initial_error(observer: Observer, v: Floats, z_ini: Floats) -> Floats:
    """z(0) − ẑ(0). The shift brings one entry a step to each sensor's innovation."""
    F = observer.F
    z = F.response(z_ini, observer.G @ v[: F.l_max].T)
    sensor = F.sensor_of_row
    last_row = np.array([rows.stop - 1 for rows in F.blocks])[sensor]
    step = last_row - np.arange(F.l)
    return v[step, observer.system.m + sensor] - z[last_row, step]
