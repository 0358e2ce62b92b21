"""Step 4: the encrypted run, streamed as it is computed and animated in the browser."""

from dataclasses import replace
from typing import Any

from dash import ALL, Input, Output, State, callback, ctx, dcc, html, no_update
from dash.exceptions import PreventUpdate

from encobs.common.errors import InputError, naming
from encobs.scenario.attack import KINDS
from encobs.scenario.fields import real
from encobs.scenario.model import Scenario
from encobs.web.kit import (
    Desk,
    Job,
    Reply,
    edit,
    finished,
    of_job,
    of_scenario_or_blank,
    run_of,
    session,
    ui,
)
from encobs.web.pages.replay import defence, events, player, view
from encobs.web.pages.replay.drawing import drawing
from encobs.web.pages.replay.exports import EXPORTS
from encobs.web.pages.replay.playback import log_outline, outline
from encobs.web.parts.attacks import add_attack
from encobs.web.parts.guarantees import void_notices
from encobs.web.parts.log_columns import another_log
from encobs.web.parts.logs import mark_as_normal
from encobs.web.parts.parties import what_the_server_infers
from encobs.web.parts.remedies import set_feedback
from encobs.web.parts.story import View, replay_figure

REPLAY = Job("replay")
PINNED = Job("pinned")

Result = dict[str, Any] | None
_STORES = ("replay-outline", "replay-shown", "replay-window", "cursor")
_OF_THE_PLOT_ALONE = {"replay-scale", "replay-window", "replay-signal", "replay-seer"}
_LEAST_ZOOM = 8  # steps
_INJECTED_KINDS = ("bias", "ramp", "sine", "random", "freeze", "dropout", "stealthy")


def inject_form() -> Any:
    kinds = {kind: KINDS[kind].title for kind in _INJECTED_KINDS}
    form = ui.card(
        "Inject an attack at the cursor",
        ui.box(
            "fields two",
            ui.labelled("Sensor", ui.dropdown("inject-sensor", {})),
            ui.labelled("Kind", ui.dropdown("inject-kind", kinds, "bias")),
        ),
        ui.box(
            "row end",
            ui.entry("inject-amplitude", "Amplitude", placeholder="enough to see"),
            ui.button([ui.icon("bolt"), "Inject"], "inject", "primary"),
        ),
        ui.messages("inject"),
    )
    opener = html.Summary([ui.icon("bolt"), "Attack"], className="button", title="Inject (I)")
    return html.Details([opener, form], className="inject secret")


def plant_card() -> Any:
    return html.Section(
        [
            html.H2("The plant", className="unseen"),
            ui.when("simulated", defence.switch(), ui.messages("defence"), at="defence"),
            html.P(id="replay-caption", className="caption"),
            html.Div(html.Div(id="drawing"), id="drawing-state", className="result"),
            html.Div(id="replay-outcome", className="result"),
        ],
        className="card plant secret",
        tabIndex="0",
    )


def log_events() -> Any:
    tools = ui.button("Export the events", {"export-events": "events"}), another_log()
    found = html.Div(id="log-events", className="result stack")
    answers = ui.messages("another-log"), ui.messages("events")
    return ui.card("Events", *answers, found, ui.box("row", *tools), kind="log-events secret")


def log_tools() -> Any:
    picker = ui.dropdown(
        "replay-signal", {}, placeholder="The suspect", clearable=True, searchable=True
    )
    whole = ui.button("Show the whole log", "unzoom", "link")
    return ui.box(
        "row",
        ui.labelled("Signal", picker, kind="inline picker"),
        html.Div(whole, id="zoomed", hidden=True),
    )


def signal_map() -> Any:
    note = "Red is where a signal stays outside its normal band. Click a row to plot it above."
    return ui.card(
        "Where to look", html.Div(id="replay-map", className="result"), note=note, kind="map secret"
    )


def exports() -> Any:
    files = {"events": "Events", "csv": "Every step", "mat": ".mat", "html": "HTML report"}
    buttons = [ui.button(label, {"export": kind}) for kind, label in files.items()]
    buttons += [ui.button(kind.upper(), {"picture": kind}) for kind in ("png", "svg")]
    return ui.card("Export", ui.box("row", *buttons), ui.messages("export"), kind="secret")


