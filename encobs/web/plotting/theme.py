"""The one Plotly theme. Its colours serve light and dark; the style sheet recolours the text.

Figures are plain dicts: Plotly's classes would take longer to validate one than to compute it.
"""

import html
import math
from typing import Any

Figure = dict[str, Any]

ACCENT = "#2f7fe6"
ALARM = "#e5383b"
ATTACK = "#d98e04"
NEUTRAL = "#7d8899"
SECOND = "#12a594"
THIRD = "#8e6be8"
PINNED = "#d057a0"
UNFAMILIAR = "#55b7e8"
SERIES = (ACCENT, SECOND, THIRD, ATTACK, NEUTRAL, UNFAMILIAR)
_INK, _GRID = "#465061", "rgba(125,136,153,0.2)"

_AXIS = {
    "gridcolor": _GRID,
    "zeroline": False,
    "automargin": True,
    "exponentformat": "power",
    "title": {"standoff": 8, "font": {"size": 13}},
    "minexponent": 5,
    "ticklabelstandoff": 4,
}
TEMPLATE = {
    "layout": {
        "font": {"family": "Inter, system-ui, sans-serif", "size": 12.5, "color": _INK},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "colorway": SERIES,
        "margin": {"l": 56, "r": 12, "t": 28, "b": 44},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
        "hoverlabel": {"bgcolor": "#1b2330", "bordercolor": "#1b2330", "font": {"color": "#fff"}},
        "modebar": {"bgcolor": "rgba(0,0,0,0)", "color": NEUTRAL, "activecolor": ACCENT},
    }
}
CROSSES: dict[str, Any] = {
    "mode": "markers",
    "marker": {"symbol": "x-thin", "size": 6, "line": {"color": NEUTRAL, "width": 1.3}},
}
CONFIG: Any = {
    "showSendToCloud": False,
    "displayModeBar": False,
    "showTips": False,
    "responsive": True,
}


def figure(data: list[dict[str, Any]], height: int, **layout: Any) -> Figure:
    return {"data": data, "layout": {"template": TEMPLATE, "height": height, **layout}}


BLANK = figure([], 460, xaxis={"visible": False}, yaxis={"visible": False})


def plain(text: str, longest: int = 28) -> str:
    """Plotly reads tags in any label, so a user's text is escaped."""
    return html.escape(text if len(text) <= longest else text[: longest - 1] + "…", quote=False)


def with_unit(name: str, unit: str | None) -> str:
    return plain(name) + (f" ({plain(unit, 12)})" if unit else "")


def on_two_lines(name: str, unit: str) -> str:
    return with_unit(name, unit).replace(" (", "<br>(")


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **more}


def log_ticks(low: float, high: float, most: int = 6) -> dict[str, Any]:
    """A logarithmic axis from `low` to `high`. Plotly's own labels mix sizes and run together."""
    first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
    stride = max(1, math.ceil((math.log10(high) - math.log10(low)) / most))
    spans = {12: (1, 1.5, 2, 3, 4, 5, 7), 30: (1, 2, 5), 400: (1, 3)}
    factors = next((own for span, own in spans.items() if high / low < span), (1,))
    ticks = [(f, e) for e in range(first, last + 1) if e % stride == 0 for f in factors]
    is_plain = first >= -4 and last <= 4
    return {
        "type": "log",
        "tickvals": [f * 10.0**e for f, e in ticks],
        "ticktext": [
            f"{f * 10.0**e:g}"
            if is_plain or e == 0
            else f"{'' if f == 1 else f'{f}·'}10<sup>{e}</sup>".replace("-", "−")
            for f, e in ticks
        ],
    }


def line(
    x: Any, y: Any, name: str, colour: str, dash: str = "solid", width: float = 2, **more: Any
) -> dict[str, Any]:
    style = {"color": colour, "width": width, "dash": dash, "shape": more.pop("shape", "linear")}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": name, "line": style, **more}


def swatch(name: str, colour: str) -> dict[str, Any]:
    """A legend entry for a shaded span. The span's own faint fill would vanish on a dark page."""
    marker = {"symbol": "square", "size": 12, "color": colour, "opacity": 0.6}
    return {"x": [None], "y": [None], "mode": "markers", "name": name, "marker": marker}


def rule(x: float, colour: str = NEUTRAL, dash: str = "dash") -> dict[str, Any]:
    """An upright line across the plot."""
    style = {"color": colour, "width": 1.5, "dash": dash}
    return {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": style}


def band(x0: float, x1: float, colour: str, opacity: float) -> dict[str, Any]:
    """An upright stripe behind the plot."""
    style = {"fillcolor": colour, "opacity": opacity, "layer": "below", "line": {"width": 0}}
    return {"type": "rect", "x0": x0, "x1": x1, "yref": "paper", "y0": 0, "y1": 1} | style


def label(text: str, x: float, y: float, **more: Any) -> dict[str, Any]:
    return {"text": text, "x": x, "y": y, "showarrow": False, **more}


def stacked(titles: list[str], shares: list[float], gap: float = 0.05) -> dict[str, Any]:
    """Layout for panels one above the other, on one x axis. Their traces use y, y2, …"""
    scale = (1 - gap * (len(titles) - 1)) / sum(shares)
    axes, top = {}, 1.0
    for index, (title, share) in enumerate(zip(titles, shares, strict=True), 1):
        bottom = max(top - share * scale, 0.0)
        axes[f"yaxis{index if index > 1 else ''}"] = axis(
            title, domain=[bottom, top], fixedrange=True
        )
        top = bottom - gap
    return axes


def panel(index: int) -> str:
    return f"y{index if index > 1 else ''}"
