"""A run as a file. The HTML report is one self-contained page."""

from collections.abc import Callable
from importlib.resources import files

import plotly.io
from jinja2 import Environment

from encobs.design.base import Design
from encobs.outcomes.run import Run
from encobs.web.kit import Export, run_of, ui
from encobs.web.pages.replay.figures import states_figure, subsets_figure
from encobs.web.parts.guarantees import standing
from encobs.web.parts.story import View, replay_figure
from encobs.web.plotting.theme import CONFIG
from encobs.web.resources import resource_folder


def html_report(design: Design, run: Run) -> str:
    scenario = run.scenario
    figures = {
        "Reading, state, residue and error": replay_figure(design, run.trace, View()),
        "States": states_figure(scenario, run.trace),
        "Residue by subset": subsets_figure(design, run.trace),
    }
    plots = {
        title: plotly.io.to_html(
            figure, CONFIG, include_plotlyjs=False, full_html=False, validate=False
        )
        for title, figure in figures.items()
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
            plots=plots,
            plotly=script.read_text(encoding="utf-8"),
            words=ui.STATUS_WORDS,
        )
    )


def _of_run(suffix: str, mimetype: str, make: Callable[[Design, Run], bytes]) -> Export:
    return Export(suffix, mimetype, lambda token: make(*run_of(token)))


EXPORTS = {
    "csv": _of_run(".csv", "text/csv", lambda _, run: run.to_csv().encode()),
    "mat": _of_run(".mat", "application/octet-stream", lambda _, run: run.to_mat()),
    "html": _of_run(".html", "text/html", lambda design, run: html_report(design, run).encode()),
}
