"""What the network side can learn from the residue, under each disclosure."""

from typing import Any

from dash import ALL, Input, Output, callback, html
from dash.exceptions import PreventUpdate

from encobs.common.errors import InputError
from encobs.exposure.blur_trade import FACTORS, common_start, factor_of
from encobs.scenario.model import DISCLOSURES, Scenario
from encobs.web.kit import (
    Desk,
    Job,
    Reply,
    edit,
    finished,
    of_job,
    of_scenario_or_blank,
    outcome,
    session,
    ui,
)
from encobs.web.pages.exposure import view
from encobs.web.parts.parameters import move_blur, tune_parameters

AUDIT = Job("audit")
TRADE = Job("trade")

_MOST_EXPOSED = -1
_STILL_LEAKS = (
    "The model, the parameters, the timing of packets and which values are missing are public.",
    "Where the server can alarm, it sees the attacked sensors, the attack's shape and the noise.",
    "There, an attack such as a freeze also makes the residue move with the state.",
    "The blur's guarantee is statistical, and wears with the length of the run.",
    "A server that is told of the key holder's alarm learns that one bit a step.",
    "This code is neither constant-time nor audited.",
)


def layout(**_: str) -> Any:
    choice = ui.dropdown("exposed-state", {_MOST_EXPOSED: "The most exposed"}, _MOST_EXPOSED)
    trade = ui.card(
        "Move the blur",
        ui.positions("blur", {factor: f"×{factor}" for factor in FACTORS}, "The size of the blur"),
        ui.messages("blur"),
        TRADE.box(),
        html.Div(id="blur-trade", className="stack"),
        note="A larger blur hides more, and so hides small attacks too. Choosing one re-tunes your "
        "scenario. The curve is from shorter runs without encryption, so the audit can differ.",
    )
    return ui.page(
        "Exposure",
        "Choose what the server is shown. An eavesdropper gets all of that, and no key.",
        view.positions(),
        html.Div(id="exposure-verdict"),
        AUDIT.box("audit", options={"disclosure": "own"}),
        ui.box(
            "stage even exposure",
            ui.card(
                "A reading, and the server's best guess",
                html.Div(id="exposure-picture"),
                tools=ui.labelled("Signal", choice, kind="inline"),
            ),
            ui.card(
                "What each party has",
                html.Div(id="exposure-catches"),
                note="The share of each reading's variance, and the smallest bias that is caught. "
                "Under relations the two run different tests, and either may be the finer.",
            ),
        ),
        ui.when("blurred", trade, at="trade"),
        ui.box(
            "halves even",
            ui.card(
                "What else the server learns", html.Div(id="exposure-shares", className="stack")
            ),
            ui.card("What no disclosure hides", html.Ul([html.Li(text) for text in _STILL_LEAKS])),
        ),
        ui.card("What was tried", html.Div(id="exposure-attempts", className="stack")),
        ui.next_step("Next: many runs at once", "/sweep"),
    )


@callback(Output("exposed-state", "options"), Input("scenario", "data"))
@of_scenario_or_blank
def states(scenario: Scenario) -> Any:
    plant = scenario.plant
    own = [] if plant.is_fitted else [f"State: {name}" for name in plant.states]
    names = enumerate(["The most exposed", *plant.sensors, *own], _MOST_EXPOSED)
    return [{"label": name, "value": index} for index, name in names]


@callback(Output({"disclose": ALL}, "aria-pressed"), Input("scenario", "data"))
def position(text: str | None) -> Any:
    if text is None:
        raise PreventUpdate
    try:
        current = session.unpack(text).parameters.disclosure or "exact"
    except InputError:  # the audit says why
        current = ""
    return ui.pressed(DISCLOSURES, current)


@edit(Input({"disclose": ALL}, "n_clicks"))
def switch_disclosure(desk: Desk, _: int) -> Reply:
    return tune_parameters(desk.scenario, disclosure=desk.trigger["disclose"])


@callback(
    Output("exposure-verdict", "children"),
    Output("exposure-picture", "children"),
    Output("exposure-catches", "children"),
    Output("exposure-shares", "children"),
    Output("exposure-attempts", "children"),
    AUDIT.result,
    Input("exposed-state", "value"),
)
@of_job
def audited(result: Any, state: int | None) -> Any:
    if not (token := finished(result)):
        waiting = "It runs the scenario encrypted, and attacks the residue."
        return ui.answer("info", "The audit has no result yet", html.P(waiting)), *[None] * 4
    scenario, found = outcome(token)
    return (
        view.verdict(scenario, found),
        view.reconstruction(scenario, found, state),
        view.catches(scenario, found),
        view.shares(scenario, found),
        view.attempts(found),
    )


@callback(TRADE.order, Output({"blur": ALL}, "aria-pressed"), Input("scenario", "data"))
def trade_order(text: str | None) -> Any:
    """The order is the same for every size of the blur, so moving it computes no new curve."""
    if text is None:
        raise PreventUpdate
    order, current = None, None
    try:
        if (scenario := session.unpack(text)).parameters.disclosure == "blurred":
            order = {"kind": "trade", "scenario": session.pack(common_start(scenario))}
            current = factor_of(scenario)
    except InputError:  # the audit says why
        pass
    return order, ui.pressed(FACTORS, current)


@callback(Output("blur-trade", "children"), Input("scenario", "data"), TRADE.result)
@of_job
@of_scenario_or_blank
def trade_drawn(scenario: Scenario, result: Any) -> Any:
    if not (token := finished(result)):
        return None
    traded, found = outcome(token)
    return (
        view.trade(scenario, found, factor_of(scenario)) if traded.plant == scenario.plant else None
    )


@edit(Input({"blur": ALL}, "n_clicks"), at="blur")
def choose_blur(desk: Desk, _: int) -> Reply:
    return move_blur(desk.scenario, desk.trigger["blur"])
