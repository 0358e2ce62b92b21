"""Pictures of the parameters: the bits of q, the feasible scales, and the error budget."""

import math
from typing import Any

import numpy as np

from encobs.common.notation import log2, short
from encobs.crypto.security import ceiling_bits
from encobs.design.base import Design
from encobs.observers import kind_of
from encobs.tuning.region import Zone, feasible_region
from encobs.web.plotting import theme
from encobs.web.plotting.theme import ACCENT, ATTACK, NEUTRAL, SECOND, THIRD, Figure

_ZONES = {
    Zone.TOO_COARSE: ("too coarse", "rgba(125,136,153,0.14)"),
    Zone.LEAKY: ("blur too weak", "rgba(217,142,4,0.4)"),
    Zone.NEEDS_LARGER_Q: ("needs more q", "rgba(47,127,230,0.25)"),
    Zone.FITS: ("fits your q", "rgba(47,127,230,0.75)"),
}


def bits_figure(design: Design) -> Figure:
    s, count = design.settings, design.public.observer.count
    signal = log2(design.requirements.q_theorem1 * count)
    parts = [
        ("signal", max(0.0, signal), SECOND),
        ("scales", -log2(count), ACCENT),
        ("L", log2(s.L), THIRD),
    ]
    q_bits = log2(s.lwe.q)
    spare = q_bits - log2(design.requirements.q_theorem1 * s.L)
    bars = [("yours", *part) for part in (*parts, ("spare", max(spare, 0.0), NEUTRAL))]
    data: list[dict[str, Any]] = [
        {
            "type": "bar",
            "orientation": "h",
            "y": [row],
            "x": [size],
            "name": f"{name} {size:.1f}",
            "marker": {"color": colour},
            "hovertemplate": "%{x:.1f} bits",
        }
        for row, name, size, colour in bars
    ]
    for year in (2024, 2018):
        ceiling = ceiling_bits(s.lwe.N, year=year)
        data.append(
            data[0]
            | {"y": [f"{year} ceiling"], "x": [ceiling], "name": "", "showlegend": False}
            | {"marker": {"color": "rgba(125,136,153,0.3)"}, "text": [f"{ceiling} bits"]}
            | {"textfont": {"color": "#465061"}}
        )
    note = f"q: {q_bits:.1f} " + (f"({-spare:.1f} short) " if spare < 0 else "")
    return theme.figure(
        data,
        200,
        barmode="stack",
        bargap=0.25,
        legend={"traceorder": "normal", "y": 1.15},
        xaxis=theme.axis("bits", fixedrange=True),
        yaxis={"autorange": "reversed", "fixedrange": True},
        shapes=[theme.rule(q_bits)],
        annotations=[theme.label(note, q_bits, 1, yref="paper", xanchor="right", yanchor="bottom")],
    )


def region_figure(design: Design) -> Figure:
    region, settings = feasible_region(design), design.settings
    colours = [colour for _, colour in _ZONES.values()]
    heat = {
        "type": "heatmap",
        "x": [math.log10(s1) for s1 in region.s1],
        "y": [math.log10(s2) for s2 in region.s2],
        "z": region.zones,
        "zmin": -0.5,
        "zmax": 3.5,
        "colorscale": [[(i + edge) / 4, c] for i, c in enumerate(colours) for edge in (0, 1)],
        "text": [[f"s₁ = {short(s1)}, s₂ = {short(s2)}" for s1 in region.s1] for s2 in region.s2],
        "customdata": np.ceil(region.q_bits),
        "hovertemplate": "%{text}<br>q needs %{customdata} bits<extra></extra>",
        "showscale": False,
    }
    keys = [
        {"x": [None], "y": [None], "mode": "markers", "name": name}
        | {"marker": {"symbol": "square", "size": 12, "color": colour}}
        for zone, (name, colour) in _ZONES.items()
        if (region.zones == zone).any()
    ]
    here = {
        "x": [math.log10(settings.s1)],
        "y": [math.log10(settings.s2)],
        "mode": "markers",
        "name": "yours",
        "hoverinfo": "skip",
        "marker": {"size": 12, "color": "#fff", "line": {"color": "#1b2330", "width": 2.5}},
    }
    decades: dict[str, Any] = {
        "tickprefix": "10<sup>",
        "ticksuffix": "</sup>",
        "tickformat": "d",
        "dtick": 2,
    }
    decades |= {"fixedrange": True, "showgrid": False}
    return theme.figure(
        [heat, *keys, here],
        300,
        xaxis=theme.axis("s₁, the matrices' step", **decades),
        yaxis=theme.axis("s₂, the signals' step", **decades),
    )


def budget_figure(design: Design) -> Figure:
    allowance = kind_of(design).wording.allowance(design)
    parts, limit = allowance.parts, allowance.limit
    sizes = [size for size in (*parts.values(), limit) if size > 0]
    low, high = math.log10(min(sizes)) - 1, math.log10(max(sizes))
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": list(parts),
        "x": [size or 10**low * 1.001 for size in parts.values()],
        "text": [short(size) if size else "none" for size in parts.values()],
        "textposition": "outside",
        "textfont": {"color": "#465061"},
        "marker": {"color": [ATTACK if size > limit else ACCENT for size in parts.values()]},
        "hoverinfo": "skip",
    }
    ticks = theme.log_ticks(10**low, 10**high, 4)
    span = [low, high + 0.3 * (high - low)]
    mark = theme.label(
        f"{allowance.limit_name} {short(limit)}",
        math.log10(limit),
        1,
        yref="paper",
        yanchor="bottom",
    )
    return theme.figure(
        [bars],
        300,
        bargap=0.45,
        xaxis=theme.axis(f"worst case ({allowance.unit})", range=span, fixedrange=True, **ticks),
        yaxis={"autorange": "reversed", "fixedrange": True},
        shapes=[theme.rule(limit)],
        annotations=[mark],
    )
