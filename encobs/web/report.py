"""One self-contained HTML page of a run: its summary, plots, checks and scenario."""

from importlib.resources import files

import plotly.io
from jinja2 import Environment

from encobs.design.base import Design
from encobs.outcomes.run import Run
from encobs.web.components import STATUS_WORDS
from encobs.web.figures.replay import states_figure, subsets_figure
from encobs.web.figures.story import View, replay_figure
from encobs.web.figures.theme import CONFIG
from encobs.web.resources import resource_folder
from encobs.web.views.guarantees import standing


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
    source = (files("encobs.web") / "report.html").read_text(encoding="utf-8")
    return (
        Environment(autoescape=True)
        .from_string(source)
        .render(
            run=run,
            standing=standing(scenario, run.checks)[1],
            parameters=scenario.to_dict()["parameters"],
            plots=plots,
            plotly=script.read_text(encoding="utf-8"),
            words=STATUS_WORDS,
        )
    )
