"""The limits of detection: the smallest bias that trips the alarm, and the worst attack that
does not."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import scipy.sparse

from encobs.common import effort
from encobs.design.base import DRIFT_STEPS, Sensitivity
from encobs.design.closed_loop import Steering, steering_of
from encobs.design.experiment import Experiment
from encobs.design.interfaces.running import WorstCase
from encobs.numeric.arrays import Floats
from encobs.numeric.programme import maximise
from encobs.observers.deadbeat.detector import Detector
from encobs.observers.deadbeat.partial import sensor_responses
from encobs.observers.deadbeat.quantised import QuantisedObserver
from encobs.scenario.attack import Attack

_LONGEST_BLOCK = 50
_STEERED_TAIL = 100  # steps after the attack in which the plant may still move further
# Counting work, not seconds, gives the same attack on every machine.
_LARGEST_PROGRAMME = 150_000  # non-zeros
_MOST_UNKNOWNS = 400
_TOTAL_WORK = 56_000_000  # non-zeros × unknowns, over all the programmes solved
_MOST_SOLVES = 30
_DEFAULT_LIMIT = 1000  # times ε; more than k sensors can do unbounded damage


def _impulse_responses(observer: QuantisedObserver, W: Floats, sensors: list[int]) -> Floats:
    """[output, lag, sensor], through the rounded gains that the encrypted observer uses."""
    gains = float(observer.s1) * observer.whole_G[:, -len(observer.F.sizes) :]
    return np.stack([sensor_responses(observer.F, W, gains[:, i], i) for i in sensors], axis=-1)


def sensitivity(observer: QuantisedObserver, epsilon: float) -> Sensitivity:
    """The sizes whose residue just reaches ε."""
    peaks = []
    for sensor in range(len(observer.F.sizes)):
        effort.expect("the smallest faults", share=sensor / len(observer.F.sizes))
        step = _impulse_responses(observer, observer.H_real, [sensor])[:, :, 0].cumsum(axis=1)
        ramp = step.cumsum(axis=1)
        at_the_end = ramp[:, -1] + (DRIFT_STEPS - observer.F.l_max) * step[:, -1]
        drift = max(np.abs(ramp).max(), np.abs(at_the_end).max()) / DRIFT_STEPS
        peaks.append((np.abs(step[:, 0]).max(), np.abs(step).max(), drift))
    with np.errstate(divide="ignore"):
        sudden, lasting, slow = epsilon / np.array(peaks).T
    return Sensitivity(np.full(len(observer.whole_dagger), 2 * epsilon), sudden, lasting, slow)


def worst_case(
    experiment: Experiment, detector: Detector, beta: float, attack: Attack
) -> WorstCase:
    """A long window repeats the worst block, with a pause for its residue to pass."""
    epsilon, steps = detector.epsilon, experiment.steps
    room = (epsilon - beta - detector.residue_budget) * (1 - 1e-6)
    length = min(attack.stop, steps) - attack.start
    l_max = detector.observer.F.l_max
    steering = steering_of(experiment)
    longest, tail = (_MOST_UNKNOWNS, _STEERED_TAIL) if steering else (_LONGEST_BLOCK, l_max)
    visible = min(steps - 1 - attack.start, longest + tail)
    if room <= 0 or visible < 1:
        return WorstCase(np.zeros((length, len(attack.sensors))), 0.0)
    limit = attack.limit or _DEFAULT_LIMIT * epsilon
    block = _worst_block(
        detector.observer, attack.sensors, min(length, longest), visible, room, limit, steering
    )
    cycle = np.pad(block.signal, ((0, l_max), (0, 0)))
    signal = np.zeros((length, len(attack.sensors)))
    for at in range(0, length - len(block.signal) + 1, len(cycle)):
        signal[at : at + len(cycle)] = cycle[: length - at]
    return WorstCase(signal, block.damage, block.state)


def _convolution(responses: Floats, length: int) -> scipy.sparse.csr_array:
    """From the attack, step after step, to the outputs one step later and on."""
    lags = responses.shape[1]
    terms = (
        scipy.sparse.kron(scipy.sparse.eye_array(length + lags - 1, length, k=-h), responses[:, h])
        for h in range(lags)
    )
    return scipy.sparse.csr_array(sum(terms))


def _dense_convolution(responses: Floats, length: int, steps: int) -> Floats:
    """The same for long responses, and the first `steps` outputs."""
    lags = responses.shape[1]
    lag = np.arange(min(steps, length + lags - 1))[:, None] - np.arange(length)
    padded = np.pad(responses, ((0, 0), (0, 1), (0, 0)))
    picked = padded[:, np.where((lag >= 0) & (lag < lags), lag, lags)]
    return picked.swapaxes(0, 1).reshape(-1, length * responses.shape[2])


def _steered_responses(errors: Floats, steering: Steering, steps: int) -> Floats:
    """From those of the estimate's error to those of the true state."""
    moved = np.zeros((len(errors), steps, errors.shape[2]))
    for lag in range(steps - 1):
        error = errors[:, lag] if lag < errors.shape[1] else 0 * errors[:, 0]
        moved[:, lag + 1] = steering.after(moved[:, lag], error)
    return moved * steering.weights[:, None, None]


