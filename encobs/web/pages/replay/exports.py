"""A run as a file. The HTML report is one self-contained page."""

from collections.abc import Callable
from importlib.resources import files

import plotly.io
from jinja2 import Environment

from encobs.design.base import DRIFT_STEPS, Design
from encobs.outcomes.events import weighty
from encobs.outcomes.run import Run
from encobs.web.kit import Export, run_of, ui
from encobs.web.pages.replay.figures import signals_figure, states_figure, subsets_figure
from encobs.web.parts.guarantees import standing
from encobs.web.parts.story import View, replay_figure
from encobs.web.plotting.theme import CONFIG, Figure
from encobs.web.resources import resource_folder

_PLOTTED_EVENTS = 20
_LEAST_MARGIN = 30  # steps around an event


def _html(figure: Figure) -> str:
    return plotly.io.to_html(
        figure, CONFIG, include_plotlyjs=False, full_html=False, validate=False
    )


def _event_plots(design: Design, run: Run) -> dict[int, str]:
    """For the longest alarms, longest first, by their place among the events."""
    alarms = [event for event in weighty(run.events) if event.raised_by]
    alarms.sort(key=lambda event: event.start_step - event.end_step)
    plots = {}
    for event in alarms[:_PLOTTED_EVENTS]:
        margin = max((event.end_step - event.start_step) // 3, _LEAST_MARGIN)
        window = slice(max(event.start_step - margin, 0), event.end_step + margin)
        signal = [*event.signals, run.scenario.plant.m][0]
        view = View(window=window, signal=signal, comparison=run.comparison)
        plots[run.events.index(event)] = _html(replay_figure(design, run.trace, view))
    return plots


def html_report(design: Design, run: Run) -> str:
    scenario = run.scenario
    if scenario.recording:
        figures = {"Where each signal left its normal band": signals_figure(run)}
    else:
        figures = {
            "Reading, state, residue and error": replay_figure(design, run.trace, View()),
            "States": states_figure(scenario, run.trace),
            "Residue by subset": subsets_figure(design, run.trace),
        }
    script = resource_folder("assets") / "vendor" / "plotly.min.js"
    source = (files(__package__) / "report.html").read_text(encoding="utf-8")
    return (
        Environment(autoescape=True)
        .from_string(source)
        .render(
            run=run,
            standing=standing(scenario, run.checks)[1],
            parameters=scenario.to_dict()["parameters"],
            plots={title: _html(figure) for title, figure in figures.items()},
            events=weighty(run.events),
            event_plots=_event_plots(design, run) if scenario.recording else {},
            times=scenario.times,
            smallest=design.sensitivity.by_sensor(scenario.plant),
            drift_steps=DRIFT_STEPS,
            false_alarms=design.sensitivity.false_alarms,
            warm_up=design.warm_up,
            plotly=script.read_text(encoding="utf-8"),
            words=ui.STATUS_WORDS,
        )
    )


def _of_run(suffix: str, mimetype: str, make: Callable[[Design, Run], bytes]) -> Export:
    return Export(suffix, mimetype, lambda token: make(*run_of(token)))


EXPORTS = {
    "events": _of_run("-events.csv", "text/csv", lambda _, run: run.events_to_csv().encode()),
    "csv": _of_run(".csv", "text/csv", lambda _, run: run.to_csv().encode()),
    "mat": _of_run(".mat", "application/octet-stream", lambda _, run: run.to_mat()),
    "html": _of_run(".html", "text/html", lambda design, run: html_report(design, run).encode()),
}
