"""The frame around every page: navigation, the scenario's bar, and the shared stores."""

from typing import Any

import dash
from dash import ALL, Input, Output, State, callback, dcc, html

from encobs.checks.report import run_checks
from encobs.common.errors import InputError
from encobs.observers import design_of
from encobs.scenario import files
from encobs.scenario.model import Scenario
from encobs.web import tour
from encobs.web.kit import (
    Desk,
    Halted,
    Reply,
    edit,
    file_stem,
    opened,
    session,
    ui,
    uploaded,
)
from encobs.web.pages.live.watch import current_watch
from encobs.web.parts.guarantees import standing
from encobs.web.parts.logs import remove_log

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
_STORES = (
    "legend-columns",
    "scenario",  # its JSON text, since JavaScript would round its large integers
    "settled",  # the same after a pause in the typing, for the slower pictures
    "form",  # what the boxes show; see `edits.boxes`
    "boxes",  # never set; see `editor`
    "library",
    "log-draft",
    "lost-job",
    "edit-request",
    "edit-reply",
)


def _tool(symbol: str, word: str, tool_id: str, title: str, kind: str = "") -> Any:
    return ui.button([ui.icon(symbol), html.Span(word)], tool_id, f"quiet {kind}", title)


def _header(is_live: bool) -> Any:
    links = [
        dcc.Link(
            [html.Span(step, className="step") if step else None, title], path, id={"nav": path}
        )
        for path, title, step in (*_NAVIGATION, *[("/live", "Live", "")] * is_live)
    ]
    logo = [
        html.Img(src="/assets/icon.svg", alt="encobs"),
        html.Span("encobs", **ui.attributes(aria_hidden="true")),
    ]
    tools = [
        dcc.Link(
            [ui.icon("plus"), html.Span("New")], "/new", className="button quiet", title="New"
        ),
        dcc.Upload(_tool("open", "Open", "open", "Open a scenario file"), id="scenario-file"),
        _tool("save", "Save", "save", "Save the scenario"),
        _tool("link", "Share", "share", "Share as a link"),
        _tool("undo", "Undo", "undo", "Undo", "repeats"),
        _tool("redo", "", "redo", "Redo", "repeats"),
        _tool("theme", "", "theme", "Switch between light and dark", "repeats"),
    ]
    return html.Header(
        [
            ui.box(
                "bar",
                dcc.Link(logo, href="/", className="brand"),
                html.Nav(links, **ui.attributes(aria_label="Pages")),
                ui.field("name", "Scenario", placeholder="Untitled", kind="inline scenario-name"),
                html.Div(id="scenario-standing", role="status"),
                ui.box("tools", *tools),
                tour.bar(),
            ),
            html.Div(id="working"),
            html.P(
                "The server does not answer. Your scenario is safe in this browser, and your "
                "changes will be applied when it is back.",
                id="offline",
                hidden=True,
                role="alert",
            ),
        ]
    )


def _toast() -> Any:
    link = ui.labelled("Share link", dcc.Input(id="share-link", readOnly=True))
    notes = [html.Summary(id="toast-count"), html.P(id="toast-notes")]
    text = ui.box(
        "toast-text",
        html.P(id="toast-text"),
        html.Details(notes, id="toast-more", className="more", hidden=True),
        html.Div(link, id="toast-link", hidden=True),
    )
    close = ui.button(ui.icon("close"), "dismiss", "quiet", "Dismiss")
    toast = ui.box("toast", text, close, id="toast", hidden=True)
    return html.Div(toast, id="toasts", **ui.attributes(aria_live="polite"))


def _errand() -> Any:
    """`assets/js/errands.js` shows it while a worker answers one of the page's requests."""
    parts = [
        html.Progress(id="errand-progress", max="1", **ui.attributes(aria_label="Progress")),
        html.Span(id="errand-words", role="status"),
        ui.button("Cancel", "errand-cancel", "link"),
    ]
    return html.Div(parts, id="errand", hidden=True)


def layout(is_live: bool = False) -> Any:
    return html.Div(
        [
            html.A("Skip to the content", href="#content", className="skip"),
            _header(is_live),
            html.Main(dash.page_container, id="content"),
            _toast(),
            _errand(),
            dcc.Location(id="address", refresh="callback-nav"),
            dcc.Download(id="download"),
            *(dcc.Store(id=name) for name in _STORES),
            dcc.Store(id="selected-attack", data=0),
            dcc.Store(id="sweep-plan", storage_type="session"),
            dcc.Store(id="pinned", storage_type="session"),
        ]
    )


@edit(Input("scenario-file", "contents"), State("scenario-file", "filename"))
def open_file(desk: Desk, contents: str, name: str) -> Reply:
    try:
        return opened(files.parse_scenario(uploaded(name, contents)[1]))
    except InputError as error:  # in a file, the field's path is what finds the fault
        other = "" if name.lower().endswith(".json") else " For a model or a log, press New."
        raise InputError(f"{name} was not opened: {str(error).rstrip('.')}.{other}") from None


def _on_show(desk: Desk, path: str | None) -> Scenario:
    """The live page shows the scenario that its parties run, and not the browser's."""
    if path != "/live" or not (watch := current_watch()):
        return desk.scenario
    if not watch.scenario:
        raise InputError("there is nothing to save or share: the plant side holds this scenario")
    return watch.scenario


@edit(Input("save", "n_clicks"), State("address", "pathname"))
def save(desk: Desk, _: int, path: str | None = None) -> Reply:
    scenario = _on_show(desk, path)
    file = dcc.send_string(scenario.to_json(), f"{file_stem(scenario)}.json")
    return Reply(stores={"download": file}, keep=path != "/live")


@edit(Input("share", "n_clicks"), State("address", "pathname"))
def share(desk: Desk, _: int, path: str | None = None) -> Reply:
    return Reply(link=files.to_link(_on_show(desk, path)))


@edit(Input({"remove-log": ALL}, "n_clicks"))
def drop_log(desk: Desk, _: int) -> Reply:
    return remove_log(desk.without_log)


@callback(
    Output("scenario-standing", "children"), Input("settled", "data"), prevent_initial_call=True
)
def standing_badge(text: str) -> Any:
    try:
        scenario = session.unpack(text)
        (status, words), path = standing(scenario, run_checks(design_of(scenario))), "/parameters"
    except InputError:
        status, words, path = "fail", "Cannot run", "/plant"
    except Halted:
        status, words, path = "warn", "Not checked", "/parameters"
    return dcc.Link(
        ui.badge(status, words), href=path, title=words, className="" if text else "unchosen"
    )


ui.in_browser("shell.navigated", Output({"nav": ALL}, "className"), Input("address", "pathname"))
ui.in_browser("shell.switchTheme", Input("theme", "n_clicks"))
ui.in_browser("shell.dismiss", Input("dismiss", "n_clicks"))
ui.in_browser("shell.holdJobs", Input({"held": ALL}, "data"))
ui.in_browser("edits.travel", Input("undo", "n_clicks"), Input("redo", "n_clicks"))
ui.in_browser("forms.pressSwitch", Input({"switch": ALL, "option": ALL}, "n_clicks"))
