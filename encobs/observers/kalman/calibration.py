"""A log's clean stretch: its first part sets the tests' deviations, and the rest judges them."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from encobs.common.errors import InputError
from encobs.design.modular import drawn_blur
from encobs.numeric.arrays import Floats
from encobs.observers.kalman.bank import AS_MODELLED, Bank
from encobs.observers.kalman.detector import Detector
from encobs.observers.kalman.filters import Filters
from encobs.observers.kalman.study import Study
from encobs.scenario.model import Scenario

_LEARNT_SHARE = 0.75
_MOST_ROWS = 8000  # of a clean stretch, counted back from its end
LEAST_ROWS = 40


def split_stretch(start: int, stop: int) -> tuple[slice, slice]:
    """The rows to learn from, and the rows to judge by."""
    if stop - start < LEAST_ROWS:
        raise InputError(
            f"the clean stretch has {stop - start} steps; it needs at least {LEAST_ROWS}, and "
            "some hundreds to be of use",
            "clean",
        )
    start = max(start, stop - _MOST_ROWS)
    middle = start + round(_LEARNT_SHARE * (stop - start))
    return slice(start, middle), slice(middle, stop)


def require_one_stretch(scenario: Scenario) -> None:
    """Across a cut, the rows do not follow each other."""
    start, stop = scenario.clean_steps
    for step in scenario.recording.restarts if scenario.recording else ():
        if start < step < stop:
            raise InputError(
                f"the log has a long gap before step {step:,}; mark steps on one side of it",
                "clean",
            )


def _blurred_channels(study: Study, rows: slice, beta: float) -> Floats:
    if rows.stop > study.experiment.steps:
        raise InputError(f"the run must include the clean stretch, to step {rows.stop:,}", "steps")
    channels = study.honest_channels(rows)
    if len(channels) < LEAST_ROWS // 2:
        raise InputError(
            f"the clean stretch is too short for a warm-up of {study.coarse.lags} steps", "clean"
        )
    return channels + drawn_blur(np.random.default_rng(0), beta, *channels.shape).T


def measured_spread(study: Study, filters: Filters, rows: slice, beta: float) -> list[float]:
    """For each kind of test, how much wider than the model's its widest is. None is below 1."""
    bank, channels = Bank(filters, AS_MODELLED), _blurred_channels(study, rows, beta)
    innovations, separations = 0 * bank.innovations, 0 * bank.separations
    steps = range(rows.stop - len(channels), rows.stop)
    count = max(sum(step not in study.pauses for step in steps), 1)
    for step, row in zip(steps, channels, strict=True):
        if step in study.pauses:
            bank.restart()
            continue
        bank.step(row[:, None], study.gaps[step])
        innovations += bank.innovations**2
        separations += bank.separations**2
    widest = np.append(innovations.max(axis=(0, 2, 3)), separations.max(initial=0))
    # The model was fitted to these same rows, so they flatter it, the more so the fewer they are.
    margin = 1 + 3 / math.sqrt(count)
    return (margin * np.sqrt(np.maximum(widest / count, 1))).round(2).tolist()


@dataclass(frozen=True, eq=False)
class Trial:
    """The detector on a clean stretch, without encryption."""

    step: np.ndarray
    residue: Floats
    threshold: float
    first_unseen: int  # nothing was learnt from this step, or a later one
    spread: float  # of the widest test on the unseen rows, in its own deviation
    expected_alarms: float  # on the unseen rows, at the rate asked

    @property
    def unseen(self) -> Floats:
        return self.residue[self.step >= self.first_unseen]

    @property
    def alarms(self) -> int:
        return int((self.unseen > self.threshold).sum())


@lru_cache(maxsize=4)
def trial(study: Study, detector: Detector, clean: tuple[int, int], beta: float) -> Trial:
    learnt, unseen = split_stretch(*clean)
    channels = _blurred_channels(study, slice(learnt.start, unseen.stop), beta)
    step = np.arange(unseen.stop - len(channels), unseen.stop)
    bank, residue = detector.bank(), np.zeros(len(step))
    squares = np.zeros(study.model.system.p)
    for index, row in enumerate(channels):
        if detector.waits(step[index]):
            bank.restart()
            continue
        bank.step(row[:, None], study.gaps[step[index]])
        residue[index] = bank.sizes()[0]
        squares += bank.innovations[0, 0, :, 0] ** 2 * (step[index] >= unseen.start)
    count = unseen.stop - unseen.start
    spread = float(np.sqrt(squares.max() / count))
    return Trial(step, residue, detector.z, unseen.start, spread, count * detector.false_alarm_rate)
