"""The true state beside the eavesdropper's reconstruction."""

from typing import Any

import numpy as np

from encobs.scenario.model import Scenario
from encobs.web.figures import theme
from encobs.web.figures.theme import ACCENT, ATTACK, Figure
from encobs.web.figures.thinning import merged


def exposure_figure(scenario: Scenario, found: dict[str, Any], index: int) -> Figure:
    """A reconstruction that is far off gets a panel of its own, or the state would look flat."""
    plant = scenario.plant
    true = np.array(found["state"][index])
    guess = np.array(found["reconstruction"][index], dtype=float)
    time = np.arange(len(true)) * plant.Ts
    unit = theme.plain(plant.state_units[index], 12) if plant.state_units else ""
    unit = f"<br>({unit or 'state units'})"
    is_apart = np.nanmax(np.abs(guess), initial=0) > 30 * np.abs(true).max()
    secret = "decrypted estimate" if scenario.recording else "true state"
    titles = [f"{secret.split()[0]}{unit}", f"reconstructed{unit}"]
    titles = titles if is_apart else [theme.plain(plant.states[index]) + unit]
    last = theme.panel(len(titles))
    data = [
        theme.line(time, true, secret, ACCENT, width=4, opacity=0.6),
        theme.line(time, guess, "eavesdropper's best", ATTACK, width=1.8, yaxis=last),
    ]
    layout = theme.stacked(titles, [1] * len(titles), gap=0.08)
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
    return theme.figure(data, 360, xaxis=theme.axis("time (s)", anchor=last), **layout)
