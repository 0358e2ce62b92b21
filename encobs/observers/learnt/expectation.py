"""What each signal should have read, by the learnt channels and the other signals."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from encobs.design.interfaces.running import Doubt
from encobs.numeric.arrays import Flags, Floats
from encobs.observers.learnt.design import LearntDesign

_UNKNOWN = 30.0  # the deviation of a doubted reading's error, in that of its signal
_KNOWN = 1e10  # the weight that holds any other value
_OTHERS = 3  # missing signals that are solved for along with it
_PROBES = 24  # steps of a doubted stretch at which its deviation is worked out


def expected(design: LearntDesign, v: Floats, doubts: Sequence[Doubt]) -> tuple[Floats, Floats]:
    """Each value from the steps before it and the other signals, and the deviation of that. Values
    in doubt are first replaced by those that fit best, so that a lasting lie is not followed."""
    tests, ranges = design.study.tests, design.study.ranges
    z, spreads = _scaled(design, v), []
    for doubt in doubts:
        around = _around(design, doubt, len(v))
        spreads.append(_mend(design, z[around], around, doubt))
    newest = tests.kinds[0].taps[:, :, 0]
    precision = (newest**2).sum(axis=0)
    best = z - tests.kinds[0].of(z) @ newest / precision
    deviation = np.tile(precision**-0.5, (len(z), 1))
    for (signal, steps), spread in zip(doubts, spreads, strict=True):
        best[steps, signal], deviation[steps, signal] = z[steps, signal], spread
    best[~_is_heard(design, slice(0, len(v)))] = np.nan
    return (best - tests.shift) / tests.gain * ranges, deviation / tests.gain * ranges


def unexplained(design: LearntDesign, v: Floats, doubt: Doubt) -> float:
    """How much louder than usual the channels stay, once those values are replaced."""
    around = _around(design, doubt, len(v))
    z, is_heard = _scaled(design, v[around]), _is_heard(design, around)
    _mend(design, z, around, doubt)
    return sum(float((kind.of(z)[is_heard] ** 2 - 1).sum()) for kind in design.study.tests.kinds)


def _scaled(design: LearntDesign, v: Floats) -> Floats:
    return (
        np.clip(v / design.study.ranges, -1, 1) * design.study.tests.gain + design.study.tests.shift
    )


def _around(design: LearntDesign, doubt: Doubt, steps: int) -> slice:
    lags = design.warm_up
    return slice(max(doubt.steps.start - lags, 0), min(doubt.steps.stop + lags, steps))


def _is_heard(design: LearntDesign, steps: slice) -> Flags:
    """Whether each of these steps has a whole past among them."""
    return (np.arange(steps.stop - steps.start) >= design.warm_up - 1) & ~design.unsettled[steps]


def _mend(design: LearntDesign, z: Floats, around: slice, doubt: Doubt) -> Floats:
    """In place: the values that leave the channels quietest. Returns their deviation.

    Signals that are missing there are unknown too, or their stand-ins would be taken for the truth.
    The unknowns stand step by step, so that the normal equations are banded.
    """
    lags, count, missing = design.warm_up, len(z), design.missing[around]
    most = np.argsort(-missing.sum(axis=0), kind="stable")[:_OTHERS]
    signals = [doubt.signal, *(i for i in most if i != doubt.signal and missing[:, i].any())]
    is_free, width = missing[:, signals], len(signals)
    own = np.arange(count)[doubt.steps.start - around.start : doubt.steps.stop - around.start]
    is_free[own, 0] = True
    heard = np.pad(_is_heard(design, around), (0, lags))
    pull, bands = np.zeros((count, width)), np.zeros((lags * width, count, width))
    for kind in design.study.tests.kinds:
        taps = kind.taps[:, signals]
        along = np.pad(np.tensordot(kind.of(z), taps, 1), ((0, lags), (0, 0), (0, 0)))
        products = np.tensordot(taps, taps, (0, 0))
        for lag, one, other in np.ndindex(kind.lags, width, width):
            counts, later = heard[lag : lag + count], np.arange(int(other < one), lag + 1)
            pull[:, one] += (other == 0) * counts * along[lag : lag + count, one, lag]
            bands[later * width + other - one, :, one] += (
                counts * products[one, lag, other, lag - later, None]
            )
    bands[0] += np.where(is_free, _UNKNOWN**-2, _KNOWN * (1 + bands[0]))
    factor = cholesky_banded(bands.reshape(len(bands), -1)[: pull.size], lower=True), True
    z[:, signals] -= cho_solve_banded(factor, pull.ravel()).reshape(pull.shape) * is_free
    # The spread changes fastest at the two ends.
    near = np.geomspace(1, len(own), _PROBES // 2).astype(int)
    probes = own[np.unique([near - 1, len(own) - near])]
    variances = cho_solve_banded(factor, 1.0 * (np.arange(pull.size)[:, None] == width * probes))
    return np.interp(own, probes, np.sqrt(variances[width * probes].diagonal()))
