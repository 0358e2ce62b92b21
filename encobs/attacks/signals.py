"""What each kind of attack makes a sensor report. Arrays have a row a step."""

import numpy as np

from encobs import limits
from encobs.arrays import Floats
from encobs.scenario.attack import Attack

_RANDOM_STREAM = 3  # the plant's excitation, disturbance and noise take 0 to 2


def falsify(attack: Attack, y: Floats, seed: int) -> Floats:
    """The attacked sensors' readings over the part of the window that lies within the run."""
    steps = np.arange(attack.start, min(attack.stop, len(y)))
    true = y[:, attack.columns]
    if attack.value is not None:
        return np.full_like(true[steps], attack.value)
    if attack.factor is not None:
        return np.clip(true[steps] * attack.factor, -limits.AMPLITUDE, limits.AMPLITUDE)
    if attack.kind == "freeze":
        return true[np.full_like(steps, max(attack.start - 1, 0))]
    if attack.delay is not None:
        return true[np.maximum(steps - attack.delay, 0)]
    if attack.source is not None:
        return true[attack.source + (steps - attack.start) % (attack.start - attack.source)]
    if attack.kind == "random":
        streams = [[seed, _RANDOM_STREAM, attack.start, sensor] for sensor in attack.sensors]
        draws = [np.random.default_rng(stream).uniform(-1, 1, len(steps)) for stream in streams]
        return true[steps] + (attack.amplitude or 0.0) * np.column_stack(draws)
    return true[steps] + waveform(attack, steps - attack.start)[:, None]


def waveform(attack: Attack, elapsed: np.ndarray) -> Floats:
    length = attack.stop - attack.start
    if attack.values is not None:
        knots = np.linspace(0, length - 1, len(attack.values))
        return np.interp(elapsed, knots, attack.values)
    period = attack.period or 1.0
    match attack.kind:
        case "ramp":
            shape = (elapsed + 1) / length
        case "trapezoid":
            rise = attack.rise or max(1, length // 3)
            shape = np.minimum(np.minimum(elapsed + 1, length - elapsed) / rise, 1.0)
        case "pulse":
            shape = (elapsed % period < (attack.width or 1)).astype(float)
        case "sine":
            shape = np.sin(2 * np.pi * elapsed / period + np.radians(attack.phase or 0.0))
        case _:
            shape = np.ones(len(elapsed))
    return (attack.amplitude or 0.0) * shape
