"""The limits of detection: the smallest bias that trips the alarm, and the worst attack that
does not."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.sparse

from encobs.arrays import Floats
from encobs.design import Design
from encobs.observer.partial import sensor_responses
from encobs.observer.quantised import QuantisedObserver
from encobs.scenario.attack import Attack

_LONGEST_BLOCK = 50
# The non-zeros of one programme, and of all that are tried. Counting these, not seconds, gives
# the same attack on every machine.
_LARGEST_PROGRAMME = 150_000
_TOTAL_WORK = 1_000_000
_DEFAULT_LIMIT = 1000  # times ε; more than k sensors can do unbounded damage


@dataclass(frozen=True, eq=False)
class WorstCase:
    signal: Floats  # a row a step of the window, a column an attacked sensor
    damage: float  # the largest estimation error that the attack itself causes


def _impulse_responses(observer: QuantisedObserver, W: Floats, sensors: list[int]) -> Floats:
    """[output, lag, sensor], through the rounded gains that the encrypted observer uses."""
    gains = float(observer.s1) * observer.whole_G[:, -len(observer.F.sizes) :]
    return np.stack([sensor_responses(observer.F, W, gains[:, i], i) for i in sensors], axis=-1)


def smallest_biases(design: Design) -> Floats:
    """For each sensor, the constant bias whose residue just reaches ε; infinite if none does."""
    observer = design.quantised
    peaks = [
        np.abs(_impulse_responses(observer, observer.H_real, [i]).cumsum(axis=1)).max()
        for i in range(len(observer.F.sizes))
    ]
    with np.errstate(divide="ignore"):
        return design.detector.epsilon / np.array(peaks)


def worst_case(design: Design, attack: Attack) -> WorstCase:
    """A long window repeats the worst block, with a pause for its residue to pass."""
    epsilon, steps = design.detector.epsilon, design.scenario.steps
    room = (epsilon - float(design.settings.beta) - design.residue_budget) * (1 - 1e-6)
    length = min(attack.stop, steps) - attack.start
    l_max = design.observer.F.l_max
    visible = min(steps - 1 - attack.start, _LONGEST_BLOCK + l_max)
    if room <= 0 or visible < 1:
        return WorstCase(np.zeros((length, len(attack.sensors))), 0.0)
    limit = attack.limit or _DEFAULT_LIMIT * epsilon
    block = _worst_block(
        design.quantised, attack.sensors, min(length, _LONGEST_BLOCK), visible, room, limit
    )
    cycle = np.pad(block.signal, ((0, l_max), (0, 0)))
    signal = np.zeros((length, len(attack.sensors)))
    for at in range(0, length - len(block.signal) + 1, len(cycle)):
        signal[at : at + len(cycle)] = cycle[: length - at]
    return WorstCase(signal, block.damage)


def _convolution(responses: Floats, length: int) -> scipy.sparse.csr_array:
    """From the attack, step after step, to the outputs one step later and on."""
    lags = responses.shape[1]
    terms = (
        scipy.sparse.kron(scipy.sparse.eye_array(length + lags - 1, length, k=-h), responses[:, h])
        for h in range(lags)
    )
    return scipy.sparse.csr_array(sum(terms))


def _strongest_channels(responses: Floats, count: int) -> Floats:
    """A residue channel whose response is small, or repeats another's, seldom binds."""
    distinct = np.unique(responses, axis=0)
    return distinct[np.argsort(-np.abs(distinct).sum(axis=(1, 2)), kind="stable")[:count]]


@lru_cache(maxsize=32)
def _worst_block(
    observer: QuantisedObserver,
    sensors: tuple[int, ...],
    length: int,
    visible: int,
    room: float,
    limit: float,
) -> WorstCase:
    """Maximise one state's error at one step, subject to |residue| ≤ room; try each in turn."""
    from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import, and seldom needed

    columns = [number - 1 for number in sensors]
    dagger = float(observer.s1) * observer.whole_dagger
    residues = _impulse_responses(observer, observer.H_real, columns)
    errors = _impulse_responses(observer, dagger, columns)
    n, lags = errors.shape[:2]
    length = min(length, max(2 * lags, _LARGEST_PROGRAMME // residues.size))
    kept = _strongest_channels(residues, max(8, _LARGEST_PROGRAMME // (residues[0].size * length)))
    # Each sensor is scaled to a unit response, and the residue to a unit room.
    scale = room / np.maximum(np.abs(residues).max(axis=(0, 1)), room / limit)
    constraints = _convolution(kept * scale / room, length)
    objectives = _convolution(errors * scale, length)
    box = np.tile(limit / scale, length)
    last = min(visible, length + lags - 1)
    # With a subset free of attack, the error is itself a residue channel.
    ceiling = room if (~observer.subsets[:, columns]).all(axis=1).any() else np.inf

    def solve(state: int, step: int) -> WorstCase:
        row = objectives[[step * n + state]].toarray()[0]
        result = milp(
            -row / (np.abs(row).max() or 1.0),
            constraints=LinearConstraint(constraints, -1, 1),
            bounds=Bounds(-box, box),
        )
        signal = (np.zeros(len(box)) if result.x is None else result.x).reshape(length, -1) * scale
        # Every channel is checked here, whether or not the programme held it.
        signal /= max(1.0, np.abs(_filter(residues, signal)).max() / room)
        return WorstCase(signal, float(np.abs(_filter(errors, signal)[:last]).max()))

    middle = min(last - 1, (length + lags) // 2)
    states = np.argsort(-np.abs(errors).sum(axis=(1, 2)), kind="stable").tolist()
    best, best_state = WorstCase(np.zeros((length, len(sensors))), 0.0), states[0]
    other_steps = sorted(range(last), key=lambda step: abs(step - middle))[1:]
    attempts = [(state, middle) for state in states] + [(None, step) for step in other_steps]
    for state, step in attempts[: max(2, _TOTAL_WORK // max(constraints.nnz, 10_000))]:
        state = best_state if state is None else state
        if (found := solve(state, step)).damage > best.damage:
            best, best_state = found, state
        if best.damage >= 0.999 * ceiling:
            break
    return best


def _filter(responses: Floats, signal: Floats) -> Floats:
    outputs, lags, _ = responses.shape
    total = np.zeros((len(signal) + lags - 1, outputs))
    for lag in range(lags):
        total[lag : lag + len(signal)] += signal @ responses[:, lag].T
    return total
