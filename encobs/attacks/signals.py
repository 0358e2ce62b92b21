"""What each kind of attack makes a sensor report. Arrays have a row a step."""

import numpy as np

from encobs.common import limits
from encobs.numeric.arrays import Floats
from encobs.scenario.attack import Attack

_RANDOM_STREAM = 3  # the plant's excitation, disturbance and noise take 0 to 2


def added_signal(attack: Attack, steps: int, seed: int) -> Floats | None:
    """Over the part of the window that lies within the run. None if it depends on the readings."""
    length = min(attack.stop, steps) - attack.start
    if attack.kind == "random":
        streams = [[seed, _RANDOM_STREAM, attack.start, sensor] for sensor in attack.sensors]
        draws = [np.random.default_rng(stream).uniform(-1, 1, length) for stream in streams]
        return (attack.amplitude or 0.0) * np.column_stack(draws)
    if attack.amplitude is None and attack.values is None:
        return None
    return waveform(attack, np.arange(length))[:, None]


def copied_steps(attack: Attack, steps: np.ndarray) -> np.ndarray:
    """The step whose reading is passed off at each of these: for most kinds, its own."""
    if attack.kind == "freeze":
        return np.full_like(steps, max(attack.start - 1, 0))
    if attack.delay is not None:
        return np.maximum(steps - attack.delay, 0)
    if attack.source is not None:
        return attack.source + (steps - attack.start) % (attack.start - attack.source)
    return steps


def first_needed(attack: Attack) -> int:
    """The earliest step whose reading the attack uses."""
    return int(copied_steps(attack, np.array([attack.start]))[0])


def replaced(attack: Attack, copied: Floats) -> Floats:
    """For the kinds that add no signal of their own."""
    if attack.value is not None:
        return np.full_like(copied, attack.value)
    if attack.factor is not None:
        return np.clip(copied * attack.factor, -limits.AMPLITUDE, limits.AMPLITUDE)
    return copied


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
