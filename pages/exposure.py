"""What the network side can learn, under exact and blurred disclosure."""

from typing import Any

import dash
from dash import ALL, Input, Output, callback, html

from encobs.scenario.model import Scenario
from encobs.web import components as ui
from encobs.web.binding import finished, of_job, of_scenario_or_blank
from encobs.web.editor import Desk, edit
from encobs.web.edits.parameters import tune_parameters
from encobs.web.edits.reply import Reply
from encobs.web.jobs.follower import follows, job, result_of
from encobs.web.services import services
from encobs.web.views import exposure

dash.register_page(__name__, path="/exposure", title="Exposure · encobs")
follows("exact")
follows("blurred")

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
            job(name, "audit", options={"disclosure": name}),
            html.Div(id=f"{name}-audit"),
        )
        for name, title in _TITLES.items()
    ]
    return ui.page(
        "Exposure",
        "An eavesdropper gets all that the network side has, and no key. What can it work out?",
        html.Div(id="exposure-verdict"),
        ui.labelled("State to plot", ui.numbered_dropdown("exposed-state"), kind="inline narrow"),
        ui.box("halves even", *cards),
        ui.card("What leaks either way", html.Ul([html.Li(text) for text in _STILL_LEAKS])),
        ui.next_step("Next: many runs at once", "/sweep"),
    )


@callback(Output("exposed-state", "options"), Input("scenario", "data"))
@of_scenario_or_blank
def states(scenario: Scenario) -> Any:
    return [{"label": name, "value": index} for index, name in enumerate(scenario.plant.states)]


@edit(Input({"disclose": ALL}, "n_clicks"))
def switch_disclosure(desk: Desk, _: int) -> Reply:
    return tune_parameters(desk.scenario, disclosure=desk.trigger["disclose"])


@callback(
    Output("exposure-verdict", "children"),
    *(Output(f"{name}-audit", "children") for name in _TITLES),
    *(result_of(name) for name in _TITLES),
    Input("exposed-state", "value"),
)
@of_job
def audits(exact: Any, blurred: Any, state: int | None) -> Any:
    board = services().board
    cards: list[Any] = []
    waiting = "It runs the scenario encrypted under each disclosure, and attacks the residue."
    verdict = ui.answer("info", "The audit has no result yet", html.P(waiting))
    for token in map(finished, (exact, blurred)):
        if token is None:
            cards.append(None)
            continue
        scenario, found = board.scenario(token), board.result(token)
        cards.append(exposure.audit_result(scenario, found, state or 0))
        if found["disclosure"] == (scenario.parameters.disclosure or "exact"):
            verdict = exposure.verdict(found)
    return verdict, *cards
