"""Step 2: the parameters, beside every check on them."""

from typing import Any

import dash
from dash import ClientsideFunction, Input, Output, clientside_callback, dcc, html

from encobs.web import components as ui
from encobs.web.binding import edits, finished, from_job, shows
from encobs.web.services import services
from encobs.web.views import parameters

dash.register_page(__name__, path="/parameters", title="Parameters · encobs")


def layout(**_: str) -> Any:
    return ui.page(
        "Parameters",
        "Choose the threshold, the scales and the encryption against the theorems' bounds.",
        ui.box(
            "sidebar",
            ui.card(
                "Your parameters",
                html.Div(id="parameter-boxes"),
                parameters.tune_form(),
                note="Type 2^109-31, 1e-5 or 1/1024. Every value stays exact.",
                tools=ui.button("Open “As published”", "open_example", "link", name="published"),
                kind="in-view",
            ),
            ui.box(
                "stack",
                html.Div(id="parameter-verdict"),
                html.Div(id="parameter-pictures"),
                ui.card("Checks", html.Div(id="parameter-checks", className="checks")),
                ui.card(
                    "Cost",
                    html.Div(id="parameter-cost", className="stack"),
                    html.Div(id="step-time"),
                ),
                ui.card("The symbols", html.Div(id="parameter-symbols")),
            ),
        ),
        ui.next_step("Next: design the attacks", "/attacks"),
        dcc.Store(id="timing-job"),
        dcc.Store(id="timing-asked"),
        step=2,
    )


edits("parameter-boxes")(parameters.boxes)
shows(("parameter-verdict", "parameter-checks"))(parameters.checks)
shows("parameter-symbols", secondary=True)(parameters.symbols)
shows("parameter-pictures", secondary=True)(parameters.pictures)
shows("parameter-cost", Input("timing-asked", "data"), secondary=True)(parameters.cost)
clientside_callback(ClientsideFunction("encobs", "pickScales"), Input("region", "clickData"))


@from_job(Output("step-time", "children"), Input("timing-job", "data"))
def step_time(status: dict[str, Any] | None) -> Any:
    if not (token := finished(status)):
        return None
    board = services().board
    return parameters.step_time(board.result(token), board.scenario(token).plant.Ts)