def layout(**_: str) -> Any:
    scale = ui.switch("replay-scale", {"log": "Log axis", "linear": "Linear"}, "Vertical scale")
    pin = html.Button(
        [ui.icon("pin"), html.Span("Pin", id="pin-word")],
        "pin",
        className="button pin secret",
        title="Keep this run in the plots, to compare with the next",
    )
    views = ui.switch("replay-view", {"states": "States", "subsets": "Residue by subset"}, "View")
    listing = ui.card("Events", html.Div(id="replay-events", className="result"))
    group = html.Div(
        ui.labelled("States", ui.numbered_dropdown("first-state"), kind="inline"),
        id="state-groups",
        hidden=True,
    )
    run = html.Section(
        [
            html.H2("The encrypted run", className="unseen"),
            player.transport(inject_form(), pin, scale),
            ui.when("log", log_tools(), at="tools"),
            html.Div(id="replay-figure", className="result"),
            REPLAY.box("replay"),
            PINNED.box(),
        ],
        className="card run",
    )
    further = html.Div(id="replay-further", className="result")
    return ui.box(
        "page replay waiting",
        html.H1("Replay", className="unseen"),
        ui.box(
            "theatre",
            player.banner(),
            player.parties(),
            html.Div(id="replay-notices", className="notices"),
            run,
            ui.when("log", log_events(), signal_map(), at="events"),
            plant_card(),
            html.Section(id="replay-inferred", className="card inferred", tabIndex="0"),
        ),
        player.keys(),
        ui.box("stage even secret", ui.when("simulated", listing, at="events"), exports()),
        html.Div(id="replay-summary", className="result secret"),
        ui.card("In detail", further, tools=ui.box("row", group, views), kind="secret"),
        ui.next_step("Next: what the server can learn", "/exposure"),
        *(dcc.Store(id=name) for name in _STORES),
        id="player",
    )


def _steps(window: list[int] | None, scenario: Scenario) -> slice | None:
    if not window:
        return None
    first = max(min(window[0], scenario.steps - _LEAST_ZOOM), 0)
    return slice(first, max(window[1], first + _LEAST_ZOOM))


def _kind_of_plot(scenario: Scenario) -> tuple[str, bool]:
    """Two runs share their axes only if they agree in this."""
    return scenario.observer.kind, scenario.recording is None


@callback(
    Output("replay-outline", "data"),
    Output("replay-figure", "children"),
    Output("replay-notices", "children"),
    Output("replay-events", "children"),
    Output("log-events", "children"),
    Output("replay-summary", "children"),
    Output("drawing", "children"),
    Output("replay-outcome", "children"),
    Output("replay-inferred", "children"),
    REPLAY.result,
    PINNED.result,
    Input("replay-scale", "value"),
    Input("replay-window", "data"),
    Input("legend-columns", "data"),
    Input("replay-signal", "value"),
    Input("replay-seer", "value"),
    State("replay-shown", "data"),
)
@of_job
def main_view(
    result: Result,
    pinned_result: Result,
    scale: str,
    window: list[int] | None,
    columns: int,
    signal: int | None,
    seer: str | None,
    shown: str | None,
) -> Any:
    """All from one token, so that the parts of the page always show the same run."""
    if not result:
        return None, *[no_update] * 8
    design, run = run_of(result["token"], result["done"])
    pinned = None
    if token := finished(pinned_result):
        earlier = run_of(token)[1]
        pinned = earlier.scenario, earlier.trace
    if pinned and _kind_of_plot(pinned[0]) != _kind_of_plot(run.scenario):
        pinned = None
    seen = View(scale == "log", columns or 0, _steps(window, run.scenario), pinned)
    seen = replace(seen, is_server=seer == "server")
    is_log, is_whole = run.scenario.recording is not None, len(run.trace) == run.scenario.steps
    if is_log:
        is_known = signal is not None and signal < len(run.scenario.plant.signals)
        comparison = run.comparison if is_whole else None
        seen = replace(
            seen, signal=signal if is_known else view.suspect_of(run), comparison=comparison
        )
    # The events stay as they are through a zoom, so that the list keeps its place.
    is_zoom = (
        bool(ctx.triggered)
        and {*ctx.triggered_prop_ids.values()} <= _OF_THE_PLOT_ALONE
        and is_whole
        and shown == result["token"]
    )
    figure = replay_figure(design, run.trace, seen)
    return (
        outline(design, run.trace, result["token"], bool(finished(result)), seen.signal)
        | (log_outline(run) if is_log and is_whole else {})
        | {"checksum": result.get("checksum"), "isServer": seen.is_server},
        ui.timed_graph(figure, "The reading, the state, the residue and the error", "replay-graph"),
        void_notices(run.scenario, run.checks) + defence.voids(run),
        None if is_log else events.listing(run),
        no_update if is_zoom else events.table(run, design.warm_up) if is_log else None,
        view.summary(run),
        drawing(design, run.trace, seen.signal),
        defence.outcome(run),
        what_the_server_infers(design.public, run.checks["confidentiality"].verdict),
    )


@callback(
    Output("replay-caption", "children"),
    Output({"defence": ALL}, "aria-pressed"),
    Input("scenario", "data"),
)
def switch_position(text: str | None) -> Any:
    if text is None:
        raise PreventUpdate
    try:
        scenario = session.parse(text)
    except InputError:
        raise PreventUpdate from None
    return defence.caption(scenario), ui.pressed(defence.LOOPS, scenario.plant.feedback)


