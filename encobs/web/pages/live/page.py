"""The three parties at work, when the app was started by `encobs live`."""

from typing import Any

from dash import Input, Output, State, callback, dcc, html
from dash.exceptions import PreventUpdate

from encobs.common.errors import InputError, naming
from encobs.deployment.paced import INJECTED_KINDS
from encobs.observers import design_of
from encobs.onboarding.starters import noticeable_size
from encobs.scenario.attack import KINDS
from encobs.scenario.fields import real, require_option, whole
from encobs.web.kit import message_for, ui
from encobs.web.pages.live import view
from encobs.web.pages.live.watch import KEPT_STEPS, Watch, current_watch
from encobs.web.parts.parties import seer_switch, what_the_server_infers
from encobs.web.plotting import theme

_REFRESH_MS = 300
_ATTACK_STEPS = KEPT_STEPS // 6


def not_live() -> Any:
    steps = [
        html.Li("Save your scenario, with the button above."),
        html.Li(["Stop this app, and run ", html.Code("encobs live scenario.json"), "."]),
        html.Li(["Or watch a deployment: ", html.Code("encobs live FOLDER --broker URL"), "."]),
    ]
    return ui.page(
        "Live",
        "Watch the three parties run as processes of their own, joined by a broker.",
        ui.answer("info", "Nothing is running here", html.Ol(steps)),
    )


def controls(watch: Watch) -> Any:
    sensors = {number: f"{number}: {name}" for number, name in enumerate(watch.folder.sensors, 1)}
    picker = ui.dropdown("live-sensor", sensors, placeholder="Follow the suspect", clearable=True)
    if not (scenario := watch.scenario):
        more = "" if watch.has_estimates else " Give --estimates to see the key holder's estimate."
        note = f"These parties run on {watch.broker.address}. Their readings are not here.{more}"
        chooser = html.Div(ui.labelled("Sensor", picker), hidden=not watch.has_estimates)
        return ui.card("Watching", chooser, note=note, kind="secret")
    kinds = {kind: KINDS[kind].title for kind in INJECTED_KINDS}
    return ui.card(
        "Attack a sensor now",
        ui.labelled("Sensor to watch and attack", picker),
        ui.labelled("Kind", ui.dropdown("live-kind", kinds, "bias")),
        ui.box(
            "row end",
            ui.labelled(
                "Amplitude", dcc.Input("", id="live-amplitude", placeholder="enough to see")
            ),
            ui.button([ui.icon("bolt"), "Inject"], "live-inject", "primary"),
        ),
        html.Div(id="live-answer", role="status"),
        view.own_attacks(scenario),
        note=f"This runs “{scenario.name or 'Untitled'}” as it was given to the command. Edits on "
        "the other pages do not reach it.",
        kind="secret",
    )


def layout(**_: str) -> Any:
    if not (watch := current_watch()):
        return not_live()
    blank = theme.figure([], 400, xaxis={"visible": False}, yaxis={"visible": False})
    plot = ui.graph(blank, "The reading, the state and the residue, as they come", "live-graph")
    return ui.box(
        "page replay",
        html.H1("Live", className="unseen"),
        html.Div(
            ui.answer(
                "warn", "No verdict: the app does not answer", html.P("What is shown below is old.")
            ),
            id="live-stale",
            role="alert",
        ),
        html.Div(id="live-banner", className="contents"),
        ui.box(
            "contents",
            html.Div(id="live-parties"),
            ui.box(
                "stage even",
                html.Section([seer_switch("live-seer"), plot], className="card run"),
                controls(watch),
                html.Section(
                    what_the_server_infers(watch.folder.public), className="card inferred"
                ),
            ),
            ui.card("Events", html.Div(id="live-events"), kind="secret"),
            id="live-view",
        ),
        dcc.Interval(id="live-clock", interval=_REFRESH_MS),
        id="page-live",
    )


def _sensor(watch: Watch, chosen: int | None) -> int:
    """With none chosen, the page follows the suspect."""
    first = watch.scenario.sensor_to_attack if watch.scenario else 1
    return chosen or (first if watch.suspect is None else watch.suspect + 1)


@callback(
    Output("live-banner", "children"),
    Output("live-parties", "children"),
    Output("live-graph", "figure"),
    Output("live-events", "children"),
    Output("live-view", "className"),
    Input("live-clock", "n_intervals"),
    Input("live-sensor", "value"),
    Input("live-seer", "value"),
    running=[(Output("live-clock", "disabled"), True, False)],
)
def refresh(_: int | None, sensor: int | None, seer: str) -> Any:
    if not (watch := current_watch()):
        raise PreventUpdate
    shown, is_server = _sensor(watch, sensor) - 1, seer == "server"
    figure, kind = view.figure(watch, shown, is_server), "contents" + " as-server" * is_server
    return (
        view.banner(watch, is_server),
        view.parties(watch, shown),
        figure,
        view.events(watch),
        kind,
    )


@callback(
    Output("live-answer", "children"),
    Input("live-inject", "n_clicks"),
    *(State(f"live-{name}", "value") for name in ("sensor", "kind", "amplitude")),
    prevent_initial_call=True,
)
def inject(_: int, chosen: int | None, kind: str, size: str) -> Any:
    if not (watch := current_watch()) or not watch.scenario:
        raise PreventUpdate
    plant, sensor = watch.scenario.plant, _sensor(watch, chosen)
    try:
        attack = {"kind": require_option(kind, INJECTED_KINDS), "sensor": whole(sensor, 1, plant.p)}
        with naming("amplitude"):
            amplitude = (
                real(size) if size.strip() else noticeable_size(design_of(watch.scenario), sensor)
            )
        if not watch.health("plant"):
            raise InputError("nothing was injected, as the plant side was not running just then")
    except InputError as error:
        return html.P(message_for(error, error.field), className="form-error")
    watch.inject(attack | {"amplitude": amplitude, "steps": _ATTACK_STEPS})
    return html.P(
        view.injected(
            kind,
            amplitude,
            plant.units_of_sensors[sensor - 1],
            plant.sensors[sensor - 1],
            _ATTACK_STEPS * plant.Ts,
        ),
        className="form-note",
    )


ui.in_browser("live.heard", Input("live-banner", "children"))
