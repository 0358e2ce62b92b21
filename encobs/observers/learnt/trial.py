"""The thresholds, and what they give: both from rows that their channels were not learnt from."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from encobs.common import effort
from encobs.design.base import DRIFT_STEPS, PATIENCE_STEPS
from encobs.numeric.arrays import Floats
from encobs.observers.learnt.channels import Channels, Mender
from encobs.observers.learnt.learning import Fold, Kinds
from encobs.observers.learnt.scores import (
    AVERAGED_STEPS,
    TESTS_A_KIND,
    Scorer,
    at_rest,
    is_telling,
    levels,
    with_averages,
)
from encobs.observers.learnt.series import Series
from encobs.protocol.gaps import NO_GAPS

DEFAULT_RATE = 0.01
RATES = (1e-6, 1e-4, 1e-3, 0.003, DEFAULT_RATE, 0.03, 0.1, 0.3)
CAUGHT_SHARE = 0.8  # of the places tried
_MARGIN = 0.2
_TAIL_ROWS = 10  # past the highest few, the tail is taken to fall off as it does before them
# Live rounding and the blur give the channels this much noise, even where the log has none.
_LEAST_DEVIATION, _DRAWN_STEPS = 0.55, 4000
_PLACES_A_FOLD = 3
_SIZES = 2 ** np.arange(-18, 5, 0.25)  # of a fault, in deviations of its signal


@dataclass(frozen=True, eq=False)
class Trial:
    """A row for each of the `RATES`."""

    thresholds: Floats
    alarms: Floats  # the share of clean steps in alarm
    episodes: Floats  # a step
    step: Floats  # the smallest lasting bias that is caught on each signal; else infinite
    drift: Floats
    rows: int


def _scores(series: Series, kinds: Kinds, rows: slice) -> Floats:
    found = [np.zeros((0, TESTS_A_KIND * len(kinds)))]
    for piece in series.pieces(rows, kinds[0].lags - 1):
        values = (_values(series, kind, piece) for kind in kinds)
        gaps = series.gaps[piece]
        found.append(
            np.hstack([Scorer(k).run(v, gaps) for k, v in zip(kinds, values, strict=True)])
        )
    return np.vstack(found)


def _values(series: Series, channels: Channels, rows: slice) -> Floats:
    lead = channels.lags - 1
    return channels.of(series.z[rows.start - lead : rows.stop])[lead:]


def _quantiles(scores: Floats) -> Floats:
    """Each test gets half of the rate, since they mostly alarm together."""
    tails = np.array(RATES) / 2
    seen = np.maximum(tails, min(DEFAULT_RATE / 2, _TAIL_ROWS / len(scores)))
    at, before = (np.quantile(scores, 1 - np.minimum(t, 0.5), axis=0) for t in (seen, 10 * seen))
    return at + (at - before) * np.log10(seen / tails)[:, None]


def _least_thresholds(kinds: Kinds) -> Floats:
    rng, gaps = np.random.default_rng(0), [NO_GAPS] * _DRAWN_STEPS
    noise = (rng.normal(0, _LEAST_DEVIATION, (_DRAWN_STEPS, len(kind))) for kind in kinds)
    scores = np.hstack([Scorer(k).run(v, gaps) for k, v in zip(kinds, noise, strict=True)])
    return np.maximum(_quantiles(scores[AVERAGED_STEPS:]), np.log(2))


def trial(series: Series, kinds: Kinds, folds: list[Fold], which: slice) -> Trial:
    """Of `which` kinds. For false alarms, each fold is judged by thresholds from the others."""
    kinds, folds = kinds[which], [Fold(fold.rows, fold.kinds[which]) for fold in folds]
    effort.expect("trying the tests", 2.0, 0)
    scores = [_scores(series, fold.kinds, fold.rows) for fold in folds]
    least = _least_thresholds(kinds)

    def thresholds(without: int | None) -> Floats:
        kept = np.vstack([own for index, own in enumerate(scores) if index != without])
        return np.maximum(_quantiles(kept), least) + _MARGIN

    alarms = np.hstack([(own > thresholds(i)[:, None]).any(axis=2) for i, own in enumerate(scores)])
    onsets = [
        (np.diff(np.flatnonzero(row), prepend=-np.inf) > AVERAGED_STEPS).sum() for row in alarms
    ]
    chosen, rows = thresholds(None), alarms.shape[1]
    places, smallest = list(_places(series, folds)), []
    for at, (fold, piece) in enumerate(places):
        effort.expect("trying the tests", share=at / len(places))
        smallest.append(_smallest(series, fold.kinds, piece, chosen))
    step, drift = np.sort(smallest, axis=0)[int(np.ceil(CAUGHT_SHARE * len(places))) - 1]
    return Trial(chosen, alarms.mean(axis=1), np.array(onsets) / rows, step, drift, rows)


def _places(series: Series, folds: list[Fold]) -> Iterator[tuple[Fold, slice]]:
    """Where to add the faults. One that outlasts its fold runs on into rows that were seen."""
    pieces = series.pieces(slice(None), folds[0].kinds[0].lags - 1)
    length = min(DRIFT_STEPS, max(piece.stop - piece.start for piece in pieces))
    starts = np.concatenate([np.arange(piece.start, piece.stop - length + 1) for piece in pieces])
    for fold in folds:
        last = max(fold.rows.stop - length, (fold.rows.start + fold.rows.stop) // 2 - length // 2)
        for wanted in np.linspace(min(fold.rows.start, last), last, _PLACES_A_FOLD):
            start = int(starts[np.abs(starts - wanted).argmin()])
            yield fold, slice(start, start + length)


def _smallest(series: Series, kinds: Kinds, rows: slice, thresholds: Floats) -> Floats:
    """[step or drift, rate, signal]: the size from which every fault raises an alarm of its own."""
    steps, signals = rows.stop - rows.start, series.z.shape[1]
    faulty = [_with_faults(series, kind, rows) for kind in kinds]
    found = np.full((2, len(thresholds), signals), np.inf)
    for shape, patience in enumerate((PATIENCE_STEPS, steps)):
        tests = np.concatenate([each[shape][:patience] for each in faulty], axis=1)
        for rate, limits in enumerate(thresholds):
            alarms = (tests > limits[:, None, None]).any(axis=1)
            is_caught = (alarms[:, :, 1:] & ~alarms[:, :, :1]).any(axis=0)
            count = np.cumprod(is_caught[:, ::-1], axis=1).sum(axis=1)
            found[shape, rate] = np.append(np.inf, _SIZES[::-1])[count]
    return found


def _with_faults(series: Series, channels: Channels, rows: slice) -> list[Floats]:
    """For a step and a drift: [step, test, signal, size], with no fault as the first size.

    The channels are linear, so one run gives every size. Of the tests on single signals, only the
    one that the fault moves most is kept.
    """
    count, signals, lags = channels.taps.shape
    steps, sizes = rows.stop - rows.start, np.append(0, _SIZES).astype(np.float32)
    stood = channels.taps.cumsum(axis=2)[:, :, np.minimum(np.arange(steps), lags - 1)]
    stood = stood.transpose(2, 0, 1)
    runs = [_values(series, channels, rows)[:, :, None], stood, stood.cumsum(axis=0) / DRIFT_STEPS]
    mended = Mender(channels, 1 + 2 * signals).run(np.concatenate(runs, axis=2), series.gaps[rows])
    clean, found = mended.residuals[:, :, :1], []
    for first, length in ((1, PATIENCE_STEPS), (1 + signals, steps)):
        fault = mended.residuals[:length, :, first : first + signals]
        along = mended.along[:length, :, first : first + signals]
        most = (along**2).sum(axis=0).argmax(axis=0)
        terms = (clean[:length] ** 2, 2 * clean[:length] * fault, fault**2)
        a, b, c = (term.sum(axis=1)[:, :, None].astype(np.float32) for term in terms)
        own = mended.along[:length, most, :1] + along[:, most, range(signals), None] * sizes
        lost = mended.lost[:length]
        now = levels(
            np.maximum(a + (b + c * sizes) * sizes, 0), own.astype(a.dtype) ** 2, lost, count
        )
        found.append(with_averages(now, is_telling(lost, count), at_rest(*now.shape[2:]))[0])
    return found
