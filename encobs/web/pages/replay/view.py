"""The parts of the replay page that the server draws."""

from typing import Any

from encobs.common.notation import counted
from encobs.design.base import Design
from encobs.outcomes.run import Run
from encobs.outcomes.words import VOIDS
from encobs.web.kit import ui
from encobs.web.pages.replay.figures import (
    STATES_A_FIGURE,
    signals_figure,
    states_figure,
    subsets_figure,
)
from encobs.web.parts.story import attacked_sensors

_OF_ATTACKS = ("Attacks", "Delay", "Largest error with no alarm")


def summary(run: Run) -> Any:
    if (done := len(run.trace)) < run.scenario.steps:
        return ui.hint(f"The summary follows the run; {counted(done, 'step')} are computed.")
    is_bare_log = run.scenario.recording and not run.scenario.active_attacks
    left_out = (VOIDS, *(_OF_ATTACKS if is_bare_log else ()))
    entries = [
        (name, *text.partition(" (")[::2])
        for name, text in run.describe().items()
        if name not in left_out
    ]
    return ui.tiles(*((name, value, remark.removesuffix(")")) for name, value, remark in entries))


def suspect_of(run: Run) -> int:
    """The signal of a log that is shown until another is chosen."""
    plant, is_whole = run.scenario.plant, len(run.trace) == run.scenario.steps
    attacked = [plant.m + sensor for sensor in attacked_sensors(run.scenario)]
    main = run.main_event if is_whole else None
    return [*attacked, *(main.signals if main else ()), plant.m][0]


def where_to_look(run: Run, window: slice) -> Any:
    label = "How far each signal is from what was expected of it, by time"
    return ui.timed_graph(signals_figure(run, window), label, {"signals": "map"})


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
