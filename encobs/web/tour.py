"""The guided tour. Each stop sets up its own scenario, so the tour can be joined anywhere."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from time import time
from typing import Any

from dash import ALL, Input, Output, callback, dcc, html

from encobs.scenario import gallery
from encobs.scenario.model import Scenario
from encobs.tuning.cheapest import tune
from encobs.web.kit import Desk, Reply, edit, ui
from encobs.web.parts.remedies import set_feedback


def _tank() -> Scenario:
    return gallery.example(gallery.DEMO)


@cache
def _defended() -> Scenario:
    return set_feedback(_tank(), "safe").scenario or _tank()


def _covered() -> Scenario:
    return _defended().edit({"attacks[0].via": "covered"})


def _stealthy() -> Scenario:
    window = _tank().attacks[0].model_dump(include={"sensors", "start", "stop"})
    return _tank().edit({"attacks": [window | {"kind": "stealthy"}]})


@cache
def _blurred() -> Scenario:
    return tune(gallery.example().edit({"parameters.disclosure": "blurred"}))


@dataclass(frozen=True)
class Stop:
    title: str
    words: str
    scenario: Callable[[], Scenario]
    path: str = "/replay"
    steps: tuple[int, int] | None = None  # that the replay plays, before it waits
    seer: str = "all"


STOPS = (
    Stop(
        "Encrypted at the source.",
        "The plant encrypts each reading. The server runs the observer on those ciphertexts, and "
        "only the key holder can decrypt the estimate.",
        _tank,
        steps=(0, 95),
    ),
    Stop(
        "A sensor starts to lie.",
        "Tank 1 reads ever lower. The residue crosses its threshold, and the server names the "
        "sensor without the key.",
        _tank,
        steps=(85, 160),
    ),
    Stop(
        "What the server sees.",
        "The same run, without the key. The ciphertext looks like noise before the lie and during "
        "it. The residue gives the lie away.",
        _tank,
        steps=(60, 200),
        seer="server",
    ),
    Stop(
        "An alarm alone saves nothing.",
        "The defence is off, so the pumps believe the lie, and the tank passes its limit.",
        _tank,
        steps=(200, 340),
    ),
    Stop(
        "Now with the defence on.",
        "The attack is the same, but the controller leaves the suspect out, and the level stays "
        "inside its limits.",
        _defended,
        steps=(160, 340),
    ),
    Stop(
        "An attacker on the wire.",
        "This one alters the ciphertexts and covers its tracks, so the server sees nothing. The "
        "key holder's own test still catches it.",
        _covered,
        steps=(60, 200),
    ),
    Stop(
        "The worst attack that stays unseen.",
        "It keeps just under the threshold, so no alarm sounds. The verdict says how little it "
        "can move the plant.",
        _stealthy,
        "/attacks",
    ),
    Stop(
        "The catch, on another plant: the paper's own drive.",
        "As published, the server can solve the residue for the key holder's exact estimate. So "
        "it has the true reading, except in the grey bands, where that estimate is off too.",
        gallery.example,
        "/exposure",
    ),
    Stop(
        "Blurring closes that leak.",
        "The server's best guess goes flat. A plant with real disturbances still shows through: "
        "then show the server only how the sensors agree (Relations), or nothing (Sealed).",
        _blurred,
        "/exposure",
    ),
)
Place = dict[str, Any] | None


def bar() -> Any:
    """It takes the place of the scenario's bar, so it covers nothing."""
    return ui.box(
        "tour",
        ui.button(
            html.Span(id="tour-count"), {"tour": "again"}, "quiet count", "Show this stop again"
        ),
        html.P(id="tour-words", role="status"),
        ui.button("Back", {"tour": "back"}, "repeats"),
        ui.button(html.Span(id="tour-onward"), {"tour": "next"}, "primary repeats"),
        ui.button(ui.icon("close"), {"tour": "end"}, "quiet", "End the tour"),
        dcc.Store(id="tour", storage_type="session"),
        id="tour-bar",
        hidden=True,
    )


@edit(Input({"tour": ALL}, "n_clicks"))
def move(desk: Desk, _: int) -> Reply:
    to = desk.trigger["tour"]
    at = (
        0
        if to == "start"
        else max(desk.tour + {"back": -1, "again": 0, "next": 1, "end": len(STOPS)}[to], 0)
    )
    if at >= len(STOPS):
        return Reply(stores={"tour": None}, goto="/" * (to == "next"))
    stop = STOPS[at]
    is_ours = to != "start" and desk.without_log == STOPS[desk.tour].scenario()
    place = {"at": at, "steps": stop.steps, "seer": stop.seer, "asked": time()}
    stores = {"tour": place, "pinned": None}
    return Reply(stop.scenario(), stores=stores, selected=0, replaces=not is_ours, goto=stop.path)


@callback(
    Output("tour-bar", "hidden"),
    Output("tour-count", "children"),
    Output("tour-words", "children"),
    Output("tour-onward", "children"),
    Input("tour", "data"),
)
def show(place: Place) -> Any:
    if not place:
        return True, None, None, None
    stop, number = STOPS[place["at"]], place["at"] + 1
    words = [html.B(stop.title), " ", stop.words]
    return False, f"{number} of {len(STOPS)}", words, "Next" if number < len(STOPS) else "Finish"
