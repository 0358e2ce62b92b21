"""Panels of a run on one time axis."""

from typing import Any

import numpy as np

from encobs.common.notation import short
from encobs.crypto.security import is_insecure
from encobs.design.settings import Settings
from encobs.numeric.arrays import Floats
from encobs.numeric.spans import episodes
from encobs.outcomes.gaps import absences
from encobs.scenario.clock import Times
from encobs.scenario.model import Scenario
from encobs.simulation.trace import Signals
from encobs.web.plotting import theme
from encobs.web.plotting.theme import ALARM, ATTACK, NEUTRAL, THIRD, Figure
from encobs.web.plotting.thinning import kept_steps, merged

_LEGEND_ROW, _DATE_ROW = 19, 16  # pixels
_DECADES_BELOW, _DECADES_ABOVE = 4, 3  # the limit; past those, its crossing would be lost


def _legend(panel: int) -> str:
    return f"legend{panel if panel > 1 else ''}"


def clock_axis(times: Times, first: int, last: int, unit: float = 0) -> dict[str, Any]:
    """For x = step × `unit`, which is the sampling time by default. A log's own clock only labels
    it, so neither a cut in the log nor a change of the clocks breaks the plot."""
    if not times.is_own:
        return theme.axis("step" if unit else "time (s)")
    ticks = times.ticks(first, last)
    return theme.axis(
        f"the log's time {'(s)' if times.kind == 'seconds' else times.zones()}".strip(),
        tickvals=[step * (unit or times.Ts) for step in ticks],
        ticktext=[text.replace("\n", "<br>") for text in ticks.values()],
        tickangle=0,
    )


def time_axis(
    scenario: Scenario, first: int = 0, last: int = -1, unit: float = 0
) -> dict[str, Any]:
    return clock_axis(scenario.times, first, last % scenario.steps, unit)


