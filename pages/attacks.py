"""Step 3: design attacks, and preview what the detector makes of them."""

from typing import Any

import dash
from dash import Input, html

from encobs.web import components as ui
from encobs.web.binding import edits, shows
from encobs.web.views import attacks

dash.register_page(__name__, path="/attacks", title="Attacks · encobs")


def layout(**_: str) -> Any:
    add = [
        ui.button([ui.icon("plus"), "Add attack"], "add_attack", "primary"),
        ui.button("Add the worst stealthy one", "add_attack", attack="stealthy"),
    ]
    return ui.page(
        "Attacks",
        "What could an attacker do to this plant, and would you see it?",
        html.Div(id="attack-verdict"),
        ui.card(
            "Timeline",
            html.Div(id="attack-timeline"),
            note="Drag an attack to move it, or an end to resize it. Arrow keys move it, and "
            "with Shift resize it.",
            tools=ui.box("row", *add),
        ),
        ui.box(
            "sidebar",
            ui.box(
                "stack",
                html.Div(id="attack-editor"),
                ui.callout(
                    "info",
                    html.P(
                        "The network side catches falsified readings without the key, and only "
                        "the key holder catches a covered attack or a corrupted seed."
                    ),
                ),
            ),
            ui.card(
                "Preview",
                html.Div(id="attack-preview", className="stack"),
                note="Plaintext shortcut: the same observer mod q, without encryption or blur. "
                "The replay runs it encrypted.",
            ),
        ),
        ui.next_step("Next: watch the replay", "/replay"),
        step=3,
    )


selected = Input("selected-attack", "data")
edits("attack-editor", selected)(attacks.editor)
shows("attack-timeline", selected, secondary=True)(attacks.timeline)
shows(("attack-verdict", "attack-preview"), selected)(attacks.outlook)
