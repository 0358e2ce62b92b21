"""What the attacks would do: the answer, the preview, and each one's outcome."""

from typing import Any

import numpy as np
from dash import html

from encobs.checks.report import sparsity_check
from encobs.checks.secrecy import unseen_by_the_server
from encobs.common.notation import (
    counted,
    duration,
    listed,
    moment,
    percent,
    sensors_named,
    short,
    step_ranges,
)
from encobs.design.base import Design
from encobs.numeric.spans import episodes
from encobs.observers import design_of, kind_of
from encobs.outcomes.gaps import gaps_in_words, shortfalls
from encobs.outcomes.summary import Outcome, Summary, is_never_sent, summarise
from encobs.outcomes.words import damage, in_units, limit
from encobs.scenario.attack import KINDS, Attack
from encobs.scenario.model import Scenario
from encobs.simulation.plaintext import Preview, preview
from encobs.web.kit import ui
from encobs.web.parts.story import preview_figure


def _window(attack: Attack, scenario: Scenario) -> str:
    times, (start, stop) = (
        scenario.times,
        (min(s, scenario.steps - 1) for s in (attack.start, attack.stop)),
    )
    when = (
        "–".join(moment(step * times.Ts, times.Ts) for step in (attack.start, attack.stop)) + " s"
    )
    if times.is_own:
        when = f"{times.words(start)} to {times.words(stop, start)}"
    return f"steps {attack.start}–{attack.stop - 1} ({when})"


def outlook(scenario: Scenario, selected: int, columns: int) -> tuple[Any, Any, Any]:
    design = design_of(scenario)
    signals = preview(design)
    summary = summarise(signals, design)
    sensors = [attack.columns[0] for attack in scenario.attacks[selected : selected + 1]]
    figure = preview_figure(design, signals, sensors[0] if sensors else 0, columns)
    outcomes = {outcome.attack: outcome for outcome in summary.outcomes}
    rows = [_row(design, i, attack, outcomes.get(i)) for i, attack in enumerate(scenario.attacks)]
    listing = (
        ui.card("Every attack", ui.table("The attacks", ("Attack", "When", "Outcome"), rows))
        if rows
        else None
    )
    return _verdict(design, signals, summary), figure, listing


def _verdict(design: Design, signals: Preview, summary: Summary) -> Any:
    count = len(summary.outcomes)
    headline = f"{summary.detected} of {count} attacks would be caught"
    if count < 2:
        fate = "be caught" if summary.detected else "go unseen"
        headline = f"The attack would {fate}" if count else "No attack takes place"
    if not count and design.scenario.active_attacks:
        headline = f"The dropout would {_fate_of_a_dropout(design, signals, summary)}"
    elif not count and design.scenario.recording:
        headline = (
            "The log raises an alarm" if signals.any_alarm.any() else "The log raises no alarm"
        )
    facts = []
    if summary.alarms:
        facts.append(f"The server's alarm would sound at {step_ranges(summary.alarms)}.")
    if hidden := episodes(signals.keyholder_alarm & ~signals.alarm):
        facts.append(f"Only the key holder's alarm would sound at {step_ranges(hidden)}.")
    facts = facts or ["No alarm sounds in this preview."]
    if design.public.view:
        unseen = unseen_by_the_server(design)
        whose = "every sensor" if len(unseen) == design.scenario.plant.p else listed(unseen, 6)
        facts += [f"Only the key holder watches {whose}."] * bool(unseen)
        facts.append("The smallest biases below are the key holder's.")
    if undecided := episodes(signals.undecided):
        steps = (
            step_ranges(undecided) if len(undecided) < 4 else f"{signals.undecided.sum():,} steps"
        )
        facts.append(
            f"At {steps} the residue is so near the threshold that an encrypted run could go "
            "either way."
        )
    if edges := [o.attack + 1 for o in summary.outcomes if o.edges_only]:
        facts.append(f"Only the edges of attack {listed(edges)} would be seen.")
    if summary.false_alarms and not design.scenario.recording:
        facts.append(f"At {step_ranges(summary.false_alarms)} the alarm would be false.")
    facts += [f"{heading}: {words}." for heading, words in gaps_in_words(signals, design).items()]
    if unsettled := int(signals.unsettled.sum()):
        facts.append(f"Nothing is promised at {counted(unsettled, 'step')} after a gap.")
    if summary.quiet_error is not None:
        facts.append(f"The unseen error reaches {percent(summary.quiet_share or 0)} of its bound.")
    plant, harm = design.scenario.plant, summary.harm
    if harm and plant.is_steered and design.scenario.active_attacks:
        facts.append(f"Damage to the plant: {damage(plant, harm)}.")
    if harm and plant.state_limits is not None:
        facts.append(f"Limits: {limit(plant, harm)}.")
        headline += ", yet a limit is passed" * bool(summary.detected and harm.limit_step)
    is_clean = summary.detected == count and not (summary.false_alarms or edges)
    is_clean &= not (signals.unsettled.any() or shortfalls(signals, plant))
    is_clean &= not harm or harm.limit_step is None
    status = "fail" if summary.bound_broken else "pass" if is_clean else "warn"
    sparsity = sparsity_check(design.scenario)
    warning = ui.callout("warn", html.P(sparsity.verdict)) if sparsity.status != "pass" else None
    return ui.answer(status, headline, html.P(" ".join(facts)), warning)


def _fate_of_a_dropout(design: Design, signals: Preview, summary: Summary) -> str:
    harm = summary.harm
    if harm and harm.limit_step is not None and harm.damage and not harm.outside_anyway:
        return "take the plant past a limit"
    if needs := list(shortfalls(signals, design.scenario.plant)):
        return f"leave too few sensors for {needs[-1]}"
    if signals.any_alarm.any():
        return "raise an alarm"
    return "suspend the guarantee" if signals.unsettled.any() else "leave the others watched"


def _row(design: Design, index: int, attack: Attack, outcome: Outcome | None) -> list[Any]:
    Ts = design.scenario.plant.Ts
    if not attack.is_lie and attack.enabled and attack.start < design.scenario.steps:
        lost = attack.silences(design.scenario.steps, design.scenario.seed).sum()
        result = f"{counted(int(lost), 'reading')} missing"
    elif attack.enabled and is_never_sent(attack, design):
        result = "never sent: its sensor is silent"
    elif outcome is None:
        result = "starts after the run's end" if attack.enabled else "disabled"
    elif outcome.delay is None:
        result = "masked: the alarm would sound without it" if outcome.masked else "not detected"
    else:
        party = "without the key" if outcome.keyless else "by the key holder only"
        delay = f"{counted(outcome.delay, 'step')} ({duration(outcome.delay * Ts)})"
        result = f"caught {party} after {delay}"
        result += ", but only at its edges" if outcome.edges_only else ""
    if outcome and attack.kind == "stealthy":
        worst = kind_of(design).running.worst_case(design, attack)
        plant = design.scenario.plant
        moved = f"{plant.states[worst.state]} by {in_units(plant, worst.state, worst.damage)}"
        if plant.is_steered:
            result += f"; it moves the true {moved}"
        else:
            bound = design.sensitivity.bound[worst.state]
            result += f"; it moves the estimate of {moved}"
            result += f", against a bound of {short(bound)}" if bound < np.inf else ""
        if not np.any(worst.signal):
            result += ", as the threshold leaves it no room"
    name = f"{index + 1}. {KINDS[attack.kind].title} on {sensors_named(attack.sensors)}"
    select = ui.button(name, {"select": index}, "link")
    return [select, _window(attack, design.scenario), result]
