"""The smallest faults that alarm.

ξ cancels out of every test, so a fault acts on the filters as if it were added to e alone.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from encobs.common import effort
from encobs.design.base import DRIFT_STEPS, PATIENCE_STEPS, Sensitivity
from encobs.numeric.arrays import Floats
from encobs.observers.kalman.bank import Bank
from encobs.observers.kalman.detector import Detector
from encobs.observers.kalman.study import Study
from encobs.protocol.gaps import AWAY_STEPS, NO_GAPS, Gaps

_TRIALS = 5  # places in a log with gaps
_LEAD_STEPS = 50  # in which the filters get used to the gaps


def on_sensors(detector: Detector, readings: Floats) -> Floats:
    return np.vstack([np.zeros((detector.filters.system.n, readings.shape[1])), readings])


def settled_bank(detector: Detector, columns: int) -> Bank:
    return detector.bank(columns, linear=True, prior=detector.filters.steady.next)


def sensitivity(study: Study, detector: Detector) -> Sensitivity:
    """The sizes that take a test to the threshold by themselves, so half the time with noise.
    In a log with gaps, each is the largest over several places where its sensor is not away."""
    if not study.experiment.missing.any():
        return on_whole_data(detector)
    return _through_gaps(study, detector)


@lru_cache(maxsize=16)
def on_whole_data(detector: Detector) -> Sensitivity:
    return _sizes(detector, (), [NO_GAPS] * DRIFT_STEPS)


@lru_cache(maxsize=4)
def _through_gaps(study: Study, detector: Detector) -> Sensitivity:
    length, system = _LEAD_STEPS + DRIFT_STEPS, detector.filters.system
    gaps = study.gaps * -(-length // len(study.gaps))
    places = [
        gaps[at : at + length] for at in np.linspace(0, len(gaps) - length, _TRIALS, dtype=int)
    ]
    found = [_sizes(detector, place[:_LEAD_STEPS], place[_LEAD_STEPS:]) for place in places]
    away = np.array(
        [np.mean([g.flags(system.m + system.p, AWAY_STEPS) for g in p], axis=0) for p in places]
    )[:, system.m :]
    counts = away <= np.median(away, axis=0)
    sizes = (
        np.max([getattr(each, name) for each in found], axis=0, where=counts, initial=0)
        for name in ("sudden", "step", "drift")
    )
    return Sensitivity(np.median([each.bound for each in found], axis=0), *sizes)


def _sizes(detector: Detector, before: Sequence[Gaps], during: Sequence[Gaps]) -> Sensitivity:
    units, m = detector.coarse.model.sensor_units, detector.filters.system.m
    p = len(units)
    bank, unit = settled_bank(detector, 2 * p), on_sensors(detector, np.eye(p))
    for gaps in before:
        bank.step(np.zeros((len(unit), 2 * p)), gaps)
    peaks, bounds = [], []
    for at, gaps in enumerate(during, 1):
        effort.expect("the smallest faults")
        bank.step(np.hstack([unit, unit * at / DRIFT_STEPS]), gaps)
        peaks.append(bank.sizes())
        bounds.append(detector.error_bound(bank))
    steps, ramps = np.hsplit(np.array(peaks), 2)
    first = np.argmin([gaps.flags(m + p)[m:] for gaps in during], axis=0)  # reading of each sensor
    largest = steps[first, np.arange(p)], steps[:PATIENCE_STEPS].max(axis=0), ramps.max(axis=0)
    with np.errstate(divide="ignore"):
        sudden, lasting, slow = (detector.z * units / peak for peak in largest)
    return Sensitivity(np.median(bounds, axis=0), sudden, lasting, slow)
