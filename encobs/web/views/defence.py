"""The replay's switch for the defence, and what came of it."""

from typing import Any

from dash import html

from encobs.scenario import gallery
from encobs.scenario.model import Scenario
from encobs.simulation.outcome_words import damage, limit, voids_in_words
from encobs.simulation.run import Run
from encobs.web import components as ui

LOOPS = {
    "state": ("Open loop", "The controller reads the true state, so no lie can move the plant."),
    "estimate": ("Defence off", "The controller acts on the estimate, whatever the alarm says."),
    "safe": ("Defence on", "The controller acts on the estimate without the suspects."),
}


def switch() -> Any:
    buttons = [html.Button(label, id={"defence": name}) for name, (label, _) in LOOPS.items()]
    return ui.box("switch defence", *buttons, **ui.attributes(role="group", aria_label="The loop"))


def positions(scenario: Scenario) -> list[str]:
    return [str(name == scenario.plant.feedback).lower() for name in LOOPS]


def caption(scenario: Scenario) -> str:
    return gallery.caption_of(scenario) or (
        "" if scenario.recording else LOOPS[scenario.plant.feedback][1]
    )


def outcome(run: Run) -> Any:
    plant, harm = run.scenario.plant, run.summary.harm
    if not harm or not (plant.is_steered or harm.limit_step is not None or harm.voids):
        return None
    words = (
        limit(plant, harm) if plant.state_limits is not None else f"Damage: {damage(plant, harm)}"
    )
    words += "" if harm.runaway_step is None else ". The plant diverges"
    is_bad = harm.limit_step is not None or harm.runaway_step is not None
    status = "warn" if is_bad else "info" if plant.state_limits is None else "pass"
    return ui.callout(status, html.P(f"{words[0].upper()}{words[1:]}."))


def voids(run: Run) -> list[Any]:
    sentences = voids_in_words(run.summary.harm) if run.summary.harm else []
    lead = html.B("The plant has left what the design was sized for. ")
    return [ui.callout("warn", html.P([lead, " ".join(sentences)]))] if sentences else []
