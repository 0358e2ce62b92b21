"""The worst attack that raises no alarm.

ξ cancels out of every test, so an attack acts on the filters as if it were added to e alone.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from encobs.common import effort
from encobs.design.base import DRIFT_STEPS
from encobs.design.closed_loop import steering_of
from encobs.design.interfaces.running import WorstCase
from encobs.design.modular import drawn_blur
from encobs.numeric.arrays import Floats
from encobs.numeric.programme import maximise
from encobs.observers.kalman.bank import Bank
from encobs.observers.kalman.detector import Detector
from encobs.observers.kalman.smallest_faults import on_sensors, settled_bank
from encobs.observers.kalman.study import Study
from encobs.scenario.attack import Attack

ENCRYPTION_MARGIN = 0.02  # in deviations: ten times what the encryption error does to a test
BLUR_SIGMAS = 5
_LONGEST_ATTACK = 600
_TAIL_STEPS = 200  # after the attack, which the programme looks at
_CHECKED_STEPS = 3000  # after the attack, over which its signal is then tried
_MOST_UNKNOWNS = 80
_MOST_ENTRIES = 6_000_000  # of the constraints kept
_ROWS_A_ROUND = 150
_TARGETS = 3
_SPREAD_TARGETS, _STEPS_APART = 4, 3


@lru_cache(maxsize=16)
def blur_margins(detector: Detector, beta: float) -> Floats:
    """For each test, how far the draws of an encrypted run may move it."""
    runs, system = 64, detector.filters.system
    bank, rng = settled_bank(detector, runs), np.random.default_rng(0)
    squares = np.zeros(len(bank.tests()))
    for step in range(DRIFT_STEPS if beta else 0):
        effort.expect("the blur's margins")
        bank.step(drawn_blur(rng, beta, runs, system.n + system.p))
        squares += np.mean(bank.tests() ** 2, axis=1) * (step >= DRIFT_STEPS // 2)
    return ENCRYPTION_MARGIN + BLUR_SIGMAS * np.sqrt(squares / (DRIFT_STEPS // 2))


class _Search:
    """The attacker knows the run's noise, and so the room that each test has at each step."""

    def __init__(
        self, study: Study, detector: Detector, beta: float, columns: list[int], window: slice
    ) -> None:
        self._detector, self._columns = detector, columns
        self._first, self._length = window.start - study.coarse.lags + 1, window.stop - window.start
        self._honest = study.honest_channels(slice(window.stop + _CHECKED_STEPS))
        self._gaps = study.gaps[study.coarse.lags :]
        self._limit = detector.z - blur_margins(detector, beta)
        self._steering = steering_of(study.experiment)

    def _responses(
        self, signals: Floats, steps: int
    ) -> Iterator[tuple[Bank, Floats, Floats, Floats]]:
        """From the attack's first step: the bank under `signals`, which is [step, sensor, column],
        how far each test may go down and up, and the damage to each state."""
        detector, count = self._detector, signals.shape[2]
        honest = detector.bank(linear=True)
        for row, gaps in zip(self._honest[: self._first], self._gaps, strict=False):
            honest.step(row[:, None], gaps)
        bank = detector.bank(count, linear=True, prior=honest.prior)
        error: Floats = np.zeros((detector.filters.system.n, count))
        moved = error
        for at, row in enumerate(self._honest[self._first : self._first + steps]):
            effort.expect("the worst stealthy attack", 1.0)
            added = np.zeros((detector.filters.system.p, count))
            if at < len(signals):
                added[self._columns] = signals[at]
            honest.step(row[:, None], gaps := self._gaps[self._first + at])
            bank.step(on_sensors(detector, added), gaps)
            noise = honest.tests()[:, 0]
            down, up = np.maximum([self._limit + noise, self._limit - noise], ENCRYPTION_MARGIN)
            if self._steering:
                moved = self._steering.after(moved, error)
            error = bank.states[0] * detector.coarse.model.state_units[:, None]
            yield bank, down, up, moved if self._steering else error

    def _weights(self, bank: Bank) -> Floats:
        steering = self._steering
        return (steering.weights if steering else 1 / self._detector.error_bound(bank))[:, None]

    def solve(self, largest: Floats) -> WorstCase:
        """The signal is piecewise linear. `largest` bounds it, in units of each sensor's noise."""
        sensors, length = len(self._columns), self._length
        knots = np.linspace(0, length - 1, min(length, max(_MOST_UNKNOWNS // sensors, 4)))
        hats = np.array([np.interp(range(length), knots, row) for row in np.eye(len(knots))]).T
        basis = np.kron(hats, np.eye(sensors)).reshape(length, sensors, -1)
        steps = length + _TAIL_STEPS
        kept = max(_MOST_ENTRIES // (steps * basis.shape[2]), 8)
        rows, lows, highs, targets = [], [], [], []
        for bank, down, up, damage in self._responses(basis, steps):
            tests = bank.tests()
            strongest = np.argsort(-np.abs(tests).sum(axis=1) / np.minimum(down, up))[:kept]
            rows.append(tests[strongest])
            lows.append(-down[strongest])
            highs.append(up[strongest])
            targets.append(damage * self._weights(bank))
        A, low, high = map(np.concatenate, (rows, lows, highs))
        programme = _Programme(A, low, high, np.tile(largest, len(knots)))
        choose = programme.spread_out if self._steering else programme.most_promising
        found = [programme.maximise(target) for target in choose(np.array(targets))]
        return self._tried(basis @ np.column_stack(found))

    def _tried(self, signals: Floats) -> WorstCase:
        """Every test is checked here, whether or not the programme held it."""
        excess, errors, shares = np.ones(signals.shape[2]), [], []
        for bank, down, up, damage in self._responses(signals, self._length + _CHECKED_STEPS):
            tests = bank.tests()
            used = np.maximum(tests / up[:, None], -tests / down[:, None])
            excess = np.maximum(excess, used.max(axis=0))
            errors.append(np.abs(damage))
            shares.append(errors[-1] * self._weights(bank))
        step, state, best = np.unravel_index((shares / excess).argmax(), np.shape(shares))
        units = self._detector.coarse.model.sensor_units[self._columns]
        worst = errors[step][state, best] / excess[best]
        return WorstCase(signals[:, :, best] * units / excess[best], float(worst), int(state))


class _Programme:
    """low ≤ Ax ≤ high within a box. Few rows bind, so they are added as they are broken."""

    def __init__(self, A: Floats, low: Floats, high: Floats, box: Floats) -> None:
        self._A, self._low, self._high, self._box = A, low, high, box
        self._held = np.zeros(len(A), dtype=bool)
        self._held[np.abs(A).argmax(axis=0)] = True

    def _reach(self, targets: Floats) -> Floats:
        """Of targets [step, state, unknown], were the constraints in the 2-norm."""
        normal = self._A.T @ self._A
        normal += np.diag(self._box**-2 + 1e-12 * normal.diagonal().max())
        return ((targets @ np.linalg.inv(normal)) * targets).sum(axis=2)

    def spread_out(self, targets: Floats) -> list[Floats]:
        """The best few, some steps apart and both ways: the noise leaves each its own room."""
        reach, chosen = self._reach(targets), []
        for _ in range(_SPREAD_TARGETS):
            step, state = map(int, np.unravel_index(reach.argmax(), reach.shape))
            chosen += [targets[step, state], -targets[step, state]]
            reach[max(step - _STEPS_APART + 1, 0) : step + _STEPS_APART, state] = -np.inf
        return chosen

    def most_promising(self, targets: Floats) -> list[Floats]:
        """The best step of the best states."""
        reach = self._reach(targets)
        states = np.argsort(-reach.max(axis=0))[:_TARGETS]
        return [targets[reach[:, state].argmax(), state] for state in states]

    def maximise(self, target: Floats) -> Floats:
        while True:
            effort.expect("the worst stealthy attack")
            held = self._held
            found = maximise(target, self._A[held], self._low[held], self._high[held], self._box)
            values = self._A @ found
            excess = np.where(held, 0, np.maximum(values / self._high, values / self._low))
            worst = np.argsort(-excess)[:_ROWS_A_ROUND]
            if excess[worst[0]] <= 1.001:
                return found
            held[worst[excess[worst] > 1]] = True


@lru_cache(maxsize=32)
def worst_case(study: Study, detector: Detector, beta: float, attack: Attack) -> WorstCase:
    """The most error of any state, as a share of its bound, or in closed loop the most damage to a
    true state. Warm-up is left alone."""
    steps, columns = study.experiment.steps, attack.columns
    signal = np.zeros((min(attack.stop, steps) - attack.start, len(columns)))
    start = max(attack.start, study.coarse.lags - 1)
    window = slice(start, min(attack.stop, steps - 1, start + _LONGEST_ATTACK))
    unclipped = study.sensor_range - np.abs(study.experiment.readings).max(axis=0)
    largest = np.minimum(unclipped, attack.limit or np.inf) / study.model.sensor_units
    if window.stop <= window.start or (largest[columns] <= 0).any():
        return WorstCase(signal, 0.0)
    found = _Search(study, detector, beta, columns, window).solve(largest[columns])
    signal[start - attack.start :][: len(found.signal)] = found.signal
    return WorstCase(signal, found.damage, found.state)
