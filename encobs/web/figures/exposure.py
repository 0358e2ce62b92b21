"""The true state beside the eavesdropper's reconstruction."""

from typing import Any

import numpy as np

from encobs.scenario.plant import Plant
from encobs.web.figures import theme
from encobs.web.figures.theme import ACCENT, ATTACK, Figure


def exposure_figure(plant: Plant, found: dict[str, Any], index: int) -> Figure:
    """A reconstruction that is far off gets a panel of its own, or the state would look flat."""
    true = np.array(found["state"][index])
    guess = np.array(found["reconstruction"][index], dtype=float)
    time = np.arange(len(true)) * plant.Ts
    unit = theme.plain(plant.state_units[index], 12) if plant.state_units else ""
    unit = f"<br>({unit or 'state units'})"
    is_apart = np.nanmax(np.abs(guess), initial=0) > 30 * np.abs(true).max()
    titles = [f"true{unit}", f"reconstructed{unit}"]
    titles = titles if is_apart else [theme.plain(plant.states[index]) + unit]
    last = theme.panel(len(titles))
    data = [
        theme.line(time, true, "true state", ACCENT, width=4, opacity=0.6),
        theme.line(time, guess, "eavesdropper's best", ATTACK, width=1.8, yaxis=last),
    ]
    layout = theme.stacked(titles, [1] * len(titles), gap=0.08)
    return theme.figure(data, 360, xaxis=theme.axis("time (s)", anchor=last), **layout)
