"""Two quick eavesdroppers, without encryption: the public model run on the residue, and a
regression. The check uses them alone, and the audit beside its slower ones."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from encobs.common import effort
from encobs.design.base import Design
from encobs.design.modular import drawn_blur
from encobs.numeric.arrays import Floats
from encobs.observers import design_of
from encobs.plant.trajectory import Trajectory, simulate
from encobs.scenario.model import Scenario

_LOG_STEPS, _SIMULATED_STEPS = 4000, 1600
_OTHER_RUN = 10**9  # the step from which another run of the plant is drawn
_MOST_COMPONENTS, _MOST_LEADS = 64, 4
_ROWS_A_FEATURE = 4
_MEMORIES = (8, 64)  # steps, of the running means among the features
_RIDGE, _LOG_RIDGE = 0.01, 0.3
_OUTLYING = 4.5  # median deviations, or three standard ones
_FEWEST_STEPS, _LONG_RUN = 20, 200
LARGEST = 1e30


def honest_residue(design: Design, v: Floats) -> Floats:
    """What the network side is shown of these inputs, a row a step; zero in warm-up."""
    observer, public = design.public.observer, design.public
    drive = observer.G.astype(float) @ (v * observer.input_gains).T
    z = observer.F.response(np.zeros(observer.F.l), drive)[:, :-1]
    residue = observer.to_real(public.H.entries) @ z
    residue += drawn_blur(np.random.default_rng(0), float(public.beta), *residue.T.shape)
    residue[:, : design.warm_up] = 0
    return np.clip(residue.T, -LARGEST, LARGEST)


def read_back(design: Design, residue: Floats) -> Floats | None:
    """A simulated reading is judged without its noise, which says nothing of the plant."""
    guess = None if design.public.view else design.read_back(residue)
    C = design.experiment.system.C
    if guess is not None and not design.scenario.recording:
        guess[:, : len(C)] = guess[:, len(C) :] @ C.T
    return guess


class Regression:
    """Of each target on the residues around its step, and on their running means."""

    def __init__(self, residue: Floats, targets: Floats, is_log: bool = False) -> None:
        """A log's rare events would swamp the rest, so they are clipped."""
        middle = np.median(residue, axis=0)
        reach = _OUTLYING * np.median(np.abs(residue - middle), axis=0) if is_log else np.inf
        self._ends, ridge = (middle - reach, middle + reach), _LOG_RIDGE if is_log else _RIDGE
        residue = np.clip(residue, *self._ends)
        self._mean, budget = residue.mean(axis=0), len(residue) // _ROWS_A_FEATURE
        centred = residue - self._mean
        count = max(min(_MOST_COMPONENTS, residue.shape[1], budget // (2 + len(_MEMORIES))), 1)
        if count < residue.shape[1]:
            self._components = np.linalg.eigh(centred.T @ centred)[1][:, -count:]
        else:
            self._components = np.eye(count)
        self._leads = int(np.clip((budget // count - len(_MEMORIES)) // 2, 1, _MOST_LEADS))
        features = self._features(residue)
        self._centre, self._scale = features.mean(axis=0), np.maximum(features.std(axis=0), 1e-30)
        features, self._level = (features - self._centre) / self._scale, targets.mean(axis=0)
        gram = features.T @ features + ridge * len(features) * np.eye(features.shape[1])
        self._weights = np.linalg.solve(gram, features.T @ (targets - self._level))

    def _features(self, residue: Floats) -> Floats:
        """A reading first shows in the residue of the next step."""
        parts = (np.clip(residue, *self._ends) - self._mean) @ self._components
        padded, steps = np.pad(parts, ((self._leads - 1, self._leads), (0, 0))), len(parts)
        means = [parts.copy() for _ in _MEMORIES]
        for mean, memory in zip(means, _MEMORIES, strict=True):
            for span in 1 << np.arange((16 * memory).bit_length() - 1):  # each pass doubles it
                mean[span:] += (1 - 1 / memory) ** span * mean[:-span]
        around = [padded[at : at + steps] for at in range(2 * self._leads)]
        return np.hstack([*around, *means])

    def __call__(self, residue: Floats) -> Floats:
        return (self._features(residue) - self._centre) / self._scale @ self._weights + self._level


@dataclass(frozen=True, eq=False)
class Rehearsal:
    """What an eavesdropper might train on: the log, or another run of the plant with no attack."""

    residue: Floats
    targets: Floats  # the readings; then the states, where they are known
    is_log: bool

    @classmethod
    def of(cls, design: Design) -> "Rehearsal":
        experiment, run = design.experiment, design.experiment.honest
        if run.x is None:
            rows = slice(_LOG_STEPS)
            v = design.stand_ins().all_filled(run.v[rows], experiment.missing[rows])
            return cls(honest_residue(design, v), experiment.readings[rows], True)
        return cls.of_run(design, simulate(experiment.later(_OTHER_RUN, _SIMULATED_STEPS)))

    @classmethod
    def of_run(cls, design: Design, run: Trajectory) -> "Rehearsal":
        assert run.x is not None
        x, v = run.x[:_SIMULATED_STEPS], run.v[:_SIMULATED_STEPS]
        targets = np.hstack([x @ design.experiment.system.C.T, x])
        return cls(honest_residue(design, v), np.clip(targets, -LARGEST, LARGEST), False)

    def regressed(self, residue: Floats, first: int) -> Floats | None:
        """The targets, from the residue of a run's first steps. Each half of a log is guessed by
        what the other taught. A simulation's start teaches nothing."""
        middle = (first + len(self.residue)) // 2
        if middle - first < _FEWEST_STEPS:
            return None
        trained = Regression(self.residue[middle:], self.targets[middle:], self.is_log)
        later = trained(residue)
        if not self.is_log:  # slow signals fit by chance, so a guess must also hold on unseen steps
            errors = self.targets[:middle] - trained(self.residue[: middle + _MOST_LEADS])[:middle]
            for rows in np.array_split(np.arange(middle // 2, middle), 2):
                later[:, (errors[rows] ** 2).mean(axis=0) >= self.targets[rows].var(axis=0)] = 0
        elif len(residue) > middle:
            earlier = Regression(self.residue[first:middle], self.targets[first:middle], True)
            later[middle:] = earlier(residue)[middle:]
        return later


def explained(true: Floats, guess: Floats) -> Floats:
    """Each column's share of variance. One that never moves has none to give away."""
    spread = (true - true[:1]).std(axis=0)
    left = np.clip(true - guess, -LARGEST, LARGEST).std(axis=0) / np.maximum(spread, 1e-150)
    moves = spread > 1e-12 * np.abs(true).max(axis=0)
    return np.where(moves, 1 - np.minimum(left, 1) ** 2, 0.0)


@dataclass(frozen=True)
class Leak:
    share: float
    signal: str  # the reading or state of which the most is explained
    typical: float  # the share of the median reading


@lru_cache(maxsize=16)
def _leak(scenario: Scenario) -> Leak | None:
    design, plant = design_of(scenario), scenario.plant
    effort.expect("what the residue shows", 2e-7 * design.public.n_r * design.public.observer.F.l)
    with np.errstate(all="ignore"):
        rehearsal = Rehearsal.of(design)
        steps, first = len(rehearsal.residue), design.warm_up
        if rehearsal.is_log:
            trials = [(rehearsal, slice(first, -1))]
        else:
            trials = [(rehearsal, slice(steps // 4, steps // 2))]
            if scenario.steps >= _LONG_RUN:  # its own inputs may leave some signal at rest
                own = Rehearsal.of_run(design, design.experiment.honest)
                trials.append((own, slice(len(own.residue) // 4, -1)))
        found = [
            explained(true, guess[rows, : true.shape[1]])
            for run, rows in trials
            if len(true := run.targets[rows]) >= _FEWEST_STEPS
            for guess in (rehearsal.regressed(run.residue, first), read_back(design, run.residue))
            if guess is not None
        ]
    if not found:
        return None
    shares = np.nan_to_num(np.max(found, axis=0))
    name = [*plant.sensors, *plant.states][int(shares.round(2).argmax())]
    return Leak(float(shares.max()), name, float(np.median(shares[: plant.p])))


def leak_of(design: Design) -> Leak | None:
    """With no attack. None where the residue holds nothing to try, or too few steps."""
    scenario, plant = design.scenario, design.scenario.plant
    is_stirred = np.any(plant.disturbance) or np.any(plant.sensor_noise) or not plant.is_as_modelled
    if not (design.public.covered.any() and (scenario.recording or is_stirred)):
        return None
    return _leak(scenario.model_copy(update={"attacks": (), "name": ""}))
