"""Many runs at once."""

from typing import Any

import dash
from dash import (
    ALL,
    ClientsideFunction,
    Input,
    Output,
    State,
    callback,
    clientside_callback,
    dcc,
    html,
)

from encobs.analysis.starters import sweep_suggestions
from encobs.scenario.model import Scenario
from encobs.simulation.sweep import Sweep
from encobs.web import components as ui
from encobs.web import session
from encobs.web.binding import asks, finished, from_job
from encobs.web.services import services
from encobs.web.views import sweep

dash.register_page(__name__, path="/sweep", title="Sweep · encobs")

Plan = dict[str, Any] | None


def layout(**_: str) -> Any:
    shapes = ui.switch("sweep-shape", {"heat": "Heat maps", "curves": "Curves"}, "Kind of plot")
    return ui.page(
        "Sweep",
        "Vary one or two things over many seeds: where does detection start, and false alarms?",
        ui.card("What to vary", html.Div(id="sweep-form"), html.Div(id="sweep-progress")),
        html.Div(shapes, id="sweep-shapes", hidden=True),
        html.Div(id="sweep-results"),
        dcc.Store(id="sweep-job"),
    )


@asks("sweep-form", sweep_suggestions, State("sweep-plan", "data"))
def form(scenario: Scenario, plan: Plan) -> Any:
    is_current = plan and session.parse(plan["scenario"]).plant.A == scenario.plant.A
    return sweep.form(scenario, plan["form"] if plan and is_current else None)


@callback(
    Output("sweep-progress", "children"), Input("sweep-plan", "data"), Input("scenario", "data")
)
def progress(plan: Plan, text: str | None) -> Any:
    if not plan or text is None:
        return None
    swept = session.parse(plan["scenario"])
    older = f"The results below are for “{swept.name}” as it was when swept; it has since changed."
    return ui.box(
        "stack",
        ui.job(
            "sweep",
            "sweep-job",
            scenario=plan["scenario"],
            options=plan["options"],
            asked=plan["asked"],
        ),
        None if swept == session.parse(text) else ui.callout("info", html.P(older)),
    )


@from_job(
    Output("sweep-results", "children"),
    Output("sweep-shapes", "hidden"),
    Input("sweep-job", "data"),
    Input("sweep-shape", "data"),
)
def results(status: Any, shape: str) -> Any:
    if not (token := finished(status)):
        waiting = "Detection rate, delay, false alarms and undetected damage will be plotted here."
        return ui.box("placeholder", ui.hint(waiting)), True
    found = Sweep(**services().board.result(token))
    recorded = services().board.scenario(token).recording is not None
    return sweep.results(found, shape, token, recorded), len(found.axes) < 2


clientside_callback(ClientsideFunction("encobs", "sweepPlan"), Input("sweep-plan", "data"))
clientside_callback(
    ClientsideFunction("encobs", "openPoint"), Input({"sweep-plot": ALL}, "clickData")
)
