"""Step 1: the plant, and whether it can be protected."""

from typing import Any

import dash
from dash import ALL, Input, Output, callback, dcc, html

from encobs.web import components as ui
from encobs.web.binding import of_scenario, of_scenario_or_blank
from encobs.web.editor import Desk, edit
from encobs.web.edits.parameters import tune_parameters
from encobs.web.edits.plant import mend_sensors
from encobs.web.edits.reply import Reply
from encobs.web.panels import constants, log_columns, log_fit, observers
from encobs.web.views import plant_findings, plant_forms

dash.register_page(__name__, path="/plant", title="Plant · encobs")


def layout(**_: str) -> Any:
    boxes = (
        plant_forms.sampling(),
        plant_forms.noise(),
        plant_forms.loop(),
        constants.layout(),
        plant_forms.model(),
        plant_forms.controller(),
        plant_forms.names(),
    )
    log = ui.card(
        "Recorded data",
        log_columns.layout(has_model=True),
        note="Replay a log through the encrypted observer, in place of the simulated plant.",
    )
    pictures = html.Div(id="plant-pictures"), html.Div(id="plant-conditioning")
    return ui.page(
        "Plant",
        [
            "Change this plant, and learn whether it can be protected. Or ",
            dcc.Link("start a new one", "/new"),
            ".",
        ],
        html.Div(id="plant-verdict"),
        html.Div(id="plant-staleness"),
        ui.when("log", log_fit.layout()),
        ui.box(
            "halves", ui.box("stack", *boxes), ui.box("stack", observers.layout(), log, *pictures)
        ),
        ui.next_step("Next: choose the parameters", "/parameters"),
        step=1,
    )


callback(Output("plant-verdict", "children"), Input("scenario", "data"))(
    of_scenario(plant_findings.verdict)
)
callback(Output("plant-staleness", "children"), Input("settled", "data"))(
    of_scenario_or_blank(plant_findings.staleness)
)
callback(Output("plant-pictures", "children"), Input("settled", "data"))(
    of_scenario_or_blank(plant_findings.pictures)
)
callback(Output("plant-conditioning", "children"), Input("settled", "data"))(
    of_scenario_or_blank(plant_findings.conditioning)
)


@edit(Input({"sensor-remedy": ALL}, "n_clicks"))
def take_remedy(desk: Desk, _: int) -> Reply:
    return mend_sensors(desk.scenario, desk.trigger["sensor-remedy"])


@edit(Input({"retune": ALL}, "n_clicks"))
def retune(desk: Desk, _: int) -> Reply:
    return tune_parameters(desk.scenario)
