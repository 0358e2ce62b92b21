"""Step 1: bring a plant, and learn whether it can be protected."""

from typing import Any

import dash
from dash import ClientsideFunction, Input, Output, callback, clientside_callback, html

from encobs.web import components as ui
from encobs.web.binding import edits, shows
from encobs.web.views import plant_findings, plant_forms, recording

dash.register_page(__name__, path="/plant", title="Plant · encobs")


def layout(**_: str) -> Any:
    return ui.page(
        "Plant",
        "Bring a model in the form you have it, and learn whether it can be protected.",
        html.Div(id="plant-verdict"),
        ui.box(
            "halves",
            ui.box("stack", html.Div(id="plant-import"), html.Div(id="plant-forms")),
            ui.box(
                "stack",
                html.Div(id="plant-pictures"),
                html.Div(id="plant-conditioning"),
                html.Div(id="plant-recording"),
            ),
        ),
        ui.next_step("Next: choose the parameters", "/parameters"),
        step=1,
    )


@callback(Output("plant-import", "children"), Input("revision", "data"))
def import_card(revision: int | None) -> Any:
    """Blank again after each import, so that one file's settings do not pass to the next."""
    return ui.box("contents", plant_forms.import_card(), key=str(revision))


edits("plant-forms")(plant_forms.plant_forms)
edits("plant-recording", Input("log-draft", "data"))(recording.recording_card)
shows("plant-verdict")(plant_findings.verdict)
shows("plant-pictures", secondary=True)(plant_findings.pictures)
shows("plant-conditioning", secondary=True)(plant_findings.conditioning)
shows("log-residue", secondary=True)(recording.log_residue)
clientside_callback(ClientsideFunction("encobs", "markClean"), Input("log-graph", "selectedData"))
