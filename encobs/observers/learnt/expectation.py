"""What each signal should have read, by the learnt channels and the other signals."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from encobs.design.interfaces.running import Doubt
from encobs.numeric.arrays import Flags, Floats
from encobs.observers.learnt.design import LearntDesign
from encobs.observers.learnt.detector import Tests

_UNKNOWN = 30.0  # the deviation of a doubted reading's error, in that of its signal
_PROBES = 24  # steps of a doubted stretch at which its deviation is worked out


def expected(design: LearntDesign, v: Floats, doubts: Sequence[Doubt]) -> tuple[Floats, Floats]:
    """Each value from the steps before it and the other signals, and the deviation of that. Values
    in doubt are first replaced by those that fit best, so that a lasting lie is not followed."""
    tests, ranges = design.study.tests, design.study.ranges
    z, is_heard = _heard(design, v, slice(0, len(v)))
    spreads = [_mend(tests, z, is_heard, doubt) for doubt in doubts]
    newest = tests.kinds[0].taps[:, :, 0]
    precision = (newest**2).sum(axis=0)
    best = z - tests.kinds[0].of(z) @ newest / precision
    deviation = np.tile(precision**-0.5, (len(z), 1))
    for (signal, steps), spread in zip(doubts, spreads, strict=True):
        best[steps, signal], deviation[steps, signal] = z[steps, signal], spread
    best[~is_heard] = np.nan
    return (best - tests.shift) / tests.gain * ranges, deviation / tests.gain * ranges


def unexplained(design: LearntDesign, v: Floats, doubt: Doubt) -> float:
    """How much louder than usual the channels stay, once those values are replaced."""
    tests, (signal, steps) = design.study.tests, doubt
    first = max(steps.start - design.warm_up, 0)
    z, is_heard = _heard(design, v, slice(first, min(steps.stop + design.warm_up, len(v))))
    _mend(tests, z, is_heard, Doubt(signal, slice(steps.start - first, steps.stop - first)))
    is_heard[: steps.start - first] = False
    return sum(float((kind.of(z)[is_heard] ** 2 - 1).sum()) for kind in tests.kinds)


def _heard(design: LearntDesign, v: Floats, steps: slice) -> tuple[Floats, Flags]:
    """The signals as the channels take them, and whether each step has a whole past."""
    tests = design.study.tests
    z = np.clip(v[steps] / design.study.ranges, -1, 1) * tests.gain + tests.shift
    return z, (np.arange(steps.start, steps.stop) >= design.warm_up - 1) & ~design.unsettled[steps]


def _mend(tests: Tests, z: Floats, is_heard: Flags, doubt: Doubt) -> Floats:
    """In place: the values that leave the channels quietest. Returns their deviation."""
    signal, steps = doubt
    lags, count = tests.kinds[0].lags, len(z[steps])
    first = max(steps.start - lags, 0)
    around, later = slice(first, steps.stop + lags), slice(steps.start - first, None)
    pull, bands = np.zeros(count), np.zeros((lags, count))
    heard = np.pad(is_heard[around][later], (0, lags))
    for kind in tests.kinds:
        taps = kind.taps[:, signal]
        along = np.pad(kind.of(z[around])[later] @ taps, ((0, lags), (0, 0)))
        for lag, products in enumerate(taps.T @ taps):
            counts = heard[lag : lag + count]
            pull += counts * along[lag : lag + count, lag]
            bands[: lag + 1] += counts * products[lag::-1, None]
    bands[0] += _UNKNOWN**-2
    factor = cholesky_banded(bands[:count], lower=True), True
    z[steps, signal] -= cho_solve_banded(factor, pull)
    # The spread changes fastest at the two ends.
    near = np.geomspace(1, count, _PROBES // 2).astype(int)
    probes = np.unique([near - 1, count - near])
    variances = cho_solve_banded(factor, 1.0 * (np.arange(count)[:, None] == probes))
    return np.interp(np.arange(count), probes, np.sqrt(variances[probes].diagonal()))
