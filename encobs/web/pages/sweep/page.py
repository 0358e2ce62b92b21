"""Many runs at once."""

from typing import Any

from dash import ALL, MATCH, Input, Output, State, callback, dcc, html, no_update

from encobs.onboarding.starters import sweep_suggestions
from encobs.scenario.model import Scenario
from encobs.sweeps.sweep import Sweep
from encobs.web.kit import (
    Desk,
    Job,
    Reply,
    edit,
    finished,
    of_job,
    of_scenario,
    outcome,
    session,
    ui,
)
from encobs.web.pages.sweep import edits, view

SWEEP = Job("sweep")

Result = dict[str, Any] | None
_PARTS = ("vary", "from", "to", "count", "spacing")


def layout(**_: str) -> Any:
    shapes = ui.switch("sweep-shape", {"heat": "Heat maps", "curves": "Curves"}, "Kind of plot")
    return ui.page(
        "Sweep",
        "Vary one or two things over many seeds: where does detection start, and false alarms?",
        ui.card("What to vary", html.Div(id="sweep-form"), SWEEP.box(), html.Div(id="sweep-age")),
        html.Div(shapes, id="sweep-shapes", hidden=True),
        html.Div(id="sweep-results"),
        dcc.Store(id="sweep-suggestions"),
    )


@callback(
    Output("sweep-form", "children"),
    Output("sweep-suggestions", "data"),
    Input("scenario", "data"),
    State("sweep-suggestions", "data"),
    State("sweep-plan", "data"),
)
@of_scenario
def form(scenario: Scenario, shown: Any, plan: edits.Plan | None) -> Any:
    """What is typed in it stays until the scenario suggests other ranges."""
    suggestions = {
        name: view.range_boxes(text) for name, text in sweep_suggestions(scenario).items()
    }
    if suggestions == shown:
        return no_update, no_update
    is_current = (
        plan
        and "axes" in plan["form"]
        and session.parse(plan["scenario"]).plant.A == scenario.plant.A
    )
    return view.form(suggestions, plan["form"] if plan and is_current else None), suggestions


ui.in_browser(
    "forms.suggestRange",
    *(Output({"axis": MATCH, "part": part}, "value") for part in _PARTS[1:]),
    Input({"axis": MATCH, "part": "vary"}, "value"),
    State("sweep-suggestions", "data"),
    prevent_initial_call=True,
)


@edit(
    Input("sweep", "n_clicks"),
    *(State({"axis": ALL, "part": part}, "value") for part in _PARTS),
    State("sweep-seeds", "value"),
    State("sweep-engine", "value"),
    at="sweep",
    fields=("x-values", "y-values", "seeds"),
)
def plan(desk: Desk, _: int, *values: Any) -> Reply:
    *parts, seeds, engine = values
    axes = [list(axis) for axis in zip(*parts, strict=True)]
    ranges = [(name, view.range_text(*boxes)) for name, *boxes in axes]
    typed = {"axes": axes, "seeds": seeds, "engine": engine}
    return edits.plan_sweep(desk.scenario, ranges, seeds, engine == "encrypted", typed)


@callback(
    SWEEP.order,
    Output("sweep-age", "children"),
    Input("sweep-plan", "data"),
    Input("scenario", "data"),
)
def order(plan: edits.Plan | None, text: str | None) -> Any:
    if not plan or text is None:
        return None, None
    swept = session.parse(plan["scenario"])
    older = f"The results below are for “{swept.name}” as it was when swept; it has since changed."
    job_order = {"kind": "sweep"} | {name: plan[name] for name in ("scenario", "options", "asked")}
    return job_order, None if swept == session.parse(text) else ui.callout("warn", html.P(older))


@callback(
    Output("sweep-results", "children"),
    Output("sweep-shapes", "hidden"),
    SWEEP.result,
    Input("sweep-shape", "value"),
)
@of_job
def results(result: Result, shape: str) -> Any:
    if not (token := finished(result)):
        waiting = (
            "Detection rate, delay, false alarms and what goes undetected will be plotted here."
        )
        return ui.box("placeholder", ui.hint(waiting)), True
    scenario, found = outcome(token)
    return view.results(Sweep(**found), shape, scenario), len(found["axes"]) < 2


@edit(Input({"sweep-plot": ALL}, "clickData"), State("sweep-plan", "data"))
def open_plotted(desk: Desk, click: dict[str, Any], plan: edits.Plan) -> Reply:
    return edits.open_point(plan, click["points"][0]["customdata"])


@edit(Input({"sweep-row": ALL}, "n_clicks"), State("sweep-plan", "data"))
def open_listed(desk: Desk, _: int, plan: edits.Plan) -> Reply:
    return edits.open_point(plan, desk.trigger["sweep-row"])


@edit(Input("sweep-csv", "n_clicks"), SWEEP.latest)
def export(desk: Desk, _: int, result: Result) -> Reply:
    return edits.EXPORT.download(finished(result))
