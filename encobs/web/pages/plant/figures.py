"""Pictures of the plant: who sees which mode, its poles, its response, its conditioning."""

import numpy as np

from encobs.design.experiment import Experiment
from encobs.observers.deadbeat.sampling_time import Conditioning
from encobs.plant.modes import Mode, Sensing
from encobs.scenario.model import Scenario
from encobs.scenario.plant import Plant
from encobs.web.plotting import theme
from encobs.web.plotting.theme import ACCENT, NEUTRAL, SECOND, Figure
from encobs.web.plotting.thinning import kept_steps
from encobs.web.plotting.time_plot import time_axis


def _pole_text(mode: Mode) -> str:
    pole = mode.poles[np.argmax(mode.poles.imag)]
    is_pair = pole.imag > 1e-9
    text = f"{pole.real:.3g}" + (f"±{pole.imag:.2g}i" if is_pair else "")
    count = len(mode.poles) // (1 + is_pair)
    return text.replace("-", "−") + (f" ×{count}" if count > 1 else "")


def modes_figure(plant: Plant, sensing: Sensing) -> Figure:
    modes = sensing.modes.modes
    seen = np.array([[len(view.basis) for view in views] for views in sensing.views])
    strength = np.array([[view.strength for view in views] for views in sensing.views])
    whole = seen == [len(mode.poles) for mode in modes]
    marks = np.where(whole, "✓", np.where(seen > 0, "part", "–"))
    names = zip(plant.sensors, sensing.indices, strict=True)
    heat = {
        "type": "heatmap",
        "y": [
            f"{i}  {theme.plain(name, 18)}  (l = {l_i})" for i, (name, l_i) in enumerate(names, 1)
        ],
        "z": np.where(seen > 0, np.clip(np.log10(strength + 1e-300), -6, 0), -9),
        "zmin": -9,
        "zmax": 0,
        "text": marks.tolist(),
        "texttemplate": "%{text}",
        "customdata": strength,
        "hovertemplate": "strength %{customdata:.2g}<extra></extra>",
        "colorscale": [[0, "rgba(125,136,153,0.06)"], [1, "rgba(47,127,230,0.6)"]],
        "textfont": {"size": 12, "color": "#465061"},
        "showscale": False,
        "xgap": 3,
        "ygap": 3,
    }
    poles = {"tickvals": list(range(len(modes))), "ticktext": list(map(_pole_text, modes))}
    fixed = {"ticks": "", "showgrid": False, "fixedrange": True}
    return theme.figure(
        [heat],
        110 + plant.p * (32 if plant.p <= 12 else 19),
        xaxis=theme.axis("mode, by its sampled pole", **poles, **fixed),
        yaxis=theme.axis("sensor", type="category", autorange="reversed", dtick=1, **fixed),
        margin={"t": 4},
    )


def poles_figure(experiment: Experiment, closed_loop: bool) -> Figure:
    system, angle = experiment.system, np.linspace(0, 2 * np.pi, 181)
    circle = theme.line(np.cos(angle), np.sin(angle), "unit circle", NEUTRAL, "dot", 1)
    data = [circle | {"showlegend": False, "hoverinfo": "skip"}]
    loops = [("open loop", system.A, NEUTRAL, "x-thin-open")]
    if closed_loop:
        loops.append(("closed loop", system.A + system.B @ experiment.K, ACCENT, "circle-open"))
    for name, A, colour, symbol in loops:
        poles = np.linalg.eigvals(A)
        marker = {"symbol": symbol, "size": 10, "color": colour, "line": {"width": 2}}
        data.append(
            {"x": poles.real, "y": poles.imag, "name": name, "mode": "markers", "marker": marker}
        )
    return theme.figure(
        data,
        320,
        xaxis=theme.axis("real part"),
        yaxis=theme.axis("imaginary part", scaleanchor="x"),
    )


def response_figure(scenario: Scenario, experiment: Experiment) -> Figure:
    plant, run = scenario.plant, experiment.trajectory
    values, names, units = run.x, plant.states, plant.state_units
    if values is None:
        point = np.array((scenario.recording and scenario.recording.operating_point) or 0.0)
        logged = np.hstack([run.u, experiment.readings]) + point
        values, names, units = logged[:, plant.m :], plant.sensors, plant.sensor_units
    data = []
    for index, name in enumerate(names):
        steps = kept_steps(values[:, index])
        label = theme.with_unit(name, units[index] if units else None)
        colour = theme.SERIES[index % len(theme.SERIES)]
        data.append(theme.line(steps * plant.Ts, values[steps, index], label, colour, width=1.6))
    return theme.figure(
        data,
        340,
        xaxis=time_axis(scenario),
        yaxis=theme.axis("reading (sensor units)" if run.x is None else "state (its own units)"),
        showlegend=len(names) <= 7,
    )


def conditioning_figure(found: list[Conditioning], Ts: float) -> Figure:
    times = [point.Ts for point in found]
    gains = [gain for point in found for gain in (point.kappa, point.noise_gain) if gain] or [1]
    data = [
        theme.line(times, [point.noise_gain for point in found], "noise gain", ACCENT),
        theme.line(times, [point.kappa for point in found], "κ", SECOND),
    ]
    return theme.figure(
        [trace | {"mode": "lines+markers", "marker": {"size": 5}} for trace in data],
        320,
        xaxis=theme.axis("sampling time (s)", **theme.log_ticks(Ts / 10, Ts * 10)),
        yaxis=theme.axis("gain (no unit)", **theme.log_ticks(min(gains), max(gains))),
        shapes=[theme.rule(Ts)],
        annotations=[theme.label(" yours", float(np.log10(Ts)), 1, yref="paper", xanchor="left")],
    )
