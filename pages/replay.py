"""Step 4: the encrypted run, streamed as it is computed and animated in the browser."""

from typing import Any

import dash
from dash import ClientsideFunction, Input, Output, State, callback, clientside_callback, dcc, html

from encobs.web import components as ui
from encobs.web.binding import asks, finished, from_job
from encobs.web.figures.signals import replay_figure
from encobs.web.services import services
from encobs.web.views import replay
from encobs.web.views.guarantees import void_notices
from encobs.web.views.playback import outline

dash.register_page(__name__, path="/replay", title="Replay · encobs")

Status = dict[str, Any] | None
_STORES = (
    "replay-job",
    "pinned-job",
    "replay-outline",
    "replay-shown",
    "replay-window",
    "first-state",
)
_EXPORTS = {"csv": "CSV", "mat": ".mat", "png": "PNG", "svg": "SVG", "html": "HTML report"}


def layout(**_: str) -> Any:
    scale = ui.switch("replay-scale", {"log": "Log", "linear": "Linear"}, "Vertical scale")
    views = ui.switch("replay-view", {"states": "States", "subsets": "Residue by subset"}, "View")
    exports = [ui.command(text, "export", what=what) for what, text in _EXPORTS.items()]
    return ui.box(
        "page replay",
        html.H1("Replay", className="unseen"),
        ui.widget("banner"),
        html.Div(id="replay-notices", className="stack"),
        ui.box(
            "stage even",
            ui.card(
                "The encrypted run",
                ui.widget("transport"),
                ui.job("replay", "replay-job"),
                html.Div(id="replay-figure", className="result"),
                tools=ui.box("row", html.Div(id="replay-pin", className="row"), scale),
            ),
            ui.box(
                "stack",
                ui.card("Inject at the cursor", html.Div(id="replay-inject")),
                ui.card("Events", html.Div(id="replay-events", className="result"), kind="grow"),
                ui.card("Export", ui.box("row", *exports)),
            ),
        ),
        html.Div(id="replay-summary", className="result"),
        ui.card("What each party holds at the cursor", ui.widget("parties", "result")),
        ui.card("A closer look", html.Div(id="replay-further", className="result"), tools=views),
        ui.next_step("Next: what the server can learn", "/exposure"),
        *(dcc.Store(id=name) for name in _STORES),
    )


asks("replay-inject", lambda scenario: scenario.plant.sensors)(replay.inject_form)
clientside_callback(ClientsideFunction("encobs", "play"), Input("replay-outline", "data"))
clientside_callback(ClientsideFunction("encobs", "zoomed"), Input("replay-graph", "relayoutData"))


@callback(Output("replay-pin", "children"), Output("pinned-job", "data"), Input("pinned", "data"))
def pin(pinned: str | None) -> Any:
    """The last pinned run's result goes at once."""
    return replay.pin_controls(pinned), None


@from_job(
    Output("replay-outline", "data"),
    Output("replay-figure", "children"),
    Output("replay-notices", "children"),
    Output("replay-events", "children"),
    Output("replay-summary", "children"),
    Input("replay-job", "data"),
    Input("pinned-job", "data"),
    Input("replay-scale", "data"),
    Input("replay-window", "data"),
)
def main_view(status: Status, pinned_status: Status, scale: str, window: list[int] | None) -> Any:
    """All from one token, so that the parts of the page always show the same run."""
    if not status or not status["parts"]:
        return None, dash.no_update, dash.no_update, dash.no_update, dash.no_update
    found = services()
    design, run = found.traces.run(status["token"])
    pinned = None
    if token := finished(pinned_status):
        pinned = found.board.scenario(token), found.traces.trace(token)
    figure = replay_figure(
        run.scenario, run.trace, scale == "log", pinned, slice(*window) if window else slice(None)
    )
    return (
        outline(design, run.trace, status["token"], bool(finished(status))),
        ui.graph(
            figure, "The attack, the residue and the error over time", "replay-graph", "timed"
        ),
        void_notices(run.checks),
        replay.events(run),
        replay.summary(run),
    )


@from_job(
    Output("replay-further", "children"),
    Input("replay-view", "data"),
    Input("first-state", "data"),
    Input("replay-shown", "data"),  # after the main view, not in its way
    State("replay-job", "data"),
)
def further_view(view: str, first_state: str | None, shown: str | None, status: Status) -> Any:
    if not (token := finished(status)) or token != shown:
        return ui.hint("This view follows when the run is complete.")
    return replay.further_view(*services().traces.run(token), view, int(first_state or 0))
