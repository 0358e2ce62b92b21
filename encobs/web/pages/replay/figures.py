"""The replay's further views: the states, the residue by subset, and where a log strays."""

import numpy as np

from encobs.design.base import Design
from encobs.numeric.arrays import Floats
from encobs.outcomes.comparison import BAND
from encobs.outcomes.run import Run
from encobs.scenario.model import Scenario
from encobs.simulation.encrypted import subset_groups
from encobs.simulation.trace import Trace
from encobs.web.plotting import theme
from encobs.web.plotting.theme import ACCENT, SECOND, THIRD, Figure
from encobs.web.plotting.thinning import BUCKETS
from encobs.web.plotting.time_plot import TimePlot

STATES_A_FIGURE = 6
_MAP_COLUMNS = 300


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


def signals_figure(run: Run, window: slice = slice(None)) -> Figure:
    """Each cell is the signal's furthest from what was expected of it, over a few steps."""
    scenario, seen = run.scenario, run.comparison
    first, stop, _ = window.indices(scenario.steps)
    apart = np.abs(seen.measured - seen.expected)[first:stop] / (BAND * seen.deviation[first:stop])
    shown = np.flatnonzero(np.isfinite(seen.expected).any(axis=0))  # a model expects no input
    shown = shown if shown.size else np.arange(apart.shape[1])
    apart, starts = apart[:, shown], np.arange(0, len(apart), -(-len(apart) // _MAP_COLUMNS))
    names = [theme.plain(name, 16) for name in np.array(scenario.plant.signals)[shown].tolist()]
    plot = TimePlot(scenario, [""], [1], window)
    plot.layout["hovermode"] = "closest"
    plot.layout["yaxis"] |= {"tickvals": list(range(len(names))), "ticktext": names, "ticks": ""}
    plot.layout["yaxis"] |= {"range": [len(names) - 0.5, -0.5], "showgrid": False}
    plot.layout["yaxis"]["tickfont"] = {"size": 11 if len(names) > 12 else 12.5}
    heat = {
        "type": "heatmap",
        "x": (np.append(starts, len(apart)) + first - 0.5) * scenario.plant.Ts,
        "z": np.fmax.reduceat(_lasting(apart), starts).T.round(1),
        "customdata": [[signal] * len(starts) for signal in shown.tolist()],
        "hovertemplate": "%{z} × its band<extra></extra>",
        "colorscale": [
            [0, "rgba(47,127,230,0.04)"],
            [0.25, "rgba(47,127,230,0.2)"],
            [1, theme.ALARM],
        ],
    }
    plot.data.append(heat | {"zmin": 0, "zmax": 3, "ygap": 1, "showscale": False})
    left = 16 + 7 * max(map(len, names))
    return plot.figure(56 + len(names) * (14 if len(names) > 12 else 26), 8, min(left, 130), 8)


def _lasting(values: Floats) -> Floats:
    """The middle one of each three in a row, so that one odd sample does not colour a cell."""
    before, after = np.vstack([values[:1], values[:-1]]), np.vstack([values[1:], values[-1:]])
    return np.fmax(np.fmin(before, after), np.fmin(np.fmax(before, after), values))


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
