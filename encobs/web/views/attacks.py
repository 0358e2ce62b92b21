"""The attack designer: its timeline, the selected attack's boxes, and the preview."""

from typing import Any

import numpy as np
from dash import html

from encobs.analysis.checks import sparsity_check
from encobs.attacks.plan import AttackPlan
from encobs.design.base import Design
from encobs.notation import counted, duration, listed, percent, sensors_named, short, step_ranges
from encobs.observers import design_of
from encobs.scenario.attack import KINDS, ROUTES, Attack
from encobs.scenario.model import Scenario
from encobs.simulation.plaintext import Preview, preview
from encobs.simulation.summary import Outcome, Summary, episodes, summarise
from encobs.web import components as ui
from encobs.web.figures.signals import preview_figure

_FIELDS = {
    "amplitude": ("Amplitude", "In the sensor's units.", ""),
    "rise": ("Rise (steps)", "", "a third"),
    "period": ("Period (steps)", "", ""),
    "width": ("Pulse width (steps)", "", "1"),
    "phase": ("Phase (degrees)", "", "0"),
    "value": ("Reported value", "In the sensor's units.", ""),
    "delay": ("Delay (steps)", "", ""),
    "source": ("Copied from step", "Earlier than the start.", ""),
    "factor": ("Factor", "", ""),
    "limit": ("Largest size", "The most that it may add.", "1000 ε"),
    "amount": ("Amount", "Such as 1, q-1 or 3*L+1. L/s₂ is one sensor unit.", ""),
}
_ROUTE_MEANINGS = {
    "sensor": "Falsified before it is encrypted.",
    "ciphertext": "Added to the packet's entry, with no key.",
    "covered": "Also adjusts the corrections, so the residue stays clean.",
    "seed": "Garbles the whole packet; its kind and size play no part.",
}
_MOST_TYPED_VALUES = 200


def selected_attack(scenario: Scenario, selected: int | None) -> tuple[int, Attack] | None:
    index = min(selected or 0, len(scenario.attacks) - 1)
    return (index, scenario.attacks[index]) if scenario.attacks else None


def _window(attack: Attack, Ts: float) -> str:
    return f"steps {attack.start}–{attack.stop - 1} ({attack.start * Ts:g}–{attack.stop * Ts:g} s)"


def timeline(scenario: Scenario, selected: int | None) -> Any:
    plant, chosen = scenario.plant, selected_attack(scenario, selected)
    biases = design_of(scenario).sensitivity.step
    units = plant.sensor_units or [""] * plant.p
    lanes = [
        {
            "name": name,
            "trusted": i + 1 in plant.trusted,
            "bias": f"{short(bias, 2)} {units[i]}" if bias < 1e9 * biases.min() else "unseen",
        }
        for i, (name, bias) in enumerate(zip(plant.sensors, biases, strict=True))
    ]
    bars = [
        {"title": KINDS[a.kind].title}
        | {name: getattr(a, name) for name in ("sensors", "start", "stop", "enabled")}
        for a in scenario.attacks
    ]
    props = {"steps": scenario.steps, "Ts": plant.Ts, "selected": chosen and chosen[0]}
    return ui.widget("timeline", lanes=lanes, bars=bars, **props)


def editor(scenario: Scenario, selected: int | None) -> Any:
    if not (chosen := selected_attack(scenario, selected)):
        empty = ui.hint("There is no attack yet. Add one, or double-click a sensor's lane.")
        return ui.card("Attack", empty, ui.box("row", ui.button("Add attack", "add_attack")))
    index, attack = chosen
    path, kind = f"attacks[{index}]", KINDS[attack.kind]
    kinds = {name: entry.title for name, entry in KINDS.items()}
    boxes = [
        ui.choice(f"{path}.kind", "Kind", kinds, attack.kind, kind.meaning),
        ui.choice(f"{path}.via", "Way in", ROUTES, attack.via, _ROUTE_MEANINGS[attack.via]),
        ui.field(f"{path}.start", "Start", attack.start, "A step, or seconds: 2.5 s."),
        ui.field(f"{path}.stop", "Stop", attack.stop, "The first step without it."),
        ui.field(f"{path}.sensors", "Sensors", attack.sensors, "Such as 3, or 1, 3, or 1-3."),
    ]
    for name in kind.fields:
        if name in _FIELDS:
            label, meaning, placeholder = _FIELDS[name]
            boxes.append(
                ui.field(f"{path}.{name}", label, getattr(attack, name), meaning, placeholder)
            )
    switch = {f"{path}.enabled": not attack.enabled}
    return ui.card(
        f"Attack {index + 1} of {len(scenario.attacks)}{'' if attack.enabled else ', disabled'}",
        ui.box("fields two", *boxes),
        _signal(index, attack.values) if attack.values else None,
        ui.box(
            "row",
            ui.button("Duplicate", "duplicate_attack", index=index),
            ui.button("Disable" if attack.enabled else "Enable", "change", changes=switch),
            ui.button("Delete", "delete_attack", index=index),
        ),
    )


