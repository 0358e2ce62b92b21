"""A sweep's metrics as curves and heat maps. Each point carries the index of its row."""

import numpy as np

from encobs.common.notation import short
from encobs.outcomes.words import damage_unit
from encobs.scenario.axes import axis_title
from encobs.scenario.plant import Plant
from encobs.sweeps.measures import METRICS
from encobs.sweeps.sweep import Sweep
from encobs.web.plotting import theme
from encobs.web.plotting.theme import ACCENT, Figure

TITLES = {
    "detection_rate": ("Detection rate", "attacks detected (%)"),
    "mean_delay": ("Delay", "mean delay (steps)"),
    "false_alarm_rate": ("False alarms", "runs with a false alarm (%)"),
    "undetected_damage": ("Undetected {}", "before any alarm ({})"),
    "damage": ("Damage to the plant", "largest ({})"),
    "limit_rate": ("Past a limit", "runs that pass a limit (%)"),
}
_GOOD, _MIDDLE, _BAD = "rgba(47,127,230,0.55)", "rgba(125,136,153,0.15)", "rgba(217,142,4,0.85)"
_PERCENT = [-5, 115]


def good_points(sweep: Sweep) -> list[int]:
    """The rows that catch every attack with no false alarm."""
    rows = enumerate(sweep.rows)
    return [i for i, row in rows if row["detection_rate"] == 1 and not row["false_alarm_rate"]]


def _title(metric: str, plant: Plant) -> str:
    return TITLES[metric][1].format(theme.plain(damage_unit(plant), 12))


def harm(plant: Plant) -> str:
    """Unless the controller acts on the estimate, a lie moves only that."""
    return "damage" if plant.is_steered else "estimation error"


def heading(metric: str, plant: Plant) -> str:
    return TITLES[metric][0].format(harm(plant))


def _marks(
    x: np.ndarray, y: np.ndarray, indices: np.ndarray, sweep: Sweep, **style: object
) -> dict:
    good = np.isin(indices, good_points(sweep))
    x, y = (np.broadcast_to(values, good.shape)[good] for values in (x, y))
    marks = {"x": x, "y": y, "customdata": indices[good].tolist(), "mode": "text", "text": "✓"}
    return (
        marks
        | {"textfont": {"size": 15, "color": "#18202c"}, "hoverinfo": "skip", "showlegend": False}
        | style
    )


def _table(sweep: Sweep, metric: str) -> tuple[np.ndarray, np.ndarray]:
    """The metric and each row's index, with a row for each value of the second axis."""
    values = np.array([row[metric] for row in sweep.rows], dtype=float)
    width = len(next(iter(sweep.axes.values())))
    scale = 100 if metric.endswith("rate") else 1
    return scale * values.reshape(width, -1).T, np.arange(len(values)).reshape(width, -1).T


def curves_figure(sweep: Sweep, metric: str, plant: Plant) -> Figure:
    (name, xs), *second = sweep.axes.items()
    values, indices = _table(sweep, metric)
    order, data = np.argsort(xs), []
    for row in range(len(values)):
        label = f"{second[0][0]} {short(second[0][1][row])}" if second else heading(metric, plant)
        colour = theme.SERIES[row % len(theme.SERIES)]
        curve = theme.line(np.array(xs)[order], values[row, order], label, colour)
        data.append(curve | {"mode": "lines+markers", "customdata": indices[row, order].tolist()})
    if metric in METRICS:
        data.append(_marks(np.array(xs), values, indices, sweep, textposition="top center"))
    is_wide = min(xs) > 0 and max(xs) / min(xs) >= 50
    extent = {"range": _PERCENT} if metric.endswith("rate") else {"rangemode": "tozero"}
    ticks = {"dtick": 1} if name == "sensor" and len(xs) <= 12 else {"nticks": 6}
    return theme.figure(
        data,
        300,
        xaxis=theme.axis(
            axis_title(name), **(theme.log_ticks(min(xs), max(xs)) if is_wide else ticks)
        ),
        yaxis=theme.axis(_title(metric, plant), **extent),
        showlegend=1 < len(values) <= 6,
    )


