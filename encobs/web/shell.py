"""The frame around every page: navigation, the scenario's bar, and the shared stores."""

from typing import Any

import dash
from dash import ClientsideFunction, Input, Output, clientside_callback, dcc, html

from encobs.analysis.checks import run_checks
from encobs.errors import InputError
from encobs.observers import design_of
from encobs.scenario.model import Scenario
from encobs.web import components as ui
from encobs.web import session
from encobs.web.binding import edits
from encobs.web.views.guarantees import standing

INDEX = """<!DOCTYPE html>
<html lang="en">
<head>
{%metas%}<title>{%title%}</title>
<link rel="icon" href="/assets/icon.svg">
<link rel="preload" href="/assets/fonts/inter.woff2" as="font" type="font/woff2" crossorigin>
{%css%}
<script>
let theme = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
try { theme = localStorage.getItem("encobs.theme") || theme; } catch {}
document.documentElement.dataset.theme = theme;
</script>
</head>
<body>{%app_entry%}{%config%}{%scripts%}{%renderer%}</body>
</html>"""

_NAVIGATION = (
    ("/", "Overview", ""),
    ("/plant", "Plant", "1"),
    ("/parameters", "Parameters", "2"),
    ("/attacks", "Attacks", "3"),
    ("/replay", "Replay", "4"),
    ("/exposure", "Exposure", ""),
    ("/sweep", "Sweep", ""),
)


def layout() -> Any:
    links = [
        dcc.Link([html.Span(step, className="step") if step else None, title], href=path)
        for path, title, step in _NAVIGATION
    ]
    brand = dcc.Link(
        [html.Img(src="/assets/icon.svg", alt=""), "encobs"], href="/", className="brand"
    )
    tools = [
        ui.command([ui.icon("open"), html.Span("Open")], "open", "quiet", "Open a scenario file"),
        ui.command([ui.icon("save"), html.Span("Save")], "save", "quiet", "Save the scenario"),
        ui.command([ui.icon("link"), html.Span("Share")], "share", "quiet", "Share as a link"),
        ui.command([ui.icon("undo"), html.Span("Undo")], "undo", "quiet", "Undo"),
        ui.command(ui.icon("redo"), "redo", "quiet", "Redo"),
        ui.command(ui.icon("theme"), "theme", "quiet", "Switch between light and dark"),
    ]
    header = html.Header(
        [
            ui.box("bar", brand, html.Nav(links, **ui.attributes(aria_label="Pages"))),
            ui.box(
                "bar scenario-bar",
                html.Div(id="scenario-name"),
                html.Div(id="scenario-standing", role="status"),
                ui.box("tools", *tools),
            ),
        ]
    )
    return html.Div(
        [
            html.A("Skip to the content", href="#content", className="skip"),
            header,
            html.Main(dash.page_container, id="content"),
            html.Div(id="toasts", **ui.attributes(aria_live="polite")),
            dcc.Location(id="address"),
            *(
                dcc.Store(id=name)
                for name in ("scenario", "settled", "revision", "log-draft", "lost-job")
            ),
            dcc.Store(id="selected-attack", data=0),
            dcc.Store(id="sweep-plan", storage_type="session"),
            dcc.Store(id="pinned", storage_type="session"),
        ]
    )


clientside_callback(ClientsideFunction("encobs", "navigated"), Input("address", "pathname"))
clientside_callback(ClientsideFunction("encobs", "jobLost"), Input("lost-job", "data"))


@edits("scenario-name")
def name_box(scenario: Scenario) -> Any:
    return ui.field("name", "Scenario", scenario.name, placeholder="Untitled", kind="inline")


@dash.callback(
    Output("scenario-standing", "children"), Input("scenario", "data"), prevent_initial_call=True
)
def standing_badge(text: str) -> Any:
    try:
        scenario = session.unpack(text)
        badge, path = ui.badge(*standing(scenario, run_checks(design_of(scenario)))), "/parameters"
    except InputError:
        badge, path = ui.badge("fail", "Cannot run"), "/plant"
    return dcc.Link(badge, href=path)
