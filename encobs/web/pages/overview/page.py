"""What encobs is, the signal path, and the examples."""

from typing import Any

from dash import ALL, Input, Output, State, callback, dcc, html

from encobs.common.errors import InputError
from encobs.common.notation import counted
from encobs.scenario import gallery
from encobs.web.kit import Desk, Reply, edit, library, opened, session, ui

_PARTIES = {
    "plant": "Reads the sensors, some of which may lie, and encrypts every sample.",
    "network": "Runs the observer on ciphertexts. It sees only the residue, and raises the alarm.",
    "keyholder": "Decrypts the estimate, and tests that nobody tampered with it on the way.",
}
_LEAK = "As published, the method does not keep the state secret. "
_SECRECY = {"blurred": "blurred residue", "relations": "relations only", "sealed": "sealed"}


def signal_path() -> Any:
    def party(role: str, holds: str) -> Any:
        return ui.party(role, html.P(_PARTIES[role]), html.P(holds, className="holds"))

    up, down = (ui.box("wire", html.Span([ui.icon("lock"), s])) for s in ("readings", "state"))
    plant, holder = party("plant", "Has the key"), party("keyholder", "Has the key")
    return ui.box("signal-path", plant, up, party("network", "Has no key"), down, holder)


def example_card(name: str, blurb: str) -> Any:
    scenario = gallery.example(name)
    secrecy = _SECRECY.get(scenario.parameters.disclosure or "", "state leaks")
    liars = f"Withstands {counted(scenario.plant.k, 'lying sensor')}"
    return html.Article(
        [
            html.H3(ui.button(scenario.name, {"example": name, "at": "card"}, "link cover")),
            html.P(blurb),
            html.P(library.facts(scenario), className="facts"),
            ui.hint(f"{'Learnt from the log' if scenario.observer.learnt else liars} · {secrecy}"),
            html.P(scenario.plant.source, className="hint source"),
        ],
        className="card example",
    )


def layout(**_: str) -> Any:
    noisy = gallery.REALISTIC | gallery.LOGGED
    leak = dcc.Link("See the leak, and what closes it", href="/exposure")
    demo = [ui.icon("play"), "Watch an attack overfill a tank"]
    return ui.box(
        "page overview",
        ui.box(
            "hero",
            html.H1("Catch a lying sensor without holding the key"),
            html.P(
                "A plant sends encrypted readings to an untrusted server, which estimates its "
                "state and detects sensor attacks without ever holding the key. Here you can "
                "try that on your own plant, with real LWE encryption at full size."
            ),
            ui.box(
                "row",
                ui.button(demo, {"example": gallery.DEMO, "at": "hero"}, "primary large"),
                ui.button(
                    "Watch the paper's example", {"example": gallery.DEFAULT, "at": "hero"}, "large"
                ),
                dcc.Link("Set up your own plant", href="/new", className="button large"),
            ),
        ),
        html.Div(id="own-scenarios", className="stack"),
        html.H2("The signal path"),
        signal_path(),
        ui.callout(
            "warn", html.P([html.B(_LEAK), "The server can solve the residue for it. ", leak])
        ),
        html.H2("Examples with real noise"),
        ui.box("thirds", *(example_card(*entry) for entry in noisy.items())),
        html.H2("Examples with little noise or none, as in the paper"),
        ui.box("thirds", *(example_card(*entry) for entry in gallery.IDEAL.items())),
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