def _signal(index: int, values: tuple[float, ...]) -> Any:
    upload, path = ui.Form("upload_signal", index=index), f"attacks[{index}].values"
    shown = values[:: -(-len(values) // 1000)]
    typed = ui.field(path, "Or type its values", values, data_redraw=True)
    return ui.box(
        "stack",
        ui.widget("sketch", path=path, values=shown),
        typed if len(values) <= _MOST_TYPED_VALUES else ui.hint(counted(len(values), "value")),
        upload.around(upload.drop_zone("Upload a signal", "CSV or .xlsx, a value a step")),
    )


def outlook(scenario: Scenario, selected: int | None) -> tuple[Any, Any]:
    """The answer, and the preview."""
    design = design_of(scenario)
    plan = AttackPlan(design)
    signals = preview(design, plan)
    summary = summarise(signals, design)
    chosen = selected_attack(scenario, selected)
    figure = preview_figure(scenario, plan, signals, chosen[1].columns[0] if chosen else 0)
    outcomes = {outcome.attack: outcome for outcome in summary.outcomes}
    rows = [_row(design, i, attack, outcomes.get(i)) for i, attack in enumerate(scenario.attacks)]
    listing = ui.table("The attacks", ("Attack", "When", "Outcome"), rows) if rows else None
    plot = ui.graph(figure, "The preview: reading, residue and error", "preview-graph")
    return _verdict(design, signals, summary), [plot, listing]


def _verdict(design: Design, signals: Preview, summary: Summary) -> Any:
    count = len(summary.outcomes)
    headline = f"{summary.detected} of {count} attacks would be caught"
    if count < 2:
        fate = "be caught" if summary.detected else "go unseen"
        headline = f"The attack would {fate}" if count else "No attack takes place"
    if not count and design.scenario.recording:
        headline = (
            "The log raises an alarm" if signals.any_alarm.any() else "The log raises no alarm"
        )
    facts = []
    if summary.alarms:
        facts.append(f"The keyless alarm would sound at {step_ranges(summary.alarms)}.")
    if hidden := episodes(signals.keyholder_alarm & ~signals.alarm):
        facts.append(f"Only the key holder's alarm would sound at {step_ranges(hidden)}.")
    facts = facts or ["No alarm would sound."]
    if undecided := episodes(signals.undecided):
        facts.append(f"At {step_ranges(undecided)} the blur could tip it either way.")
    if edges := [o.attack + 1 for o in summary.outcomes if o.edges_only]:
        facts.append(f"Only the edges of attack {listed(edges)} would be seen.")
    if summary.false_alarms and not design.scenario.recording:
        facts.append(f"At {step_ranges(summary.false_alarms)} the alarm would be false.")
    if summary.quiet_error is not None:
        facts.append(
            f"Unseen damage reaches {percent(summary.quiet_share or 0)} of the error bound."
        )
    is_clean = summary.detected == count and not (summary.false_alarms or edges)
    status = "fail" if summary.bound_broken else "pass" if is_clean else "warn"
    sparsity = sparsity_check(design.scenario)
    warning = ui.callout("warn", html.P(sparsity.verdict)) if sparsity.status != "pass" else None
    return ui.answer(status, headline, html.P(" ".join(facts)), warning)


def _row(design: Design, index: int, attack: Attack, outcome: Outcome | None) -> list[Any]:
    Ts = design.scenario.plant.Ts
    if outcome is None:
        result = "starts after the run's end" if attack.enabled else "disabled"
    elif outcome.delay is None:
        result = "masked: the alarm would sound without it" if outcome.masked else "not detected"
    else:
        party = "without the key" if outcome.keyless else "by the key holder only"
        delay = f"{counted(outcome.delay, 'step')} ({duration(outcome.delay * Ts)})"
        result = f"caught {party} after {delay}"
        result += ", but only at its edges" if outcome.edges_only else ""
    if outcome and attack.kind == "stealthy":
        worst = design.worst_case(attack)
        state, bound = (
            design.scenario.plant.states[worst.state],
            design.sensitivity.bound[worst.state],
        )
        result += f"; it moves {state} by {short(worst.damage)}, against a bound of {short(bound)}"
        if not np.any(worst.signal):
            result += ", as the threshold leaves it no room"
    name = f"{index + 1}. {KINDS[attack.kind].title} on {sensors_named(attack.sensors)}"
    select = ui.command(name, "set", "link", store="selected-attack", value=index)
    return [select, _window(attack, Ts), result]
