"""The three parties side by side, each with what it holds just now."""

from typing import Any

from dash import dcc, html

from encobs.common.notation import size_in_bytes
from encobs.protocol.packets import deployed_sizes
from encobs.protocol.public import PublicData
from encobs.web.kit import ui

_SEERS = {"all": "See everything", "server": "See as the server"}
_WIRES = "Ciphertext per step, as deployed parties send it. Signed headers add a few hundred B."


def seer_switch(switch_id: str) -> Any:
    """Its value is `server` for the page as the server sees it."""
    return ui.switch(switch_id, _SEERS, "Whose view")


def holding(names: Any, values: Any, name: str = "") -> Any:
    """Two columns of lines. With a `name`, a script fills them."""
    ids: list[Any] = [{"id": f"{name}-{part}"} if name else {} for part in ("names", "values")]
    hidden = html.P([ui.icon("lock"), "The server cannot see this"], className="withheld")
    return ui.box("numbers", html.P(names, **ids[0]), html.P(values, **ids[1]), hidden)


def wire_sizes(public: PublicData) -> list[str]:
    return [size_in_bytes(size) for size in deployed_sizes(public)]


def strip(contents: list[Any], wires: list[Any], tools: list[Any], kind: str = "") -> Any:
    """Each of `tools` stands beside its party's name."""
    plant, server, holder = (
        ui.party(role, content, tool=tool, heading=html.H2)
        for role, content, tool in zip(ui.PARTIES, contents, tools, strict=True)
    )
    up, down = (ui.box("wire", html.Span([ui.icon("lock"), w]), title=_WIRES) for w in wires)
    return ui.box(f"signal-path parties {kind}", plant, up, server, down, holder)


def what_the_server_infers(public: PublicData, *verdicts: str) -> list[Any]:
    """For the server's view, which would else look safer than it is."""
    words: list[Any] = ["The model and every ciphertext. It has no key, and is shown no residue."]
    if public.covered.any():
        words = [
            "The model, every ciphertext, and the residue that it is shown. It has no key.",
            "A residue shows a lie, and with it much of what that lie does to the plant.",
            *([html.B("With no attack. "), verdict] for verdict in verdicts),
        ]
    link = dcc.Link("Measure what it can work out", href="/exposure")
    return [html.H2("What the server has"), *map(html.P, words), link]
