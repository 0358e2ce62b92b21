"""The replay's switch for the defence, and what came of it."""

from typing import Any

from dash import html

from encobs.outcomes.run import Run
from encobs.outcomes.words import damage, limit, voids_in_words
from encobs.scenario import gallery
from encobs.scenario.model import Scenario
from encobs.web.kit import ui

LOOPS = {
    "state": ("True state", "The controller reads the true state, so no lie can move the plant."),
    "estimate": ("Defence off", "The controller acts on the estimate, whatever the alarm says."),
    "safe": ("Defence on", "The controller acts on the estimate without the suspects."),
}


def switch() -> Any:
    return ui.positions(
        "defence", {name: loop[0] for name, loop in LOOPS.items()}, "The loop", "defence"
    )


def caption(scenario: Scenario) -> str:
    return gallery.caption_of(scenario) or (
        "" if scenario.recording else LOOPS[scenario.plant.feedback][1]
    )


def outcome(run: Run) -> Any:
    plant, harm = run.scenario.plant, run.summary.harm
    if not harm:
        return None
    sentences, diverges = [], harm.runaway_step is not None
    if plant.state_limits is not None and (plant.is_steered or harm.limit_step is not None):
        sentences.append(limit(plant, harm))
    elif (plant.is_steered or harm.voids) and (harm.damage or not diverges):
        sentences.append(f"Damage: {damage(plant, harm)}")
    if diverges:
        sentences.append("The plant diverges" + ", attack or no attack" * (not harm.damage))
    if is_misled := bool(run.summary.false_alarms) and not plant.is_as_modelled:
        sentences.append("The plant differs from its model, and the alarm sounds with no attack")
    is_bad = harm.limit_step is not None or diverges or is_misled
    status = "warn" if is_bad else "info" if plant.state_limits is None else "pass"
    words = " ".join(
        f"{s if s.startswith(tuple(plant.states)) else s[0].upper() + s[1:]}." for s in sentences
    )
    return ui.callout(status, html.P(words)) if words else None


def voids(run: Run) -> list[Any]:
    sentences = voids_in_words(run.summary.harm) if run.summary.harm else []
    notice = ui.notice("warn", "Outside the design range", " ".join(sentences))
    return [ui.box("secret", notice)] if sentences else []