class TimePlot:
    """Panels on one time axis, with attacks and alarms shaded."""

    def __init__(
        self,
        scenario: Scenario,
        titles: list[str],
        shares: list[float],
        window: slice,
        gap: float = 0,
    ) -> None:
        self._scenario, self._window = scenario, window
        self._is_headed = False
        self._headings: dict[int, tuple[str, int]] = {}  # those above their legends
        self.data: list[dict[str, Any]] = []
        self.layout = theme.stacked(titles, shares, gap or 0.12 / max(len(titles), 3))
        Ts = scenario.plant.Ts
        # A log's zoom is the server's, since its labels and its events go by that.
        first, stop, _ = (window if scenario.recording else slice(None)).indices(scenario.steps)
        span, self._shown = [(first - 0.5) * Ts, (stop - 0.5) * Ts], stop - first
        self.layout |= {
            "xaxis": time_axis(scenario, first, stop - 1)
            | {"range": span, "anchor": theme.panel(len(titles))},
            "shapes": [],
            "annotations": [],
            "hovermode": "closest" if scenario.times.is_own else "x",
            "uirevision": str(span),
        }
        if is_insecure(Settings.of(scenario.parameters).lwe):
            mark = {"xref": "paper", "yref": "paper", "font": {"size": 22}, "opacity": 0.4}
            self.layout["annotations"].append(theme.label("insecure parameters", 0.5, 0.5, **mark))

    def add(
        self, panel: int, values: Floats, name: str, colour: str, Ts: float = 0, **style: Any
    ) -> None:
        steps = kept_steps(values, self._window)
        style = {**self._entry(panel, name), "customdata": steps, **style}
        if not self._is_headed:
            style["legendgroup"] = name
        times = steps * (Ts or self._scenario.plant.Ts)
        hover = "%{y:.4g} at step %{customdata}"
        if self._scenario.times.is_own and not Ts:
            style["text"], hover = self._scenario.times.stamps(steps), f"%{{text}}<br>{hover}"
        self.data.append(
            theme.line(times, values[steps], name, colour, yaxis=theme.panel(panel), **style)
            | {"hovertemplate": hover}
        )

    def between(self, panel: int, low: Floats, high: Floats, name: str, colour: str) -> None:
        """A band. In a long run it has each stretch's widest."""
        steps = np.union1d(kept_steps(low, self._window), kept_steps(high, self._window))
        steps = steps[np.isfinite(low[steps] + high[steps])]
        edge = np.append(steps, steps[::-1]) * self._scenario.plant.Ts
        style = {"fill": "toself", "fillcolor": f"{colour}38", "hoverinfo": "skip"}
        style |= {"yaxis": theme.panel(panel), **self._entry(panel, name)}
        outline = np.append(low[steps], high[steps][::-1])
        self.data.append(theme.line(edge, outline, name, colour, width=0) | style)

    def axis(self, panel: int) -> dict[str, Any]:
        return self.layout[theme.panel(panel).replace("y", "yaxis")]

    def head(self, panels: list[str], columns: int) -> None:
        """Give each panel a heading, and a legend of its own. With no `columns`, both stand on one
        line. Call it before any line is added."""
        self._is_headed = True
        for panel, heading in enumerate(panels, 1):
            top, text = self.axis(panel)["domain"][1], f"<b>{heading}</b>"
            legend = {"orientation": "h", "x": 0, "y": top, "yanchor": "bottom", "bgcolor": "#0000"}
            if columns:
                legend |= {
                    "entrywidth": 1 / columns - 0.01,
                    "entrywidthmode": "fraction",
                    "font": {"size": 11},
                }
                self._headings[panel] = text, columns
            else:
                legend["title"] = {"text": text, "side": "left", "font": {"size": 13}}
                legend |= {"font": {"size": 11.5}, "y": top - 0.006}
            self.axis(panel)["title"]["font"] = self.axis(panel)["tickfont"] = {"size": 11}
            self.layout[_legend(panel)] = legend

    def _entry(self, panel: int, name: str) -> dict[str, Any]:
        """Each name stands once in its legend."""
        legend = _legend(panel if self._is_headed else 1)
        is_known = any(t["name"] == name and t["legend"] == legend for t in self.data)
        return {"legend": legend, "showlegend": not is_known}

    def level(self, panel: int, ends: list[int], values: list[float], name: str) -> None:
        """A threshold, a bound or a limit. `ends` are steps."""
        times = (np.array(ends) - 0.5) * self._scenario.plant.Ts
        style = {"shape": "hv", "yaxis": theme.panel(panel), **self._entry(panel, name)}
        self.data.append(
            theme.line(times, values, name, NEUTRAL, "dash", 2.2, hoverinfo="skip", **style)
        )

    def limit(self, panel: int, values: Floats, name: str) -> None:
        """It may step down when warm-up ends."""
        drop = int((values == values[0]).sum())
        ends = [0, drop if drop < len(values) else 0, self._scenario.steps]
        label = name if values[-1] == 1 else f"{name} {short(values[-1])}"
        self.level(panel, ends, [values[0], values[-1], values[-1]], label)

    def scale(self, panel: int, limit: float, settled: list[Floats], is_log: bool) -> float:
        """Set the panel's range for the time after warm-up. Smaller values than the one returned
        are to be lifted to it."""
        values = np.concatenate([[limit], *settled])
        values = values[np.isfinite(values) & (values > 0)]
        if not is_log:
            top = 1.15 * min(values.max(), 30 * limit)
            self.axis(panel)["range"] = [-0.04 * top, top]
            return -np.inf
        floor = min(max(values.min(), limit * 10.0**-_DECADES_BELOW), limit / 5)
        low, high = np.log10([floor, min(values.max(), limit * 10.0**_DECADES_ABOVE)])
        low, high = low - 0.04 * (high - low), high + 0.12 * (high - low)
        self.axis(panel).update(theme.log_ticks(10**low, 10**high, 3), range=[low, high])
        return float(floor)

    def span(self, panel: int, series: list[Floats], widest: float) -> None:
        """A linear range that holds these, as far as ±`widest`."""
        values = np.concatenate(series)
        if (values := np.clip(values[np.isfinite(values)], -widest, widest)).size:
            margin = 0.08 * (np.ptp(values) or np.abs(values).max() or 1.0)
            self.axis(panel).update(range=[values.min() - margin, values.max() + margin], nticks=4)

    def shade(self, spans: Any, name: str, colour: str, panels: tuple[int, ...]) -> None:
        """The outline keeps a one-step span visible however long the run."""
        Ts = self._scenario.plant.Ts
        self.data += [theme.swatch(name, colour) | self._entry(panels[0], name)] if spans else []
        for first, last in merged(spans, self._shown):
            is_thin = last - first < self._shown / 200
            band = theme.band(
                (first - 0.5) * Ts, (last + 0.5) * Ts, colour, 0.5 if is_thin else 0.15
            )
            band |= {"line": {"color": colour, "width": 2 if is_thin else 0}, "name": name}
            self.layout["shapes"] += [band | {"yref": f"{theme.panel(i)} domain"} for i in panels]

    def shade_events(
        self, signals: Signals, warm_up: int, sensors: list[int], *alarm_panels: int
    ) -> None:
        """The first panel shows these sensors."""
        self.shade([(0, warm_up - 1)], "warm-up", NEUTRAL, alarm_panels[::-1])
        windows = [(a.start, a.stop - 1) for _, a in self._scenario.lies]
        self.shade(windows, "attack", ATTACK, (1,))
        self.shade(episodes(signals.unsettled), "near a gap", NEUTRAL, alarm_panels)
        self.shade(episodes(signals.unfamiliar), "untrained range", theme.UNFAMILIAR, (1,))
        away = [(first, last) for first, last, i in absences(signals) if i in sensors]
        self.shade(away, "offline", NEUTRAL, (1,))
        self.shade(episodes(signals.alarm), "alarm", ALARM, alarm_panels)
        only_key_holder = episodes(signals.keyholder_alarm & ~signals.alarm)
        is_alone = self._scenario.parameters.shows_less and not signals.alarm.any()
        name, colour = ("key holder's alarm", ALARM) if is_alone else ("key holder only", THIRD)
        self.shade(only_key_holder, name, colour, alarm_panels)

    def figure(self, height: int, right: int = 12, left: int = 84, top: int = 44) -> Figure:
        """The margins are fixed, so that a page can lay a curtain over the panels."""
        for panel, (text, columns) in self._headings.items():
            count = sum(t["showlegend"] and t["legend"] == _legend(panel) for t in self.data)
            place = {"xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
            top_edge, rise = self.axis(panel)["domain"][1], 4 + _LEGEND_ROW * -(-count // columns)
            self.layout["annotations"].append(theme.label(text, 0, top_edge, yshift=rise, **place))
        for name in self.layout:
            if name.startswith("yaxis"):
                self.layout[name] |= {"automargin": False}
        date = _DATE_ROW * (self._scenario.times.kind in ("date", "zoned"))
        margin = {
            "l": left,
            "r": right,
            "t": top,
            "b": 40 + date,
            "autoexpand": not self._is_headed,
        }
        return theme.figure(self.data, height + date, margin=margin, **self.layout)
