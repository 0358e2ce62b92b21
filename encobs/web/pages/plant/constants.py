"""The plant's named constants, and the formulas that follow them."""

from typing import Any

from dash import Input, Output, State, callback, dcc, html, no_update

from encobs.scenario.model import Scenario
from encobs.web.kit import of_scenario_or_blank, ui

_MOST_FORMULAS = 200


def layout() -> Any:
    card = ui.card(
        "Constants",
        html.Div(id="constants", className="stack"),
        dcc.Store(id="constants-shown"),
        note="The matrices follow these, and a sweep can vary them. Typing over an entry that "
        "has a formula ends that for its matrix.",
    )
    return ui.when("constants", card)


@callback(
    Output("constants", "children"),
    Output("constants-shown", "data"),
    Input("scenario", "data"),
    State("constants-shown", "data"),
)
@of_scenario_or_blank
def constants(scenario: Scenario, shown: Any) -> Any:
    """The boxes stay as they are while their values change, so that nothing typed is lost."""
    plant = scenario.plant
    formulas = [[place, text] for place, text in (plant.formulas or {}).items()]
    if formulas == shown:
        return no_update, no_update
    boxes = [ui.field(f"plant.constants.{name}", name) for name in plant.constants or ()]
    table = ui.table("The formulas", ("Entry", "Formula"), formulas[:_MOST_FORMULAS])
    listing = html.Details([html.Summary("The formulas"), table])
    return [ui.box("fields", *boxes), listing] if formulas else None, formulas
