"""The scenario's log: its clean stretch, and how well the model and the thresholds suit it."""

from typing import Any

from dash import ALL, Input, Output, State, callback, dcc, html

from encobs.common.notation import counted, percent
from encobs.design.base import DRIFT_STEPS
from encobs.observers import design_of, kind_of
from encobs.observers.kalman.calibration import LEAST_ROWS
from encobs.observers.learnt.trial import CAUGHT_SHARE, DEFAULT_RATE
from encobs.onboarding.logs import roles_in_words
from encobs.scenario.fields import require_option
from encobs.scenario.model import Scenario
from encobs.simulation.plaintext import preview
from encobs.web.kit import Desk, Reply, edit, of_scenario_or_blank, ui
from encobs.web.parts import attacks, logs
from encobs.web.parts.log_columns import another_log, order_in
from encobs.web.parts.log_figures import prediction_figure, residue_figure

_OF_THE_LOG = ("fit", "resolution", "familiar", "stability")
_RATES = {"Fewest": 1e-6, "Fewer": 1e-3, "Usual": DEFAULT_RATE, "More": 0.03, "Most": 0.1}


def layout() -> Any:
    learn = ui.button("Set the thresholds from it", "learn", "submits")
    return ui.card(
        "Your log",
        ui.messages("another-log"),
        html.Div(id="log-verdict", className="stack"),
        html.Div(id="log-plots", className="halves"),
        ui.box(
            "row end stretch",
            ui.entry("clean-start", "Clean from"),
            ui.entry("clean-stop", "Up to"),
            ui.entry("clean-order", "States of a new model", placeholder="the best"),
            ui.when("given model", learn),
            ui.when(
                "learnt",
                ui.button("Add it to the clean steps, and learn again", "add-clean", "submits"),
            ),
            ui.button("Learn from it alone", "refit", "submits"),
        ),
        ui.messages("clean"),
        ui.when("learnt", html.Div(id="log-reach", className="stack"), at="reach"),
        dcc.Store(id="clean-shown"),
        tools=ui.box(
            "row",
            ui.button("Remove the log", {"remove-log": "card"}),
            ui.button([ui.icon("play"), "Add a 1% drift and watch"], "add-drift"),
            another_log(),
        ),
    )


@callback(
    Output("log-verdict", "children"), Output("log-plots", "children"), Input("settled", "data")
)
@of_scenario_or_blank
def judgement(scenario: Scenario) -> tuple[Any, Any]:
    if not (recording := scenario.recording):
        return None, None
    design = design_of(scenario.model_copy(update={"attacks": ()}))
    about = f": {counted(recording.rows, 'step')}. {' '.join(recording.notes)}"
    found = [check for check in kind_of(design).checking.checks(design) if check.id in _OF_THE_LOG]
    run, plant_has_its_names = preview(design), scenario.plant.is_fitted
    drag = "Drag across a stretch that you know to be clean."
    each = "Each reading, and what the model predicted a step before."
    plots = (drag, residue_figure, "log-graph"), (each, prediction_figure, None)
    return [
        html.P([html.B(recording.name), about]),
        None if plant_has_its_names else ui.hint(f"Its columns: {roles_in_words(scenario)}."),
        *(ui.callout(check.status, html.P(check.verdict)) for check in found),
    ], [
        html.Div([ui.hint(f"Without encryption. {note}"), ui.graph(draw(design, run), note, name)])
        for note, draw, name in plots
    ]


@callback(Output("log-reach", "children"), Input("settled", "data"))
@of_scenario_or_blank
def reach(scenario: Scenario) -> Any:
    """False alarms against the smallest faults, where both were measured."""
    found, plant = design_of(scenario).sensitivity, scenario.plant
    if found.false_alarms is None:
        return None
    rate = scenario.observer.false_alarm_rate
    buttons = [
        html.Button(name, id={"rate": name}, **ui.attributes(aria_pressed=rate == value))
        for name, value in _RATES.items()
    ]
    headings = "Sensor", "Smallest step", f"Smallest drift over {DRIFT_STEPS} steps"
    named = ui.attributes(role="group", aria_label="False alarms")
    return [
        ui.box("row", html.H3("False alarms"), ui.box("switch", *buttons, **named)),
        ui.hint(
            f"The alarm sounds in {percent(found.false_alarms)} of the unseen clean steps. These "
            f"faults were added to them, and caught in {CAUGHT_SHARE:.0%} of the places or more."
        ),
        ui.box("short-list", ui.table("The smallest faults", headings, found.by_sensor(plant))),
    ]


@edit(Input({"rate": ALL}, "n_clicks"))
def choose_rate(desk: Desk, _: int) -> Reply:
    rate = _RATES[require_option(desk.trigger["rate"], _RATES)]
    return Reply(desk.scenario.edit({"observer.false_alarm_rate": rate}))


@callback(Output("clean-shown", "data"), Input("scenario", "data"))
@of_scenario_or_blank
def marked_stretch(scenario: Scenario) -> tuple[int, int] | None:
    recording, steps = scenario.recording, scenario.steps
    return (recording.clean or (0, max(steps // 2, min(steps, LEAST_ROWS)))) if recording else None


ui.in_browser(
    "forms.showStretch",
    Output("clean-start", "value"),
    Output("clean-stop", "value"),
    Input("clean-shown", "data"),
)
ui.in_browser(
    "forms.markStretch",
    Output("clean-start", "value", allow_duplicate=True),
    Output("clean-stop", "value", allow_duplicate=True),
    Input("log-graph", "selectedData"),
    prevent_initial_call=True,
)
_STRETCH = State("clean-start", "value"), State("clean-stop", "value")
_FIELDS = ("start", "stop", "order")


@edit(Input("learn", "n_clicks"), *_STRETCH, at="clean", fields=_FIELDS)
def learn(desk: Desk, _: int, start: str, stop: str) -> Reply:
    return logs.learn_thresholds(desk.scenario, start, stop)


@edit(
    Input("refit", "n_clicks"), *_STRETCH, State("clean-order", "value"), at="clean", fields=_FIELDS
)
def refit(desk: Desk, _: int, start: str, stop: str, order: str) -> Reply:
    return logs.refit_model(desk.scenario, start, stop, order_in(order))


@edit(
    Input("add-clean", "n_clicks"),
    *_STRETCH,
    State("clean-order", "value"),
    at="clean",
    fields=_FIELDS,
)
def add_clean(desk: Desk, _: int, start: str, stop: str, order: str) -> Reply:
    return logs.refit_model(desk.scenario, start, stop, order_in(order), keeps_the_rest=True)


@edit(Input("add-drift", "n_clicks"))
def add_drift(desk: Desk, _: int) -> Reply:
    return attacks.add_drift(desk.scenario)
