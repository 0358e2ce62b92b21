"""What a sweep keeps of each run, and what it makes of many."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from encobs.design.base import Design
from encobs.numeric.arrays import Floats
from encobs.outcomes.harm import damages
from encobs.outcomes.summary import Counterfactuals, Summary, reach, summarise
from encobs.simulation.trace import Signals, leading_residue

METRICS = ("detection_rate", "mean_delay", "false_alarm_rate", "undetected_damage")
PLANT_METRICS = ("damage", "limit_rate")
_TRADE_OFF_POINTS = 60
_QUIET_TIME = "time_between_false_alarms"
_OWN_LEVEL = 112
_LEVELS = 2 ** (np.arange(-_OWN_LEVEL, 1) / 8)  # in thresholds, up to the run's own

Point = dict[str, float]


@dataclass(frozen=True)
class Measures:
    delays: tuple[int | None, ...]
    false_alarms: int
    seconds: float  # after warm-up
    undetected_damage: float | None
    damage: float | None
    passes_limit: bool | None
    caught_at: tuple[Floats, ...]  # for each attack, the spans of threshold that would catch it
    quiet_peak: float  # the largest residue of the run without its attacks
    threshold: float
    onsets: np.ndarray  # of a false alarm, at each of `_LEVELS`
    unseen: Floats  # the damage that each of `_LEVELS` lets through


def _spans(low: Floats, high: Floats) -> Floats:
    """The union of the intervals [low, high), a row for each part of it."""
    order = np.argsort(low[low < high])
    low, high = low[low < high][order], np.maximum.accumulate(high[low < high][order])
    starts = np.flatnonzero(low > np.append(-np.inf, high[:-1]))
    return np.column_stack([low[starts], high[np.append(starts[1:], len(low))[: len(starts)] - 1]])


def _by_level(
    design: Design, signals: Signals, others: Counterfactuals, settled: Floats, honest: Floats
) -> tuple[np.ndarray, Floats]:
    """In open loop the damage is the error at any quiet step. In closed loop it is what the plant
    suffers up to the first alarm."""
    levels, count = _LEVELS * signals.threshold[-1], len(_LEVELS) + 1
    passed = np.searchsorted(levels, honest)
    onsets = np.bincount(np.maximum(passed[:-1], passed[1:]), minlength=count)
    onsets = np.cumsum(np.bincount(passed[:-1], minlength=count) - onsets)[:-1]
    harm, gate = signals.error * (settled > 0), settled
    if design.scenario.plant.is_steered:
        start = min((attack.start for _, attack in design.scenario.active_attacks), default=0)
        harm = damages(design.scenario.plant, signals.state, others.attack_free(signals)).max(
            axis=1
        )[1:]
        gate = np.maximum.accumulate(settled * (signals.step > start))[:-1]
    unseen = np.zeros(count)
    np.maximum.at(unseen, np.searchsorted(levels, gate), harm)
    return onsets, np.maximum.accumulate(unseen)[:-1]


def _plant_measures(
    design: Design, summary: Summary
) -> tuple[float | None, float | None, bool | None]:
    plant, harm = design.scenario.plant, summary.harm
    passes = harm.limit_step is not None if harm and plant.state_limits is not None else None
    if harm and plant.is_steered:
        return harm.undetected_damage, harm.damage, passes
    return summary.quiet_error, None, passes


def measure(design: Design, signals: Signals, sample_blur: bool) -> Measures:
    summary, others = summarise(signals, design, sample_blur), Counterfactuals(design, sample_blur)
    is_settled = (signals.step >= design.warm_up) & ~signals.unsettled
    settled = honest = np.where(is_settled, leading_residue(design.scenario, signals), 0.0)
    caught_at = []
    for index, attack in design.scenario.lies:
        steps = reach(attack, design)
        caught_at.append(_spans(others.without(index).residue[steps], settled[steps]))
    if caught_at:
        honest = np.where(is_settled, others.honest().residue, 0.0)
    is_judged = not design.scenario.recording
    return Measures(
        tuple(outcome.delay for outcome in summary.outcomes),
        len(summary.false_alarms),
        int(is_settled.sum()) * design.scenario.plant.Ts,
        *_plant_measures(design, summary),
        tuple(caught_at),
        float(honest.max()),
        float(signals.threshold[-1]),
        *(_by_level(design, signals, others, settled, honest) if is_judged else (np.zeros(0),) * 2),
    )


def _mean(values: Sequence[float]) -> float | None:
    return sum(values) / len(values) if values else None


def _largest(values: Sequence[float | None]) -> float | None:
    return max((value for value in values if value is not None), default=None)


def metrics(runs: list[Measures]) -> dict[str, Any]:
    delays = [delay for run in runs for delay in run.delays]
    false_alarms = sum(run.false_alarms for run in runs)
    seconds = sum(run.seconds for run in runs)
    return {
        "runs": len(runs),
        "detection_rate": _mean([delay is not None for delay in delays]),
        "mean_delay": _mean([delay for delay in delays if delay is not None]),
        "false_alarm_rate": _mean([run.false_alarms > 0 for run in runs]),
        "undetected_damage": _largest([run.undetected_damage for run in runs]),
        "time_between_false_alarms": seconds / false_alarms if false_alarms else None,
        "damage": _largest([run.damage for run in runs]),
        "limit_rate": _mean([run.passes_limit for run in runs if run.passes_limit is not None]),
    }


def _by_setting(
    name: str, points: list[Point], runs: list[list[Measures]]
) -> Iterator[tuple[float, list[Measures]]]:
    """The runs at each value of one axis, pooled, in the order of their thresholds."""
    for value in sorted({point[name] for point in points}, reverse=name == "rate"):
        at = (found for point, found in zip(points, runs, strict=True) if point[name] == value)
        if pooled := [run for found in at for run in found]:
            yield value, pooled


def trade_off(
    axes: dict[str, list[float]], points: list[Point], runs: list[list[Measures]]
) -> list[Point]:
    """From the runs at each ε where ε is varied; else by moving the threshold over their peaks."""
    attacks = [spans for found in runs for run in found for spans in run.caught_at]
    quiet = np.array([run.quiet_peak for found in runs for run in found])
    peaks = np.concatenate([*(spans[:, 1] for spans in attacks), quiet])
    if not attacks or not peaks.any():
        return []
    if "epsilon" in axes:
        pools = [
            (pool[0].threshold, metrics(pool)) for _, pool in _by_setting("epsilon", points, runs)
        ]
        rates = [(level, m["detection_rate"], m["false_alarm_rate"]) for level, m in pools]
    else:
        levels = np.geomspace(0.9 * peaks[peaks > 0].min(), 1.1 * peaks.max(), _TRADE_OFF_POINTS)
        caught = [((s[:, :1] <= levels) & (levels < s[:, 1:])).any(axis=0) for s in attacks]
        alarmed = np.mean(quiet[:, None] > levels, axis=0)
        rates = list(zip(levels, np.mean(caught, axis=0), alarmed, strict=True))
    names = ("epsilon", "detection_rate", "false_alarm_rate")
    return [dict(zip(names, map(float, row), strict=True)) for row in rates]


def stealth(
    axes: dict[str, list[float]], points: list[Point], runs: list[list[Measures]], Ts: float
) -> list[dict[str, Any]]:
    """Undetected damage against the time between false alarms, in the runs without their attacks.
    Where the threshold is varied, a stealthy attack adapts to each. Else the keyless threshold is
    lowered over the runs as they were."""
    every = [run for found in runs for run in found]
    if not every or not every[0].caught_at or not every[0].onsets.size:
        return []
    if varied := next((name for name in ("epsilon", "rate") if name in axes), None):
        curve = []
        for value, pool in _by_setting(varied, points, runs):
            curve.append(point := _stealth(pool)[_OWN_LEVEL])
            if varied == "rate" and not point["false_alarms"]:
                point[_QUIET_TIME] = max(point[_QUIET_TIME], Ts / value)
        return curve
    curve = _stealth(every)
    # Under the noise the alarm never stops, so its onsets grow rare again.
    start = int(np.argmax([point["false_alarms"] for point in curve]))
    times = np.array([point[_QUIET_TIME] for point in curve[start:]])
    return list(compress(curve[start:], times == np.maximum.accumulate(times)))


def _stealth(runs: list[Measures]) -> list[dict[str, Any]]:
    seconds = sum(run.seconds for run in runs)
    onsets = np.sum([r.onsets for r in runs], axis=0)
    unseen = np.max([r.unseen for r in runs], axis=0)
    return [
        {
            "threshold": level * runs[0].threshold,
            "false_alarms": count,
            _QUIET_TIME: seconds / max(count, 1),  # at least this, if none
            "undetected_damage": damage,
        }
        for level, count, damage in zip(
            _LEVELS.tolist(), onsets.tolist(), unseen.tolist(), strict=True
        )
    ]
