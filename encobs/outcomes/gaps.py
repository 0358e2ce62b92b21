"""A run's missing readings, in words: who stayed away, and what that cost."""

import numpy as np

from encobs.common.notation import counted, listed, percent, short, step_ranges
from encobs.design.base import Design
from encobs.design.coverage import Coverage
from encobs.numeric.arrays import Flags
from encobs.numeric.spans import episodes
from encobs.protocol.gaps import AWAY_STEPS
from encobs.scenario.plant import Plant
from encobs.simulation.trace import Signals

_LISTED = 3
_NOTABLY = 1.2


def absences(signals: Signals) -> list[tuple[int, int, int]]:
    """The first step, the last step and the sensor of each stay away, in order."""
    return sorted(
        (first, last, sensor)
        for sensor, flags in enumerate(signals.missing.T)
        for first, last in episodes(flags)
        if last - first + 1 >= AWAY_STEPS
    )


def away(signals: Signals) -> Flags:
    """For each step and sensor, whether the parties report it as away."""
    flags = np.zeros_like(signals.missing)
    for first, last, sensor in absences(signals):
        flags[first + AWAY_STEPS : last + 2, sensor] = True
    return flags


def shortfalls(signals: Signals, plant: Plant) -> dict[str, tuple[tuple[int, int], ...]]:
    """Where sensors are away, and too few are left. The keys end a sentence."""
    is_away = away(signals).any(axis=1) & ~signals.unsettled
    kinds = {f"k = {plant.k}": Coverage.TOO_FEW_FOR_K, "an error bound": Coverage.NO_BOUND}
    spans = {name: episodes((signals.coverage == kind) & is_away) for name, kind in kinds.items()}
    # After a cut in the log there is no bound for a while, however many sensors are left.
    kept = {
        name: tuple(s for s in found if not signals.unsettled[s[0] - 1])
        for name, found in spans.items()
    }
    return {name: found for name, found in kept.items() if found}


def _ranges(spans: tuple[tuple[int, int], ...]) -> str:
    more = len(spans) - _LISTED
    return step_ranges(spans[:_LISTED]) + (
        f", and {counted(more, 'time')} more" if more > 0 else ""
    )


def gaps_in_words(signals: Signals, design: Design) -> dict[str, str]:
    """By heading. What is in brackets is a remark."""
    if not (count := int(signals.missing.sum())):
        return {}
    plant = design.scenario.plant
    lines = {"Missing readings": f"{count:,} ({percent(signals.missing.mean())} of all)"}
    by_sensor: dict[int, tuple[tuple[int, int], ...]] = {}
    for first, last, sensor in absences(signals):
        by_sensor[sensor] = (*by_sensor.get(sensor, ()), (first, last))
    if by_sensor:
        when = tuple(sorted({span for spans in by_sensor.values() for span in spans}))
        names = listed([plant.sensors[sensor] for sensor in sorted(by_sensor)])
        lines["Sensors away"] = f"{names} ({_ranges(when)})"
    for need, spans in shortfalls(signals, plant).items():
        lines[f"Too few sensors left for {need}"] = _ranges(spans)
    if (widest := _widest_bound(signals, design)) > _NOTABLY:
        lines["Widest bound in a gap"] = f"{short(widest, 2)} times the usual"
    return lines


def _widest_bound(signals: Signals, design: Design) -> float:
    """Over the narrowest so far, since the start is wide too. A log has no true state to bound."""
    usual = design.error_bounds(slice(design.warm_up, design.warm_up + 1))
    shares = (signals.bound / usual).max(axis=1)
    is_bounded = (signals.step >= design.warm_up) & (signals.coverage != Coverage.NO_BOUND)
    narrowest = np.minimum.accumulate(np.where(is_bounded, shares, np.inf))
    counts = is_bounded & signals.missing.any(axis=1) & np.isfinite(shares)
    widths = shares[counts] / np.maximum(narrowest[counts], 1)
    return 0.0 if design.scenario.recording else float(widths.max(initial=0))
