"""The first page: three ways in, the signal path, and the examples."""

from typing import Any

from dash import ALL, Input, Output, State, callback, dcc, html

from encobs.common.errors import InputError
from encobs.scenario import gallery
from encobs.web.kit import Desk, Reply, edit, library, opened, session, ui

_PARTIES = {
    "plant": "Reads the sensors, some of which may lie, and encrypts every sample.",
    "network": "Runs the observer on ciphertexts. It is shown the residue, and raises the alarm.",
    "keyholder": "Decrypts the estimate, and tests that nobody tampered with it on the way.",
}
_MODEL = "m = 0.5; k = 2; c = 0.3;\nA = [0 1; -k/m -c/m];\nB = [0; 1/m];\nC = eye(2);"


def signal_path() -> Any:
    def party(role: str, holds: str) -> Any:
        return ui.party(role, html.P(_PARTIES[role]), tool=html.P(holds, className="holds"))

    up, down = (ui.box("wire", html.Span([ui.icon("lock"), s])) for s in ("readings", "state"))
    plant, holder = party("plant", "has the key"), party("keyholder", "has the key")
    return ui.box("signal-path", plant, up, party("network", "has no key"), down, holder)


def _picture(name: str) -> Any:
    """`make pictures` draws it from the example's encrypted run."""
    return html.Img(src=f"/assets/examples/{name}.svg", alt="", className="picture-of-a-run")


def doors() -> Any:
    def door(picture: Any, title: str, words: str, *ways: Any) -> Any:
        parts = [picture, html.H2(title), html.P(words), ui.box("row", *ways)]
        return html.Article(parts, className="card door")

    def example(label: Any, name: str, kind: str) -> Any:
        return ui.button(label, {"example": name, "at": "door"}, kind)

    return ui.box(
        "thirds",
        door(
            _picture(gallery.DEMO),
            "Watch an attack",
            "A level sensor lies, and its tank overfills. The server catches it on ciphertexts.",
            example([ui.icon("play"), "Watch"], gallery.DEMO, "primary"),
            ui.button("Take the guided tour", {"tour": "start"}),
        ),
        door(
            html.Pre(_MODEL, className="picture-of-a-run", **ui.attributes(aria_hidden="true")),
            "Bring a model",
            "Paste MATLAB or Python. It is tuned and attacked, and you see what is caught.",
            dcc.Link("Paste or open a model", "/new?start=model", className="button primary"),
        ),
        door(
            _picture(gallery.LOG_DEMO),
            "Check a log",
            "No model is needed. Learn which sensor was off, by how much, and from when.",
            dcc.Link("Open a log", "/new?start=log", className="button primary"),
            example("See a checked log", gallery.LOG_DEMO, ""),
        ),
    )


def example_card(name: str, blurb: str) -> Any:
    scenario = gallery.example(name)
    title = ui.button(scenario.name, {"example": name, "at": "card"}, "link cover")
    parts = [_picture(name), html.H3(title), html.P(blurb), ui.hint(library.facts(scenario))]
    return html.Article(parts, className="card example")


def _sources() -> Any:
    scenarios = map(gallery.example, gallery.EXAMPLES)
    rows = [(scenario.name, scenario.plant.source) for scenario in scenarios]
    return ui.folded(
        "Where the examples come from", ui.table("Sources", ("Example", "Source"), rows)
    )


def layout(**_: str) -> Any:
    noisy = gallery.REALISTIC | gallery.LOGGED
    paper = ui.button(
        "Watch the paper's example", {"example": gallery.DEFAULT, "at": "lede"}, "link"
    )
    lede = (
        "A plant sends encrypted readings to an untrusted server, which finds the attacked sensor. "
    )
    key = (
        "Each picture is that example's own run: above, the true reading in blue and the lie in "
        "amber; below, the residue against its threshold, and alarms in red."
    )
    return ui.box(
        "page overview",
        ui.box(
            "hero",
            html.H1("Catch a lying sensor without holding the key"),
            html.P([lede, paper]),
        ),
        doors(),
        signal_path(),
        html.Div(id="own-scenarios", className="stack"),
        ui.box("section-head", html.H2("Examples with real noise"), ui.hint(key)),
        ui.box("gallery", *(example_card(*entry) for entry in noisy.items())),
        ui.box("section-head", html.H2("Examples with little noise or none, as in the paper")),
        ui.box("gallery", *(example_card(*entry) for entry in gallery.IDEAL.items())),
        _sources(),
        id="page-overview",
    )


@edit(Input({"example": ALL, "at": ALL}, "n_clicks"))
def open_example(desk: Desk, _: int) -> Reply:
    return opened(gallery.example(desk.trigger["example"]), goto="/replay")


@callback(Output("own-scenarios", "children"), Input("library", "data"))
def own_scenarios(entries: list[dict[str, str]] | None) -> Any:
    if not entries:
        return None
    rows = [
        (
            ui.button(entry["name"], {"own": entry["id"]}, "link"),
            entry["facts"],
            entry["when"],
            ui.button("Remove", {"forget": entry["id"]}, "link", f"Remove {entry['name']}"),
        )
        for entry in entries
    ]
    note = "Kept in this browser when you save one, or open something else in its place."
    table = ui.table("Your scenarios", ("Name", "What", "Kept", "List"), rows)
    return ui.card("Your scenarios", table, note=note)


@edit(Input({"own": ALL}, "n_clicks"), State("library", "data"))
def open_own(desk: Desk, _: int, entries: list[dict[str, str]]) -> Reply:
    texts = {entry["id"]: entry["text"] for entry in entries}
    if desk.trigger["own"] not in texts:
        raise InputError("that scenario is no longer in the list")
    return opened(session.parse(texts[desk.trigger["own"]]), goto="/plant")


@edit(Input({"forget": ALL}, "n_clicks"))
def forget(desk: Desk, _: int) -> Reply:
    return Reply(forget=desk.trigger["forget"])
