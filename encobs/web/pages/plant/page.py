"""Step 1: the plant, and whether it can be protected."""

from typing import Any

from dash import ALL, Input, Output, callback, dcc, html

from encobs.web.kit import Desk, Reply, edit, of_scenario, of_scenario_or_blank, ui
from encobs.web.pages.plant import constants, findings, forms, log_fit
from encobs.web.parts import log_columns, observers
from encobs.web.parts.parameters import tune_parameters
from encobs.web.parts.remedies import mend_sensors


def layout(**_: str) -> Any:
    boxes = (
        forms.sampling(),
        forms.noise(),
        forms.loop(),
        constants.layout(),
        forms.model(),
        forms.controller(),
        forms.names(),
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
    of_scenario(findings.verdict)
)
callback(Output("plant-staleness", "children"), Input("settled", "data"))(
    of_scenario_or_blank(findings.staleness)
)
callback(Output("plant-pictures", "children"), Input("settled", "data"))(
    of_scenario_or_blank(findings.pictures)
)
callback(Output("plant-conditioning", "children"), Input("settled", "data"))(
    of_scenario_or_blank(findings.conditioning)
)


@edit(Input({"sensor-remedy": ALL}, "n_clicks"))
def take_remedy(desk: Desk, _: int) -> Reply:
    return mend_sensors(desk.scenario, desk.trigger["sensor-remedy"])


@edit(Input({"retune": ALL}, "n_clicks"))
def retune(desk: Desk, _: int) -> Reply:
    return tune_parameters(desk.scenario)
