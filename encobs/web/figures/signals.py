"""Runs against time: the replay's main figure, and the attack preview."""

from typing import Any

import numpy as np

from encobs.arrays import Floats
from encobs.crypto.security import is_insecure
from encobs.design.settings import Settings
from encobs.notation import short
from encobs.observers import kind_of
from encobs.scenario.model import Scenario
from encobs.simulation.summary import episodes
from encobs.simulation.trace import Signals, Trace
from encobs.web.figures import theme
from encobs.web.figures.theme import ACCENT, ALARM, ATTACK, NEUTRAL, SECOND, THIRD, Figure
from encobs.web.figures.thinning import kept_steps, merged

_ATTACK_DASHES = ("solid", "dot", "dash", "dashdot")
_MOST_SENSORS = 8
_DECADES_BELOW_THRESHOLD = 7


class TimePlot:
    """Panels on one time axis, with attacks and alarms shaded."""

    def __init__(
        self, scenario: Scenario, titles: list[str], shares: list[float], window: slice
    ) -> None:
        self._scenario, self._window = scenario, window
        self._ticks = 6 if max(shares) > 1 else 4
        self.data: list[dict[str, Any]] = []
        self.layout = theme.stacked(titles, shares, 0.12 / max(len(titles), 3))
        Ts = scenario.plant.Ts
        span = [-0.5 * Ts, (scenario.steps - 0.5) * Ts]
        self.layout |= {
            "xaxis": theme.axis("time (s)", range=span, anchor=theme.panel(len(titles))),
            "shapes": [],
            "annotations": [],
            "hovermode": "x",
            "uirevision": str(span),
        }
        if is_insecure(Settings.of(scenario.parameters).lwe):
            mark = {"xref": "paper", "yref": "paper", "font": {"size": 22}, "opacity": 0.4}
            self.layout["annotations"].append(theme.label("insecure parameters", 0.5, 0.5, **mark))

    def add(
        self, panel: int, values: Floats, name: str, colour: str, Ts: float = 0, **style: Any
    ) -> None:
        steps = kept_steps(values, self._window)
        named = any(trace["name"] == name for trace in self.data)
        style = {"showlegend": not named, "legendgroup": name, "customdata": steps, **style}
        times = steps * (Ts or self._scenario.plant.Ts)
        hover = "%{y:.4g} at step %{customdata}"
        self.data.append(
            theme.line(times, values[steps], name, colour, yaxis=theme.panel(panel), **style)
            | {"hovertemplate": hover}
        )

    def limit(self, panel: int, values: Floats, name: str, is_log: bool) -> None:
        """A threshold or a bound, which steps down when warm-up ends."""
        Ts, drop = self._scenario.plant.Ts, int((values == values[0]).sum())
        ends = np.array([0, drop, len(values)]) - 0.5
        levels = [values[0], values[-1], values[-1]]
        style: dict[str, Any] = {"shape": "hv", "showlegend": False, "yaxis": theme.panel(panel)}
        self.data.append(
            theme.line(ends * Ts, levels, name, NEUTRAL, "dash", 1.6, hoverinfo="skip", **style)
        )
        has_warm_up = drop < len(values)
        texts = [(name, min(drop / self._scenario.steps, 0.6) * has_warm_up, values[-1])]
        if has_warm_up:
            texts.append(("warm-up", 0, values[0]))
        place = {"xref": "paper", "yref": theme.panel(panel), "xanchor": "left", "xshift": 6}
        for text, x, y in texts:
            height = float(np.log10(y)) if is_log else float(y)
            mark = theme.label(f"{text} {short(y)}", x, height, yanchor="bottom", **place)
            self.layout["annotations"].append(mark)

    def logarithmic(self, panel: int, limit: Floats, *series: Floats) -> float:
        """Set the panel's range, and return its floor, to which smaller values are lifted."""
        values = np.concatenate([limit, *(values[1:] for values in series)])  # r(0) is near 0
        values = values[np.isfinite(values) & (values > 0)]
        floor = max(float(values.min()), limit[-1] * 10.0**-_DECADES_BELOW_THRESHOLD)
        low, high = np.log10(min(floor, limit[-1] / 30)) - 0.3, np.log10(values.max())
        key = theme.panel(panel).replace("y", "yaxis")
        span = [low, high + 0.16 * (high - low)]
        self.layout[key] |= theme.log_ticks(10**low, 10**high, self._ticks) | {"range": span}
        return float(10**low)

    def shade(self, spans: Any, name: str, colour: str, panels: tuple[int, ...]) -> None:
        """The outline keeps a one-step span visible however long the run."""
        Ts = self._scenario.plant.Ts
        self.data += [theme.swatch(name, colour)] if spans else []
        for first, last in merged(spans, self._scenario.steps):
            for panel in panels:
                is_thin = last - first < self._scenario.steps / 200
                self.layout["shapes"].append(
                    {
                        "type": "rect",
                        "x0": (first - 0.5) * Ts,
                        "x1": (last + 0.5) * Ts,
                        "yref": f"{theme.panel(panel)} domain",
                        "y0": 0,
                        "y1": 1,
                        "fillcolor": colour,
                        "opacity": 0.5 if is_thin else 0.15,
                        "line": {"color": colour, "width": 2 if is_thin else 0},
                        "layer": "below",
                        "name": name,
                    }
                )

    def shade_events(self, signals: Signals, attack_panel: int, *alarm_panels: int) -> None:
        windows = [(a.start, a.stop - 1) for _, a in self._scenario.active_attacks]
        self.shade(windows, "attack", ATTACK, (attack_panel,))
        gaps = episodes(signals.filled | signals.unsettled)
        self.shade(gaps, "filled, or settling after a gap", NEUTRAL, (attack_panel, *alarm_panels))
        self.shade(episodes(signals.alarm), "alarm", ALARM, alarm_panels)
        only_key_holder = episodes(signals.keyholder_alarm & ~signals.alarm)
        self.shade(only_key_holder, "key holder's alarm only", THIRD, alarm_panels)

    def figure(self, height: int, right: int = 12) -> Figure:
        """The margins are fixed, so that a page can lay a curtain over the panels."""
        for name in self.layout:
            if name.startswith("yaxis"):
                self.layout[name] |= {"automargin": False}
        margin = {"l": 84, "r": right, "t": 44, "b": 46}
        return theme.figure(self.data, height, margin=margin, **self.layout)


