"""What encobs is, the signal path, and the examples."""

from typing import Any

import dash
from dash import dcc, html

from encobs.notation import counted
from encobs.scenario import gallery
from encobs.web import components as ui

dash.register_page(__name__, path="/", title="encobs")


def party(name: str, symbol: str, holds: str, does: str, kind: str = "") -> Any:
    return ui.box(
        f"party {kind}",
        ui.box("party-head", ui.icon(symbol), html.H3(name)),
        html.P(does),
        html.P(holds, className="holds"),
    )


def signal_path() -> Any:
    def wire(carries: str) -> Any:
        return ui.box("wire", html.Span([ui.icon("lock"), carries]))

    return ui.box(
        "signal-path",
        party(
            "Plant side",
            "plant",
            "Has the key",
            "Reads the sensors, some of which may lie, and encrypts every sample.",
        ),
        wire("readings"),
        party(
            "Network side",
            "server",
            "Has no key",
            "Runs the observer on ciphertexts. It sees only the residue, and raises the alarm.",
            "untrusted",
        ),
        wire("state"),
        party(
            "Key holder",
            "key",
            "Has the key",
            "Decrypts the estimate, and tests that nobody tampered with it on the way.",
        ),
    )


def example_card(name: str, blurb: str) -> Any:
    scenario = gallery.example(name)
    plant = scenario.plant
    sizes = f"{counted(plant.n, 'state')} · {counted(plant.p, 'sensor')} · k = {plant.k}"
    return html.Article(
        [
            html.H3(ui.button(scenario.name, "open_example", "link cover", "/replay", name=name)),
            html.P(blurb),
            html.P(f"{sizes} · {scenario.parameters.disclosure}", className="facts"),
            ui.hint(plant.source),
        ],
        className="card example",
    )


def layout(**_: str) -> Any:
    watch = [ui.icon("play"), "Watch the example"]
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
                ui.button(watch, "open_example", "primary large", "/replay", name=gallery.DEFAULT),
                dcc.Link("Set up your own plant", href="/plant", className="button large"),
            ),
        ),
        html.H2("The signal path"),
        signal_path(),
        ui.callout(
            "warn",
            html.P(
                [
                    html.B("As published, the method does not keep the state secret. "),
                    "The server can solve the residue for it. ",
                    dcc.Link("See the leak, and its remedy", href="/exposure"),
                ]
            ),
        ),
        html.H2("Examples"),
        ui.box("thirds", *(example_card(*entry) for entry in gallery.EXAMPLES.items())),
    )
