"""Measured against expected, in the log's own units. It is worked out after the run, from what the
key holder has, and raises no alarm."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from encobs.design.base import Design
from encobs.design.interfaces.running import Doubt
from encobs.numeric.arrays import Floats
from encobs.numeric.spans import episodes
from encobs.observers import kind_of
from encobs.outcomes.incidents import Incident, as_sent, doubt_of
from encobs.protocol.gaps import AWAY_STEPS
from encobs.simulation.trace import Trace

BAND = 4  # deviations
_DEVIATIONS_IN_A_MEDIAN = 1.4826
_ROUND_OFF = 1e-12  # of a reading's size


@dataclass(frozen=True, eq=False)
class Comparison:
    """A row a step, and a column for each input and then each sensor. What is unknown is NaN."""

    logged: Floats
    measured: Floats  # with any attack that was added
    expected: Floats
    deviation: Floats  # of an honest signal about that


def compare(design: Design, trace: Trace, found: Sequence[Incident]) -> Comparison:
    scenario, missing = design.scenario, design.missing[: len(trace)]
    point = np.array((scenario.recording and scenario.recording.operating_point) or 0.0)
    logged = np.hstack([trace.input, trace.true_reading])
    measured = as_sent(trace)
    if hindsight := kind_of(design).running.hindsight:
        away = [
            Doubt(signal, slice(first, last + 1))
            for signal, flags in enumerate(missing.T)
            for first, last in episodes(flags)
            if last - first >= AWAY_STEPS
        ]
        blamed = [doubt_of(each.signals[0], each.steps) for each in found if each.signals]
        expected, deviation = hindsight.expected(design, measured, away + blamed)
    else:
        expected, deviation = _by_the_model(design, trace)
    logged = np.where(design.experiment.missing[: len(trace)], np.nan, logged)
    measured = np.where(missing, np.nan, measured)
    return Comparison(logged + point, measured + point, expected + point, deviation)


def _by_the_model(design: Design, trace: Trace) -> tuple[Floats, Floats]:
    """The deviation is that of the quiet steps."""
    experiment, is_settled = design.experiment, (trace.step >= design.warm_up) & ~trace.unsettled
    readings = trace.safe_estimate @ experiment.system.C.T + experiment.feedthrough(trace.input)
    readings[~is_settled] = np.nan
    left = np.abs(trace.reading - readings)[~trace.any_alarm].T
    usual = [np.median(e[np.isfinite(e)]) if np.isfinite(e).any() else np.nan for e in left]
    # A plant with no noise that has come to rest leaves no error at all.
    least = np.maximum(_ROUND_OFF * experiment.sizes.sensors, np.finfo(np.float32).tiny)
    deviation = np.tile(
        np.maximum(_DEVIATIONS_IN_A_MEDIAN * np.array(usual), least), (len(trace), 1)
    )
    return np.hstack([np.nan * trace.input, readings]), np.hstack([np.nan * trace.input, deviation])