def attacked_sensors(scenario: Scenario) -> list[int]:
    """Counting from 0."""
    return sorted({column for _, attack in scenario.active_attacks for column in attack.columns})


def _titles(scenario: Scenario) -> tuple[str, str]:
    """Of the residue's panel, and of the error's. States with bounds of their own have no common
    unit, so each error is shown over its bound."""
    kind = kind_of(scenario)
    error = (
        "estimation error<br>(state units)" if kind.HAS_ONE_BOUND else "worst error<br>÷ its bound"
    )
    return f"residue<br>({kind.RESIDUE_UNIT})", error


def _error(scenario: Scenario, signals: Signals) -> Floats:
    return signals.error if kind_of(scenario).HAS_ONE_BOUND else signals.bound_share


def _residue_and_error(
    scenario: Scenario,
    plot: TimePlot,
    signals: Signals,
    is_log: bool,
    extra: list[tuple[int, Floats, str, dict]],
) -> None:
    """Panels 2 and 3. `extra` has a panel, values, a name and a style for each further line."""
    bound = signals.error_bound if kind_of(scenario).HAS_ONE_BOUND else np.ones(len(signals.step))
    lines = [
        *extra,
        (2, signals.residue, "residue", {"colour": ACCENT, "width": 2.4, "showlegend": False}),
        (
            3,
            _error(scenario, signals),
            "error",
            {"colour": ACCENT, "width": 2.4, "showlegend": False},
        ),
    ]
    for panel, limit, name in (
        (2, signals.threshold, "threshold"),
        (3, bound, "bound"),
    ):
        here = [entry for entry in lines if entry[0] == panel and np.isfinite(entry[1]).any()]
        if panel == 3 and not here:
            continue
        floor = plot.logarithmic(panel, limit, *(entry[1] for entry in here)) if is_log else -np.inf
        plot.limit(panel, limit, name, is_log)
        for _, values, label, style in here:
            plot.add(panel, np.maximum(values, floor), label, **style)