@edit(Input({"defence": ALL}, "n_clicks"), at="defence")
def switch_defence(desk: Desk, _: int) -> Reply:
    return set_feedback(desk.scenario, desk.trigger["defence"])


@callback(
    Output("replay-further", "children"),
    Output("first-state", "options"),
    Output("state-groups", "hidden"),
    Input("replay-view", "value"),
    Input("first-state", "value"),
    Input("replay-shown", "data"),  # after the main view, not in its way
    REPLAY.latest,
)
@of_job
def further_view(which: str, first_state: int | None, shown: str | None, result: Result) -> Any:
    if not (token := finished(result)) or token != shown:
        return ui.hint("This view follows when the run is complete."), no_update, True
    design, run = run_of(token)
    groups = view.state_groups(design.scenario.plant.n)
    is_one = which != "states" or len(groups) == 1
    return view.further_view(design, run, which, first_state or 0), groups, is_one


@callback(
    Output("replay-map", "children"),
    Input("replay-window", "data"),
    Input("replay-shown", "data"),
    REPLAY.latest,
)
@of_job
def map_view(window: list[int] | None, shown: str | None, result: Result) -> Any:
    if not (token := finished(result)) or token != shown:
        return ui.hint("This view follows when the run is complete.")
    run = run_of(token)[1]
    return run.scenario.recording and view.where_to_look(
        run, _steps(window, run.scenario) or slice(None)
    )


@callback(Output("replay-signal", "options"), Input("scenario", "data"))
@of_scenario_or_blank
def signals_to_pick(scenario: Scenario) -> Any:
    return [{"label": name, "value": index} for index, name in enumerate(scenario.plant.signals)]


@edit(Input({"normal": ALL, "until": ALL}, "n_clicks"), at="events")
def mark_normal(desk: Desk, _: int) -> Reply:
    return mark_as_normal(desk.scenario, desk.trigger["normal"], desk.trigger["until"])


@edit(Input({"export-events": ALL}, "n_clicks"), REPLAY.latest, at="events")
def export_events(desk: Desk, _: int, result: Result) -> Reply:
    return EXPORTS["events"].download(finished(result))


@callback(
    Output("inject-sensor", "options"),
    Output("inject-sensor", "placeholder"),
    Input("scenario", "data"),
)
@of_scenario_or_blank
def sensors_to_inject(scenario: Scenario) -> Any:
    """With none chosen, `add_attack` takes the one that the placeholder shows."""
    labels = [f"{number}: {name}" for number, name in enumerate(scenario.plant.sensors, 1)]
    options = [{"label": label, "value": number} for number, label in enumerate(labels, 1)]
    return options, labels[scenario.sensor_to_attack - 1]


@edit(
    Input("inject", "n_clicks"),
    State("cursor", "data"),
    *(State(f"inject-{name}", "value") for name in ("sensor", "kind", "amplitude")),
    at="inject",
    fields=("amplitude",),
)
def inject(desk: Desk, _: int, step: int | None, sensor: int | None, kind: str, size: str) -> Reply:
    with naming("amplitude"):
        amplitude = real(size) if size.strip() else None
    return add_attack(desk.scenario, kind, sensor, step or 0, amplitude)


@edit(Input("pin", "n_clicks"), State("pinned", "data"))
def pin(desk: Desk, _: int, pinned: str | None) -> Reply:
    return Reply(stores={"pinned": desk.text if pinned is None else None})


@callback(Output("pin-word", "children"), PINNED.order, Input("pinned", "data"))
def pinned_run(text: str | None) -> Any:
    return ("Pin", None) if text is None else ("Unpin", {"kind": "replay", "scenario": text})


@edit(Input({"export": ALL}, "n_clicks"), REPLAY.latest, at="export")
def export(desk: Desk, _: int, result: Result) -> Reply:
    return EXPORTS[desk.trigger["export"]].download(finished(result))


ui.in_browser(
    "player.load", Input("replay-outline", "data", allow_optional=True), Input("tour", "data")
)
ui.in_browser("player.press", Input({"transport": ALL}, "n_clicks"))
ui.in_browser("player.seek", Input({"event": ALL, "step": ALL}, "n_clicks"))
ui.in_browser("player.pace", Input("speed", "value"))
ui.in_browser("player.zoomed", Input("replay-graph", "relayoutData"))
ui.in_browser("player.unzoom", Input("unzoom", "n_clicks"))
ui.in_browser("player.zoomedMap", Input({"signals": ALL}, "relayoutData"))
ui.in_browser("player.pick", Input({"signals": ALL}, "clickData"))
ui.in_browser("pictures.save", Input({"picture": ALL}, "n_clicks"))
