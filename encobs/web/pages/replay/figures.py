"""The replay's further views: the states, and the residue by subset."""

import numpy as np

from encobs.design.base import Design
from encobs.scenario.model import Scenario
from encobs.simulation.encrypted import subset_groups
from encobs.simulation.trace import Trace
from encobs.web.plotting import theme
from encobs.web.plotting.theme import ACCENT, SECOND, THIRD, Figure
from encobs.web.plotting.thinning import BUCKETS
from encobs.web.plotting.time_plot import TimePlot

STATES_A_FIGURE = 6


def states_figure(scenario: Scenario, trace: Trace, first: int = 0) -> Figure:
    plant = scenario.plant
    shown = range(first, min(first + STATES_A_FIGURE, plant.n))
    titles = [theme.on_two_lines(plant.states[i][:16], plant.units_of_states[i]) for i in shown]
    plot = TimePlot(scenario, titles, [1] * len(shown), slice(None))
    differs = (trace.safe_estimate != trace.estimate).any(axis=1)
    for panel, i in enumerate(shown, 1):
        if not scenario.recording:
            plot.add(panel, trace.state[:, i], "true", ACCENT, width=3)
        if (limit := plant.safe_sizes[i]) < np.inf:
            for side in (limit, -limit):
                plot.level(panel, [0, scenario.steps], [side, side], "limit")
        plot.add(panel, trace.estimate[:, i], "estimate", THIRD, width=1.5)
        if differs.any():
            safe = np.where(differs, trace.safe_estimate[:, i], np.nan)
            plot.add(panel, safe, "safe estimate", SECOND, width=1.5)
    return plot.figure(90 + 100 * max(len(shown), 2))


def subsets_figure(design: Design, trace: Trace) -> Figure:
    """Each cell is the largest residue within it, so no alarm is averaged away."""
    subsets, scenario = design.public.detector.subsets, design.scenario
    starts = subset_groups(len(subsets))
    if len(starts) == len(subsets):
        title = "the subset leaves out"
        labels = [", ".join(map(str, np.flatnonzero(~row) + 1)) or "none" for row in subsets]
    else:
        title = "subsets, in groups"
        labels = [f"from {start + 1}" for start in starts]
    columns = np.arange(0, len(trace), -(-scenario.steps // BUCKETS))
    ratio = np.fmax.reduceat(trace.subset_residue / trace.threshold[:, None], columns)
    plot = TimePlot(scenario, [title], [1], slice(None))
    plot.layout["yaxis"] |= {
        "type": "category",
        "showgrid": False,
        "ticks": "",
        "autorange": "reversed",
    }
    plot.layout["hovermode"] = "closest"
    plot.data.append(
        {
            "type": "heatmap",
            "x": columns * scenario.plant.Ts,
            "y": labels,
            "z": np.log10(np.maximum(ratio, 1e-30)).T.round(2),
            "zmin": -4,
            "zmax": 2,
            "ygap": 2,
            "colorscale": [
                [0, "rgba(47,127,230,0.06)"],
                [2 / 3, "rgba(47,127,230,0.75)"],
                [2 / 3, "rgba(229,56,59,0.6)"],
                [1, theme.ALARM],
            ],
            "colorbar": {
                "title": {"text": "residue ÷ threshold", "side": "right"},
                "tickvals": [-4, -2, 0, 2],
                "ticktext": ["0.0001", "0.01", "1", "100"],
                "thickness": 12,
                "outlinewidth": 0,
            },
            "hovertemplate": "%{y}: 10<sup>%{z}</sup> × threshold at %{x:.4g} s<extra></extra>",
        }
    )
    return plot.figure(max(240, 110 + 18 * len(labels)), right=110)
