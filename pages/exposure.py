"""What the network side can learn, under exact and blurred disclosure."""

from typing import Any

import dash
from dash import Input, Output, dcc, html

from encobs.scenario.model import Scenario
from encobs.web import components as ui
from encobs.web.binding import edits, finished, from_job
from encobs.web.services import services
from encobs.web.views import exposure

dash.register_page(__name__, path="/exposure", title="Exposure · encobs")

_TITLES = {"exact": "Exact disclosure, as published", "blurred": "Blurred disclosure"}
_STILL_LEAKS = (
    "The model, the parameters, the timing of packets and the warm-up threshold are public.",
    "Alarms, the attacked sensors and the attack's shape show. That is the purpose.",
    "An attack that depends on the state, such as a freeze, shows that state in the residue.",
    "The blur's guarantee is statistical, and wears with the length of the run.",
    "This code is neither constant-time nor audited.",
)


def layout(**_: str) -> Any:
    cards = [
        ui.card(
            title,
            ui.job("audit", f"{name}-job", options={"disclosure": name}),
            html.Div(id=f"{name}-audit"),
            dcc.Store(id=f"{name}-job"),
        )
        for name, title in _TITLES.items()
    ]
    return ui.page(
        "Exposure",
        "An eavesdropper gets all that the network side has, and no key. What can it work out?",
        html.Div(id="exposure-verdict"),
        html.Div(id="exposure-choice"),
        ui.box("halves even", *cards),
        ui.card("What leaks either way", html.Ul([html.Li(text) for text in _STILL_LEAKS])),
        ui.next_step("Next: many runs at once", "/sweep"),
        dcc.Store(id="exposed-state"),
    )


@edits("exposure-choice", Input("exposed-state", "data"))
def state_choice(scenario: Scenario, state: str | None) -> Any:
    names = dict(enumerate(scenario.plant.states))
    return ui.view_choice("exposed-state", "State to plot", names, state)


@from_job(
    Output("exposure-verdict", "children"),
    *(Output(f"{name}-audit", "children") for name in _TITLES),
    *(Input(f"{name}-job", "data") for name in _TITLES),
    Input("exposed-state", "data"),
)
def audits(exact: Any, blurred: Any, state: str | None) -> Any:
    board = services().board
    cards: list[Any] = []
    waiting = "It runs the scenario encrypted under each disclosure, and attacks the residue."
    verdict = ui.answer("info", "The audit has no result yet", html.P(waiting))
    for token in map(finished, (exact, blurred)):
        if token is None:
            cards.append(None)
            continue
        scenario, found = board.scenario(token), board.result(token)
        cards.append(exposure.audit_result(scenario, found, int(state or 0)))
        if found["disclosure"] == (scenario.parameters.disclosure or "exact"):
            verdict = exposure.verdict(found)
    return verdict, *cards
