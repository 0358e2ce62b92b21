"""The parts of the replay page that the server draws."""

from collections.abc import Collection, Sequence
from typing import Any

from dash import html

from encobs.common.notation import counted, sensors_named, step_ranges
from encobs.design.base import Design
from encobs.numeric.spans import episodes
from encobs.outcomes.gaps import absences, shortfalls
from encobs.outcomes.run import Run
from encobs.outcomes.words import VOIDS
from encobs.scenario.attack import KINDS
from encobs.web.kit import ui
from encobs.web.pages.replay.figures import STATES_A_FIGURE, states_figure, subsets_figure

_MOST_EVENTS = 200
_FLICKER_STEPS = 5


def _bridged(spans: Sequence[tuple[int, int]], apart: Collection[int]) -> list[tuple[int, int]]:
    """An alarm that flickers is one event. Spans that start at one of `apart` join no others."""
    joined: list[tuple[int, int]] = []
    for first, last in spans:
        is_near = joined and first - joined[-1][1] <= _FLICKER_STEPS
        if is_near and (first in apart) == (joined[-1][0] in apart):
            first = joined.pop()[0]
        joined.append((first, last))
    return joined


def _alarm(run: Run, steps: slice, is_false: bool) -> tuple[str, str]:
    """Its kind and name, which says whose it mostly is."""
    keyless, own = (alarm[steps].sum() for alarm in (run.trace.alarm, run.trace.keyholder_alarm))
    name = "False alarm" if is_false else "Alarm"
    if not run.scenario.parameters.shows_less:
        return ("alarm", name) if keyless else ("keyholder", "Key holder only")
    if 2 * keyless < own:
        also = f"; the server's at {counted(int(keyless), 'step')}" if keyless else ""
        return "keyholder", f"Key holder's {name.lower()}{also}"
    return "alarm", f"{name} at {'both parties' if own else 'the server'}"


def events(run: Run) -> Any:
    summary, Ts = run.summary, run.scenario.plant.Ts
    false_starts = {first for first, _ in summary.false_alarms if not run.scenario.recording}
    found = [
        (a.start, a.stop - 1, "attack", f"{KINDS[a.kind].title} on {sensors_named(a.sensors)}")
        for _, a in run.scenario.active_attacks
    ]
    for first, last in _bridged(episodes(run.trace.any_alarm), false_starts):
        if run.trace.unsettled[first : last + 1].all():
            found.append((first, last, "gap", "Alarm after a gap"))
        else:
            found.append((first, last, *_alarm(run, slice(first, last + 1), first in false_starts)))
    plant = run.scenario.plant
    found += [(a, b, "gap", f"{plant.sensors[i]} is away") for a, b, i in absences(run.trace)]
    for need, spans in shortfalls(run.trace, plant).items():
        found += [(*span, "gap", f"Too few for {need}") for span in spans]
    harm = summary.harm
    if harm and harm.limit_step is not None and harm.limit_state is not None:
        name = f"{run.scenario.plant.states[harm.limit_state]} passes its limit"
        found.append((harm.limit_step, harm.limit_step, "limit", name))
    if not found:
        return ui.hint("No attack, and no alarm.")
    entries = [
        ui.button(
            [html.Span(name), html.Span(f"{first * Ts:g} s · {step_ranges([(first, last)])}")],
            {"event": index, "step": first},
            f"event is-{kind}",
        )
        for index, (first, last, kind, name) in enumerate(sorted(found)[:_MOST_EVENTS])
    ]
    if len(found) > _MOST_EVENTS:
        entries.append(ui.hint(f"{len(found) - _MOST_EVENTS:,} more; N jumps to the next alarm."))
    return ui.box("events", *entries)


def summary(run: Run) -> Any:
    if (done := len(run.trace)) < run.scenario.steps:
        return ui.hint(f"The summary follows the run; {counted(done, 'step')} are computed.")
    entries = [
        (name, *text.partition(" (")[::2]) for name, text in run.describe().items() if name != VOIDS
    ]
    return ui.tiles(*((name, value, remark.removesuffix(")")) for name, value, remark in entries))


def state_groups(n: int) -> list[dict[str, Any]]:
    return [
        {"label": f"{at + 1} to {min(at + STATES_A_FIGURE, n)}", "value": at}
        for at in range(0, n, STATES_A_FIGURE)
    ]


def further_view(design: Design, run: Run, view: str, first_state: int) -> Any:
    scenario = run.scenario
    if view == "subsets":
        note = "Each row is one subset's estimate against the estimate from all sensors."
        figure = subsets_figure(design, run.trace)
        return [ui.hint(note), ui.timed_graph(figure, "The residue by subset", "subsets-graph")]
    figure = states_figure(scenario, run.trace, first_state * (first_state < scenario.plant.n))
    return ui.timed_graph(figure, "True and estimated states", "states-graph")