def replay_figure(
    scenario: Scenario,
    trace: Trace,
    is_log: bool = True,
    pinned: tuple[Scenario, Trace] | None = None,
    window: slice = slice(None),
) -> Figure:
    plant, recorded = scenario.plant, scenario.recording is not None
    residue, error = _titles(scenario)
    titles = [
        "attack<br>(sensor units)",
        residue,
        "estimate<br>(state units)" if recorded else error,
    ]
    plot = TimePlot(scenario, titles, [0.55, 1.15, 1], window)
    sensors = attacked_sensors(scenario)
    for index, sensor in enumerate(sensors[:_MOST_SENSORS]):
        style: dict[str, Any] = {
            "shape": "hvh",
            "dash": _ATTACK_DASHES[index % 4],
            "showlegend": 1 < len(sensors) <= 4,
        }
        plot.add(1, trace.attack[:, sensor], f"sensor {sensor + 1}", ATTACK, **style)
    if not sensors:
        plot.add(1, np.zeros(len(trace)), "no attack", NEUTRAL, showlegend=False)
    extra: list[tuple[int, Floats, str, dict]] = []
    if (trace.keyholder_alarm & ~trace.alarm).any() or (
        np.isnan(trace.residue) & ~np.isnan(trace.keyholder_residue)
    ).any():
        style = {"colour": THIRD, "dash": "dot", "width": 1.6}
        extra.append((2, trace.keyholder_residue, "key holder's residue", style))
    if (trace.safe_estimate != trace.estimate).any():
        safe = trace.safe_error if kind_of(scenario).HAS_ONE_BOUND else trace.safe_share
        extra.append((3, safe, "error without the suspects", {"colour": SECOND}))
    if pinned:
        style = {"colour": NEUTRAL, "width": 1.6, "Ts": pinned[0].plant.Ts}
        extra += [
            (2, pinned[1].residue, "pinned", style),
            (3, _error(scenario, pinned[1]), "pinned", style),
        ]
        if (pinned[1].attack != 0).any():
            strongest = np.abs(pinned[1].attack).max(axis=0).argmax()
            plot.add(1, pinned[1].attack[:, strongest], "pinned", shape="hvh", **style)
    _residue_and_error(scenario, plot, trace, is_log, extra)
    if recorded:
        for index, (name, colour) in enumerate(zip(plant.states, theme.SERIES, strict=False)):
            estimate = np.where(trace.unsettled, np.nan, trace.estimate[:, index])
            plot.add(3, estimate, theme.plain(name), colour, width=1.6)
    plot.shade_events(trace, 1, 2, 3)
    return plot.figure(510)


def preview_figure(scenario: Scenario, signals: Signals, sensor: int) -> Figure:
    plant, recorded = scenario.plant, scenario.recording is not None
    unit = plant.sensor_units[sensor] if plant.sensor_units else ""
    titles = [f"sensor {sensor + 1}<br>({theme.plain(unit, 12) or 'sensor units'})"]
    titles += _titles(scenario)[: 2 - recorded]
    plot = TimePlot(scenario, titles, [1] * len(titles), slice(None))
    true = signals.true_reading[:, sensor]
    plot.add(1, true + signals.attack[:, sensor], "falsified reading", ATTACK)
    plot.add(1, true, "true reading", ACCENT)
    _residue_and_error(scenario, plot, signals, True, [])
    plot.shade_events(signals, 1, *range(2, len(titles) + 1))
    return plot.figure(theme.BLANK["layout"]["height"])
