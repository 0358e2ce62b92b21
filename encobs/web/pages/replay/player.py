"""The replay's moving parts. `assets/js/player*.js` sets their words at each step."""

from typing import Any

from dash import dcc, html

from encobs.web.kit import ui
from encobs.web.parts.parties import holding, seer_switch, strip

SPEEDS = (1, 2, 5, 10, 25, 100, 1000, 10000)  # steps a second
_KEYS = (
    "Keys: Space plays, ← → step, R restarts, L loops, + − change speed, N finds the next alarm, "
    "I injects."
)


def banner() -> Any:
    words = (
        html.Strong("Waiting", id="banner-word", role="status"),
        html.P([html.Span(id="banner-detail"), " ", html.B(id="banner-plant")]),
    )
    return ui.box(
        "banner",
        html.Span(id="banner-icon", className="icon icon-info"),
        ui.box("banner-text", *words),
        html.Ul(id="lights", className="lights", **ui.attributes(aria_label="Sensors")),
        html.P(id="clock", className="clock"),
        id="banner",
    )


def transport(*tools: Any) -> Any:
    def control(name: str, label: str, key: str, kind: str = "") -> Any:
        return ui.button(ui.icon(name), {"transport": name}, f"repeats {kind}", label, key)

    speeds = {speed: f"{speed:,} steps/s" for speed in SPEEDS}
    return ui.box(
        "transport",
        control("restart", "Restart", "R"),
        control("back", "Step back", "←"),
        control("play", "Play or pause", "Space", "primary"),
        control("forward", "Step forward", "→"),
        control("loop", "Loop", "L"),
        ui.labelled(
            "Step", dcc.Input("0", "range", id="position", min=0, max=1), kind="bare position"
        ),
        ui.labelled("Speed", ui.dropdown("speed", speeds, placeholder="Speed"), kind="bare speed"),
        *tools,
    )


def keys() -> Any:
    return html.P(_KEYS, className="hint keys")


def parties() -> Any:
    contents = [holding(None, None, name) for name in ("plant", "network", "holder")]
    wires = [html.Span(id=f"wire-{way}") for way in ("in", "out")]
    keys = [html.P("has the key", className="holds") for _ in range(2)]
    return strip(contents, wires, [keys[0], seer_switch("replay-seer"), keys[1]])
