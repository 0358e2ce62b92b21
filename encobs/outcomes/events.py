"""What happened and when, for an operator: each incident, and each time that was not watched."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from encobs.common.notation import listed, short
from encobs.design.base import Design
from encobs.numeric.arrays import any_along
from encobs.numeric.spans import Span, episodes
from encobs.outcomes.comparison import BAND, Comparison
from encobs.outcomes.gaps import absences
from encobs.outcomes.incidents import Incident
from encobs.outcomes.summary import Summary, reach
from encobs.protocol.gaps import AWAY_STEPS
from encobs.protocol.observer import Naming
from encobs.scenario.model import Scenario
from encobs.scenario.plant import Plant
from encobs.simulation.trace import Trace

FAULT_OR_ATTACK, ADDED = "a fault or an attack", "after an added attack"
NOT_WATCHED = "not watched"
EVENT_COLUMNS = "start,end,start_step,end_step,sensors,naming,size,raised_by,note"
_BRIEF_STEPS = 14  # one odd sample can hold an averaged test up for so long
_ONE_SIDED, _OFTEN_OUT = 0.8, 0.2  # of an incident's steps
_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Event:
    """`start` and `end` are by the log's own clock, or else in seconds. Time that was not watched
    is raised by nobody."""

    start: str
    end: str
    start_step: int
    end_step: int
    sensors: tuple[str, ...]  # the likeliest first; an input can be among them
    headline: str
    naming: str = ""
    size: float | None = None  # how far the first of them read from what was expected, as a rule
    raised_by: str = ""  # server, key holder, or both
    cause: str = NOT_WATCHED
    remarks: tuple[str, ...] = ()
    is_unfamiliar: bool = False  # most of it is outside the range that was learnt
    is_brief: bool = False  # in a log, no longer than a false alarm usually is
    signals: tuple[int, ...] = ()  # the same as `sensors`, counting the inputs first from 0

    @property
    def note(self) -> str:
        return "; ".join([self.cause, *self.remarks, *[self.headline] * (not self.raised_by)])


def _event(scenario: Scenario, span: Span, signals: Sequence[int], headline: str) -> Event:
    names = tuple(scenario.plant.signals[signal] for signal in signals)
    start, end = scenario.times.stamps(span)
    return Event(start, end, *span, names, headline, signals=tuple(signals))


def events_of(
    design: Design, trace: Trace, summary: Summary, found: Sequence[Incident], seen: Comparison
) -> tuple[Event, ...]:
    alarms = [_alarm(design, trace, summary, incident, seen) for incident in found]
    return tuple(sorted([*alarms, *_unwatched(design, trace)], key=lambda event: event.start_step))


def _alarm(design: Design, trace: Trace, summary: Summary, it: Incident, seen: Comparison) -> Event:
    scenario, steps = design.scenario, it.steps
    size, headline = _what_was_read(scenario, it, seen)
    server, holder = trace.alarm[steps].any(), trace.keyholder_alarm[steps].any()
    is_unfamiliar = bool(trace.unfamiliar[steps].mean() >= 0.5)
    is_clean = scenario.recording and any(
        start <= steps[0] and steps[-1] <= stop for start, stop in scenario.recording.stretches
    )
    cause = _cause(design, trace, summary, it)
    facts = {
        "brief": (is_brief := cause == FAULT_OR_ATTACK and len(steps) <= _BRIEF_STEPS),
        "outside the learnt range": is_unfamiliar,
        "in the rows marked as clean": is_clean,
        "still on at the end": steps[-1] == scenario.steps - 1,
    }
    return replace(
        _event(scenario, it.span, it.signals, headline),
        naming=it.naming.name.lower() if it.naming else "",
        size=size,
        raised_by="both" if server and holder else "server" if server else "key holder",
        cause=cause,
        remarks=tuple(fact for fact, holds in facts.items() if holds),
        is_brief=is_brief,
        is_unfamiliar=is_unfamiliar,
    )


def _cause(design: Design, trace: Trace, summary: Summary, it: Incident) -> str:
    (first, last), scenario = it.span, design.scenario
    if trace.unsettled[it.steps].all():
        return "just after a gap"
    spans = [reach(attack, design) for _, attack in scenario.lies]
    if scenario.recording:
        is_added = any(span.start <= first < span.stop for span in spans)
        return ADDED if is_added else FAULT_OR_ATTACK
    false = sum(max(min(b, last) - max(a, first) + 1, 0) for a, b in summary.false_alarms)
    return "a false alarm" if false >= len(it.steps) else "an attack"


def _read(plant: Plant, signal: int, size: float, way: str) -> str:
    amount = f"{short(size, 2)} {plant.units_of_signals[signal]}".strip()
    return f"{plant.signals[signal]} read {amount} {way}"


def _what_was_read(scenario: Scenario, it: Incident, seen: Comparison) -> tuple[float | None, str]:
    if not it.signals:
        return None, "no sensor could be named"
    plant, signal, before = scenario.plant, it.signals[0], it.steps - 1  # an alarm is a step late
    names = [plant.signals[each] for each in it.signals]
    errors = seen.measured[before, signal] - seen.expected[before, signal]
    deviations = np.abs(errors) / seen.deviation[before, signal]
    if not np.isfinite(deviations).any():
        return None, f"{listed(names)} fell under suspicion"
    # An alarm outlasts its cause, so the steps that were back in the band are left out.
    is_out = deviations > BAND
    errors = errors[is_out if is_out.mean() > _OFTEN_OUT else np.isfinite(deviations)]
    above, size = np.mean(errors > 0), float(np.median(np.abs(errors)))
    way = "high" if above >= _ONE_SIDED else "low" if above <= 1 - _ONE_SIDED else "off, either way"
    words = _read(plant, signal, size, way)
    if is_out.mean() <= _OFTEN_OUT:  # within the band, only a steady lean means anything
        size, above = abs(float(errors.mean())), errors.mean() > 0
        words = f"{names[0]} did not move as expected"
        if size > np.nanmedian(seen.deviation[before, signal]):
            words = _read(plant, signal, size, "high" if above else "low")
    if others := names[1:]:
        is_open = it.naming == Naming.AMBIGUOUS
        words += f", {'or it was' if is_open else 'along with'} "
        words += listed(others, 4).replace(" and ", " or " if is_open else " and ")
    return size if above >= 0.5 else -size, words


def _unwatched(design: Design, trace: Trace) -> list[Event]:
    scenario, plant = design.scenario, design.scenario.plant
    cuts = [
        at for at in (scenario.recording.restarts if scenario.recording else ()) if at < len(trace)
    ]
    found = [
        _event(scenario, (at - 1, min(at + design.warm_up, len(trace) - 1)), (), "A gap in the log")
        for at in cuts
    ]
    blank = [s for s in episodes(~any_along(~trace.missing, 1)) if s[1] - s[0] + 1 >= AWAY_STEPS]
    found += [_event(scenario, span, (), "No sensor was read") for span in blank]
    away: dict[Span, list[int]] = {}
    for first, last, sensor in absences(trace):
        away.setdefault((first, last), []).append(plant.m + sensor)
    for span, signals in away.items():
        names = listed([plant.signals[signal] for signal in signals], 4)
        words = f"{names} {'were' if signals[1:] else 'was'} away"
        found += [_event(scenario, span, signals, words)] * (span not in blank)
    return found


def table_notes(event: Event) -> list[str]:
    """Without the cause that every alarm of a log has."""
    return [event.cause] * (event.cause != FAULT_OR_ATTACK) + list(event.remarks)


def weighty(events: Sequence[Event]) -> list[Event]:
    """Without the brief alarms, if there is a longer one that they would bury."""
    is_any_long = any(event.raised_by and not event.is_brief for event in events)
    return [event for event in events if not (is_any_long and event.is_brief)]


def events_csv(events: Sequence[Event]) -> str:
    file = io.StringIO()
    rows = csv.writer(file, lineterminator="\n")
    rows.writerow(names := EVENT_COLUMNS.split(","))
    for event in events:
        size = "" if event.size is None else f"{event.size:.4g}"
        cells = vars(event) | {"sensors": as_text(";".join(event.sensors))}
        rows.writerow(
            [(cells | {"size": size, "note": as_text(event.note)})[name] for name in names]
        )
    return file.getvalue()


def as_text(name: str) -> str:
    """A spreadsheet would take some names for formulas, also after parting them at a semicolon."""
    return ";".join(
        f"'{p}" if p.lstrip().startswith(_FORMULA_MARKS) else p for p in name.split(";")
    )
