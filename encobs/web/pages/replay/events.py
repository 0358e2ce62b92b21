"""A run's events: a table for a log, and a short list for a simulation."""

from typing import Any

from dash import html

from encobs.common.notation import counted, moment, sensors_named, step_ranges
from encobs.outcomes.events import FAULT_OR_ATTACK, Event, table_notes, weighty
from encobs.outcomes.gaps import shortfalls
from encobs.outcomes.run import Run
from encobs.scenario.attack import KINDS
from encobs.web.kit import ui

_MOST = 200
_HEADINGS = ("From", "To", "What was seen", "Raised by", "Remarks")


def _name(run: Run, event: Event) -> tuple[str, str]:
    """Its kind and name, which says whose it mostly is."""
    if not event.raised_by or event.cause == "just after a gap":
        return "gap", "Alarm after a gap" if event.raised_by else event.headline
    steps = slice(event.start_step, event.end_step + 1)
    keyless, own = (alarm[steps].sum() for alarm in (run.trace.alarm, run.trace.keyholder_alarm))
    name = "False alarm" if event.cause == "a false alarm" else "Alarm"
    whose = f": {' or '.join(event.sensors)}" * (0 < len(event.sensors) <= 2)
    if not run.scenario.parameters.shows_less:
        return ("alarm", name + whose) if keyless else ("keyholder", f"Key holder only{whose}")
    if 2 * keyless < own:
        also = f"; the server's at {counted(int(keyless), 'step')}" if keyless else ""
        return "keyholder", f"Key holder's {name.lower()}{whose}{also}"
    return "alarm", f"{name} at {'both parties' if own else 'the server'}{whose}"


def listing(run: Run) -> Any:
    plant, harm = run.scenario.plant, run.summary.harm
    found = [
        (a.start, a.stop - 1, "attack", f"{KINDS[a.kind].title} on {sensors_named(a.sensors)}")
        for _, a in run.scenario.active_attacks
    ]
    found += [(event.start_step, event.end_step, *_name(run, event)) for event in run.events]
    for need, spans in shortfalls(run.trace, plant).items():
        found += [(*span, "gap", f"Too few for {need}") for span in spans]
    if harm and harm.limit_step is not None and harm.limit_state is not None:
        name = f"{plant.states[harm.limit_state]} passes its limit"
        found.append((harm.limit_step, harm.limit_step, "limit", name))
    if not found:
        return ui.hint("No attack, and no alarm.")
    entries = [
        ui.button(
            [
                html.Span(name),
                html.Span(
                    f"{moment(first * plant.Ts, plant.Ts)} s · {step_ranges([(first, last)])}"
                ),
            ],
            {"event": index, "step": first},
            f"event is-{kind}",
        )
        for index, (first, last, kind, name) in enumerate(sorted(found)[:_MOST])
    ]
    if len(found) > _MOST:
        entries.append(ui.hint(f"{len(found) - _MOST:,} more; N jumps to the next alarm."))
    return ui.box("events", *entries)


def _row(run: Run, index: int, event: Event, is_main: bool) -> list[Any]:
    times, kind = run.scenario.times, "alarm" if event.raised_by else "gap"
    place = {"event": index, "step": event.start_step}
    cells: list[Any] = [
        times.words(event.start_step),
        times.words(event.end_step, event.start_step),
        ui.button(event.headline, place, f"link finding is-{kind}{' main' * is_main}"),
        {"both": "both parties", "": "–"}.get(event.raised_by, f"the {event.raised_by}"),
        "; ".join(note for note in table_notes(event) if note != "brief"),
    ]
    if run.scenario.observer.learnt:
        steps = {"normal": event.start_step, "until": event.end_step}
        is_own = event.cause == FAULT_OR_ATTACK
        cells.append(ui.button("Mark as normal", steps, "link") if is_own else None)
    return cells


def _table(run: Run, label: str, shown: list[Event]) -> Any:
    """The main event comes first, so that no other hides it."""
    headings = _HEADINGS + ("If operation was normal",) * bool(run.scenario.observer.learnt)
    longest = set(sorted(shown, key=lambda event: event.start_step - event.end_step)[:_MOST])
    main = run.main_event
    in_order = sorted(enumerate(run.events), key=lambda entry: entry[1] is not main)
    rows = [_row(run, index, event, event is main) for index, event in in_order if event in longest]
    more = f"These are the {_MOST} longest of {len(shown):,}. The export has them all."
    return ui.box(
        "findings", ui.table(label, headings, rows), ui.hint(more) if shown[_MOST:] else None
    )


def table(run: Run, warm_up: int) -> list[Any]:
    assert run.scenario.recording
    times, name, last = run.scenario.times, run.scenario.recording.name, run.scenario.steps - 1
    if len(run.trace) <= last:
        return [ui.hint(f"{name} is being checked. Its events follow when the run is complete.")]
    longer, alarms = weighty(run.events), sum(bool(event.raised_by) for event in run.events)
    brief = [event for event in run.events if event.is_brief and event not in longer]
    span = f"{times.words(0)} to {times.words(last, 0)}"
    span += f" ({times.zones()})" if times.zones() else ""
    if (learnt := run.scenario.observer.learnt) and not (learnt.has_clock or times.is_own):
        span += ", with no clock, so that a row counts as 1 s"
    found = f"{counted(alarms, 'alarm')}. The app cannot tell a fault from an attack."
    about = (
        f", {span}: {found if alarms else 'no alarm.'} The first {warm_up} steps are not watched."
    )
    parts: list[Any] = [html.P([html.B(name), about])]
    parts += [_table(run, "The events", longer)] if longer else []
    if brief:
        summary = html.Summary(
            f"{counted(len(brief), 'brief alarm')}. Most false alarms are brief."
        )
        parts.append(html.Details([summary, _table(run, "Brief alarms", brief)], className="more"))
    return parts