def _strongest_channels(responses: Floats, count: int) -> Floats:
    """A residue channel whose response is small, or repeats another's, seldom binds."""
    distinct = np.unique(responses, axis=0)
    return distinct[np.argsort(-np.abs(distinct).sum(axis=(1, 2)), kind="stable")[:count]]


class _Programme:
    """Maximise one target, a state's weighted damage at one step, subject to |residue| ≤ room.

    Each sensor is scaled to a unit response, and the residue to a unit room.
    """

    def __init__(
        self, residues: Floats, errors: Floats, length: int, visible: int, room: float, limit: float
    ) -> None:
        self._residues, self._errors, self._room = residues, errors, room
        self._visible = visible
        count = max(8, _LARGEST_PROGRAMME // (residues[0].size * length))
        self._scale = room / np.maximum(np.abs(residues).max(axis=(0, 1)), room / limit)
        self._box = np.tile(limit / self._scale, length)
        self._A = _convolution(_strongest_channels(residues, count) * self._scale / room, length)
        self._targets = _dense_convolution(errors * self._scale, length, visible)
        self.cost = self._A.nnz * len(self._box)
        # The same problem in the 2-norm is one linear solve, for all targets at once.
        normal = (self._A.T @ self._A).toarray()
        normal += np.diag(self._box**-2 + 1e-12 * normal.diagonal().max())
        self._guesses = np.linalg.solve(normal, self._targets.T)

    def promise(self) -> tuple[Floats, Floats]:
        """Two cheap rankings of the targets: the 2-norm optimum, and its damage once feasible."""
        reach = (self._targets.T * self._guesses).sum(axis=0)
        peaks = np.maximum(
            np.abs(self._A @ self._guesses).max(axis=0),
            np.abs(self._guesses.T / self._box).max(axis=1),
        )
        return reach, reach / np.maximum(peaks, 1e-300)

    def solve(self, target: int) -> WorstCase:
        found = maximise(self._targets[target], self._A, -1, 1, self._box)
        signal = np.clip(found, -self._box, self._box).reshape(-1, len(self._scale)) * self._scale
        # Every channel is checked here, whether or not the programme held it.
        signal /= max(1.0, np.abs(_filter(self._residues, signal)).max() / self._room)
        damage = np.abs(_filter(self._errors, signal)[: self._visible]).max(axis=0)
        return WorstCase(signal, float(damage.max()), int(damage.argmax()))


@lru_cache(maxsize=32)
def _worst_block(
    observer: QuantisedObserver,
    sensors: tuple[int, ...],
    length: int,
    visible: int,
    room: float,
    limit: float,
    steering: Steering | None,
) -> WorstCase:
    """There is a programme for each target. The most promising are solved."""
    effort.expect("the worst stealthy attack", 1.0)
    columns = [number - 1 for number in sensors]
    residues = _impulse_responses(observer, observer.H_real, columns)
    errors = _impulse_responses(observer, float(observer.s1) * observer.whole_dagger, columns)
    n, lags = errors.shape[:2]
    affordable = max(2 * lags, _LARGEST_PROGRAMME // residues.size)
    length = min(length, affordable, _MOST_UNKNOWNS // len(columns))
    if steering:
        visible = min(visible, length + _STEERED_TAIL)
        errors = _steered_responses(errors, steering, visible)
    programme = _Programme(residues, errors, length, visible, room, limit)
    # With a subset free of attack, the error is itself a residue channel.
    ceiling = room if (~observer.subsets[:, columns]).all(axis=1).any() and not steering else np.inf
    budget = int(np.clip(_TOTAL_WORK // max(programme.cost, 1), 2, _MOST_SOLVES))
    solved: dict[int, WorstCase] = {}
    for target in _search(*programme.promise(), n, lags, solved):
        effort.expect("the worst stealthy attack", share=len(solved) / budget)
        solved[target] = programme.solve(target)
        if len(solved) == budget or solved[target].damage >= 0.999 * ceiling:
            break
    best = max(solved.values(), key=lambda found: found.damage)
    weight = steering.weights[best.state] if steering else 1.0
    return WorstCase(best.signal, best.damage and best.damage / weight, best.state)


def _search(
    reach: Floats, damage: Floats, n: int, lags: int, solved: dict[int, WorstCase]
) -> Iterator[int]:
    """Targets to solve: climb from the best of two starts, then from a distant third."""

    def climb(starts: list[int]) -> Iterator[int]:
        tried: list[int] = []
        while fresh := [t for t in starts if t not in solved and 0 <= t < len(reach)]:
            yield fresh[0]
            tried.append(fresh[0])
            best = max(tried, key=lambda t: solved[t].damage)
            same_step = sorted(range(best - best % n, best - best % n + n), key=lambda t: -reach[t])
            beside = [t + shift for t in same_step[:3] for shift in (0, -n, n)]
            starts = [*starts[:2], best + n, best - n, *beside]

    yield from climb([int(damage.argmax()), int(reach.argmax())])
    summit = max(solved, key=lambda t: solved[t].damage)
    distant = int(np.where(abs(np.arange(len(reach)) - summit) > lags * n, reach, -1).argmax())
    yield from climb([distant, distant])


def _filter(responses: Floats, signal: Floats) -> Floats:
    outputs, lags, _ = responses.shape
    total = np.zeros((len(signal) + lags - 1, outputs))
    for lag in range(lags):
        total[lag : lag + len(signal)] += signal @ responses[:, lag].T
    return total
