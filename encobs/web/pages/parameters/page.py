"""Step 2: what the user wants, the parameters that give it, and every check on them."""

from typing import Any

from dash import ALL, Input, Output, State, callback, dcc, html

from encobs.crypto.security import LEVELS
from encobs.scenario import gallery
from encobs.scenario.model import Scenario
from encobs.web.kit import (
    Desk,
    Job,
    Reply,
    edit,
    finished,
    of_job,
    of_scenario,
    of_scenario_or_blank,
    opened,
    outcome,
    ui,
)
from encobs.web.pages.parameters import view
from encobs.web.parts import observers
from encobs.web.parts import parameters as edits

TIMING = Job("timing")

_DISCLOSURES = {
    "exact": "Exact, as published",
    "blurred": "Blurred",
    "relations": "Only how the signals agree",
    "sealed": "Sealed: nothing",
}
_BY_HAND = (
    ("N", "Key length N"),
    ("Delta", "Encryption error Δ"),
    ("q", "Prime modulus q"),
    ("L", "Message scale L"),
    ("s1", "Matrix step s₁"),
    ("s2", "Signal step s₂"),
)


def wants() -> Any:
    levels = {bits: f"{bits} bits" for bits in LEVELS}
    propose = ui.switch("new-epsilon", {"keep": "Keep my ε", "propose": "Let Tune choose"}, "ε")
    epsilon = ui.field("parameters.epsilon", "Alarm threshold ε", "In the state's units.")
    million = "1e-6 is one in a million steps."
    boxes = (
        ui.when("deadbeat", epsilon, at="threshold"),
        ui.when("kalman", ui.field("observer.false_alarm_rate", "False alarms per step", million)),
        ui.labelled("Security", ui.dropdown("level", levels, LEVELS[0]), "", "By the 2024 table."),
    )
    tune = ui.button("Tune", "tune", "primary wide")
    return ui.card(
        "What you want",
        ui.box("fields two", *boxes),
        ui.choice("parameters.disclosure", "The residue that the server sees", _DISCLOSURES),
        ui.box("row", tune, ui.when("deadbeat", propose, at="propose")),
        ui.messages("tune"),
        note="Tune finds the cheapest parameters that give it.",
    )


def by_hand() -> Any:
    blur = ui.when(
        "any blur", ui.field("parameters.beta", "Largest blur β", placeholder="automatic")
    )
    return ui.card(
        "Or set them by hand",
        ui.box(
            "fields two", *(ui.field(f"parameters.{name}", label) for name, label in _BY_HAND), blur
        ),
        ui.button("Open the paper's values", "published", "link"),
        note="Type 2^109-31, 1e-5 or 1/1024. Every value stays exact.",
    )


def layout(**_: str) -> Any:
    topics = {name: title for name, (title, _) in view.DETAILS.items()}
    checks = ui.card(
        "Checks", html.Div(id="parameter-checks"), note="Click one to see its numbers."
    )
    cost = ui.card("Cost", html.Div(id="parameter-cost"), TIMING.box(), html.Div(id="step-time"))
    return ui.page(
        "Parameters",
        "Say what you want and tune, or try your own values against the bounds.",
        ui.box(
            "sidebar",
            ui.box("stack", wants(), by_hand(), cost),
            ui.box("stack", html.Div(id="parameter-verdict"), observers.layout(), checks),
        ),
        ui.card(
            "In detail",
            html.Div(id="parameter-detail", className="stack"),
            tools=ui.switch("detail", topics, "Detail"),
        ),
        ui.next_step("Next: design the attacks", "/attacks"),
        dcc.Store(id="open-check"),
        step=2,
    )


@edit(Input("tune", "n_clicks"), State("level", "value"), State("new-epsilon", "value"), at="tune")
def tune(desk: Desk, _: int, level: int, new_epsilon: str) -> Reply:
    return edits.tune_parameters(desk.scenario, level, new_epsilon=new_epsilon == "propose")


@edit(Input("published", "n_clicks"))
def open_published(desk: Desk, _: int) -> Reply:
    return opened(gallery.example("published"))


@edit(Input({"mend": ALL, "agreed": ALL}, "n_clicks"))
def mend(desk: Desk, _: int) -> Reply:
    return edits.mend_as_agreed(desk.scenario, desk.trigger["mend"], desk.trigger["agreed"])


@edit(Input({"prime": ALL}, "n_clicks"))
def take_prime(desk: Desk, _: int) -> Reply:
    return Reply(desk.scenario.edit({"parameters.q": desk.trigger["prime"]}))


@edit(Input("region", "clickData"))
def pick_scales(desk: Desk, click: dict[str, Any]) -> Reply:
    point = click["points"][0]
    return edits.pick_scales(desk.scenario, 1.001 * 10 ** point["x"], 1.001 * 10 ** point["y"])


callback(
    Output("parameter-verdict", "children"),
    Output("parameter-checks", "children"),
    Input("scenario", "data"),
    Input("open-check", "data"),
)(of_scenario(view.checks))


ui.in_browser("forms.unfold", Input({"check": ALL}, "n_clicks"), State("open-check", "data"))


@callback(
    Output("parameter-detail", "children"), Input("settled", "data"), Input("detail", "value")
)
@of_scenario_or_blank
def detail(scenario: Scenario, topic: str) -> Any:
    return view.DETAILS[topic][1](scenario)


@callback(
    Output("parameter-cost", "children"),
    TIMING.order,
    Input("settled", "data"),
    Input("time-step", "n_clicks", allow_optional=True),
)
def cost(text: str | None, asked: int | None) -> Any:
    shown, is_timed = of_scenario_or_blank(view.cost)(text, bool(asked))
    return shown, {"kind": "timing", "scenario": text} if is_timed else None


@callback(Output("step-time", "children"), TIMING.result)
@of_job
def step_time(result: dict[str, Any] | None) -> Any:
    if not (token := finished(result)):
        return None
    scenario, found = outcome(token)
    return view.step_time(found, scenario.plant.Ts)