def heat_figure(sweep: Sweep, metric: str, plant: Plant) -> Figure:
    (x_name, xs), (y_name, ys) = sweep.axes.items()
    values, indices = _table(sweep, metric)
    heat = {
        "type": "heatmap",
        "z": values,
        "customdata": indices.tolist(),
        "colorscale": [[0, _GOOD], [0.5, _MIDDLE], [1, _BAD]],
        "reversescale": metric == "detection_rate",
        "xgap": 2,
        "ygap": 2,
        "colorbar": {
            "title": {"text": _title(metric, plant), "side": "right", "font": {"size": 13}}
        }
        | {"thickness": 12, "outlinewidth": 0},
        "hovertemplate": "%{z:.3g}<extra></extra>",
    } | ({"zmin": 0, "zmax": 100} if metric.endswith("rate") else {})

    def ticks(name: str, points: list[float]) -> dict:
        at = list(range(0, len(points), -(-len(points) // 8)))
        texts = [short(points[i], 2) for i in at]
        return theme.axis(
            axis_title(name), tickvals=at, ticktext=texts, showgrid=False, ticks="", fixedrange=True
        )

    marks = _marks(np.arange(len(xs)), np.arange(len(ys))[:, None], indices, sweep)
    return theme.figure(
        [heat, marks][: 1 + (metric in METRICS)],
        320,
        xaxis=ticks(x_name, xs),
        yaxis=ticks(y_name, ys),
    )


def trade_off_figure(sweep: Sweep) -> Figure:
    epsilon = [point["epsilon"] for point in sweep.trade_off]
    styles = (("detection_rate", ACCENT), ("false_alarm_rate", theme.ALARM))
    data = [
        theme.line(epsilon, [100 * p[key] for p in sweep.trade_off], TITLES[key][1][:-4], colour)
        for key, colour in styles
    ]
    low, high = min(epsilon), max(epsilon)
    ticks = theme.log_ticks(low, high) if high > 10 * low else {"nticks": 6}
    return theme.figure(
        data,
        300,
        xaxis=theme.axis(f"threshold ({sweep.residue_unit})", **ticks),
        yaxis=theme.axis("share (%)", range=_PERCENT),
        hovermode="x",
    )


def _thresholded(
    points: list[dict], x: list[float], y: list[float], key: str, **more: object
) -> dict:
    hover = "%{y:.3g} at a threshold of %{customdata:.3g}<extra></extra>"
    curve = {
        "mode": "lines+markers",
        "customdata": [p[key] for p in points],
        "hovertemplate": hover,
    }
    return theme.line(x, y, "", ACCENT) | curve | more


def operating_figure(sweep: Sweep) -> Figure:
    """Detection against false alarms. Under the best threshold both only get worse."""
    rates = [point["detection_rate"] for point in sweep.trade_off]
    points = sweep.trade_off[rates.index(max(rates)) :]
    x, y = ([100 * p[key] for p in points] for key in ("false_alarm_rate", "detection_rate"))
    return theme.figure(
        [_thresholded(points, x, y, "epsilon")],
        300,
        xaxis=theme.axis(TITLES["false_alarm_rate"][1], range=[-4, 104]),
        yaxis=theme.axis(TITLES["detection_rate"][1], range=_PERCENT),
        showlegend=False,
    )


def stealth_figure(sweep: Sweep, plant: Plant) -> Figure:
    data = []
    for is_seen, name, symbol in (
        (True, "measured", "circle"),
        (False, "no false alarm seen: at least this", "triangle-right"),
    ):
        if points := [p for p in sweep.stealth if bool(p["false_alarms"]) == is_seen]:
            x, y = (
                [p[key] for p in points]
                for key in ("time_between_false_alarms", "undetected_damage")
            )
            marker = {"symbol": symbol, "size": 6 if is_seen else 10}
            data.append(_thresholded(points, x, y, "threshold", name=name, marker=marker))
            data[-1] |= {} if is_seen else {"mode": "markers"}
    times = [point["time_between_false_alarms"] for point in sweep.stealth]
    damages = [p["undetected_damage"] for p in sweep.stealth if p["undetected_damage"] > 0]
    is_wide = damages and max(damages) > 50 * min(damages)
    return theme.figure(
        data,
        300,
        xaxis=theme.axis(
            "time between false alarms (s)", **theme.log_ticks(min(times) / 1.5, 1.5 * max(times))
        ),
        yaxis=theme.axis(
            f"{harm(plant)} ({theme.plain(damage_unit(plant), 12)})",
            **(theme.log_ticks(min(damages), max(damages)) if is_wide else {"rangemode": "tozero"}),
        ),
        showlegend=True,
    )
