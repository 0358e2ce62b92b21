"""What the eavesdropper has: its reconstruction, its shares, and what a blur trades."""

from typing import Any

import numpy as np

from encobs.scenario.model import Scenario
from encobs.web.plotting import theme
from encobs.web.plotting.theme import ACCENT, ATTACK, SECOND, Figure
from encobs.web.plotting.thinning import merged
from encobs.web.plotting.time_plot import time_axis


def exposure_figure(scenario: Scenario, found: dict[str, Any], index: int) -> Figure:
    """`index` counts the sensors, and then the states. A guess that is far off gets a panel of its
    own, or the truth would look flat."""
    plant = scenario.plant
    true, guess = (np.array(found[name][index], dtype=float) for name in ("signals", "guesses"))
    time, is_reading = np.arange(len(true)) * plant.Ts, index < plant.p
    units = [*plant.units_of_sensors, *plant.units_of_states]
    unit = f"<br>({theme.plain(units[index], 12)})" if units[index] else ""
    is_apart = np.nanmax(np.abs(guess), initial=0) > 30 * np.nanmax(np.abs(true), initial=0)
    if is_reading and scenario.recording and (point := scenario.recording.operating_point):
        true, guess = true + point[plant.m + index], guess + point[plant.m + index]
    secret = "decrypted estimate" if scenario.recording else "true state"
    if is_reading:
        secret = "logged reading" if scenario.recording else "true reading"
    titles = [f"{secret.split()[0]}{unit}", f"reconstructed{unit}"]
    titles = titles if is_apart else [theme.plain([*plant.sensors, *plant.states][index]) + unit]
    name = "the server's best guess"
    if np.isnan(guess).all():
        name, guess = "its mean: the server has no guess", np.full(len(true), np.nanmean(true))
    last = theme.panel(len(titles))
    data = [
        theme.line(time, true, secret, ACCENT, width=4 if len(true) < 300 else 2.5, opacity=0.6),
        theme.line(time, guess, name, ATTACK, width=1.8, yaxis=last),
    ]
    layout = theme.stacked(titles, [1] * len(titles), gap=0.08)
    later = np.concatenate([true[len(true) // 4 :], guess[len(true) // 4 :]])
    low, high = np.nanmin(later), np.nanmax(later)
    # A start that dwarfs the rest would hide whether the guess follows it.
    if not is_apart and 1e-4 < (high - low) / max(np.nanmax(true) - np.nanmin(true), 1e-300) < 0.1:
        layout["yaxis"]["range"] = [low - (high - low) / 3, high + (high - low) / 3]
    # Where the estimate itself is off, the eavesdropper's copy of it is too.
    l_max = found["warm_up"]
    spans = [(0, l_max)] + [(a.start, a.stop + l_max) for _, a in scenario.active_attacks]
    shade: dict[str, Any] = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    shade |= {"fillcolor": "rgba(125,136,153,0.14)", "line": {"width": 0}}
    layout["shapes"] = [
        shade | {"x0": first * plant.Ts, "x1": min(last, len(true) - 1) * plant.Ts}
        for first, last in merged(spans, len(true))
        if first < len(true)
    ]
    data.append(theme.swatch("warm-up or attack", theme.NEUTRAL))
    return theme.figure(
        data, 330, xaxis=time_axis(scenario, 0, len(true) - 1) | {"anchor": last}, **layout
    )


def trade_figure(
    points: list[dict[str, Any]], sensor: int, title: str, current: str | None
) -> Figure:
    points = [point for point in points if point["smallest"][sensor]]
    sizes = [point["smallest"][sensor] for point in points]
    factors, data = [point["factor"] for point in points], []
    for key, name, colour in (
        ("disturbance", "of the disturbance's effect", SECOND),
        ("state", "of the most exposed state", ATTACK),
    ):
        if all(point[key] is not None for point in points):
            line = theme.line(sizes, [100 * point[key] for point in points], name, colour)
            marker = {"size": [15 if factor == current else 7 for factor in factors]}
            hover = "blur ×%{customdata}: %{y:.0f}% leaks, and %{x:.2g} is seen<extra></extra>"
            data.append(
                line
                | {
                    "mode": "lines+markers",
                    "marker": marker,
                    "customdata": factors,
                    "hovertemplate": hover,
                }
            )
    marks = [
        theme.rule(size) for size, factor in zip(sizes, factors, strict=True) if factor == current
    ]
    return theme.figure(
        data,
        320,
        xaxis=theme.axis(title, **theme.log_ticks(min(sizes) / 1.3, 1.3 * max(sizes))),
        yaxis=theme.axis("share that leaks (%)", range=[-6, 106]),
        shapes=marks,
        showlegend=True,
    )
