"""The parts of the replay page that the server draws."""

from typing import Any

from dash import html

from encobs.design.base import Design
from encobs.notation import counted, step_ranges
from encobs.scenario.attack import KINDS
from encobs.scenario.model import Scenario
from encobs.simulation.run import Run
from encobs.simulation.summary import episodes
from encobs.web import components as ui
from encobs.web.figures.replay import STATES_A_FIGURE, states_figure, subsets_figure

_MOST_EVENTS = 200
_INJECTED_KINDS = ("bias", "ramp", "sine", "random", "freeze", "stealthy")


def events(run: Run) -> Any:
    summary, Ts = run.summary, run.scenario.plant.Ts
    false_starts = {first for first, _ in summary.false_alarms if not run.scenario.recording}
    found = [
        (a.start, a.stop - 1, "attack", f"{KINDS[a.kind].title} attack")
        for _, a in run.scenario.active_attacks
    ]
    found += [
        (*span, "alarm", "False alarm" if span[0] in false_starts else "Alarm")
        for span in summary.alarms
    ]
    hidden = episodes(run.trace.keyholder_alarm & ~run.trace.alarm)
    found += [(*span, "keyholder", "Key holder only") for span in hidden]
    if not found:
        return ui.hint("No attack, and no alarm.")
    entries = [
        ui.command(
            [html.Span(name), html.Span(f"{first * Ts:g} s · {step_ranges([(first, last)])}")],
            "seek",
            f"event is-{kind}",
            step=first,
        )
        for first, last, kind, name in sorted(found)[:_MOST_EVENTS]
    ]
    if len(found) > _MOST_EVENTS:
        entries.append(ui.hint(f"{len(found) - _MOST_EVENTS:,} more; N jumps to the next alarm."))
    return ui.box("events", *entries)


def summary(run: Run) -> Any:
    if (done := len(run.trace)) < run.scenario.steps:
        return ui.hint(f"The summary follows the run; {counted(done, 'step')} are computed.")
    entries = [(name, *text.partition(" (")[::2]) for name, text in run.describe().items()]
    return ui.tiles(*((name, value, remark.removesuffix(")")) for name, value, remark in entries))


def inject_form(scenario: Scenario) -> Any:
    form, plant = ui.Form("add_attack"), scenario.plant
    sensors = {i: f"{i}: {name}" for i, name in enumerate(plant.sensors, 1)}
    attacked = [attack.sensors[0] for attack in scenario.attacks]
    return form.around(
        ui.box(
            "fields two",
            form.choice("sensor", "Sensor", sensors, attacked[-1] if attacked else 1),
            form.choice("attack", "Kind", {kind: KINDS[kind].title for kind in _INJECTED_KINDS}),
        ),
        ui.box(
            "row end",
            form.field("amplitude", "Amplitude", placeholder="enough to see"),
            ui.command([ui.icon("bolt"), "Inject"], "inject", "primary"),
        ),
    )


def further_view(design: Design, run: Run, view: str, first_state: int) -> Any:
    scenario = run.scenario
    if view == "subsets":
        note = "Each row is one subset's estimate against the estimate from all sensors."
        figure = subsets_figure(design, run.trace)
        return [ui.hint(note), ui.graph(figure, "The residue by subset", kind="timed")]
    n = scenario.plant.n
    first = first_state if first_state < n else 0
    groups = {
        at: f"{at + 1} to {min(at + STATES_A_FIGURE, n)}" for at in range(0, n, STATES_A_FIGURE)
    }
    return [
        ui.view_choice("first-state", "States", groups, first) if len(groups) > 1 else None,
        ui.graph(
            states_figure(scenario, run.trace, first), "True and estimated states", kind="timed"
        ),
    ]


def pin_controls(pinned: str | None) -> Any:
    if pinned is None:
        return ui.command([ui.icon("pin"), "Pin this run"], "pin")
    return [
        ui.command([ui.icon("pin"), "Unpin"], "set", store="pinned"),
        ui.job("replay", "pinned-job", scenario=pinned),
    ]
