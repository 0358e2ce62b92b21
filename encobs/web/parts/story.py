"""A run as a story, from the lie to the alarm: the replay's main figure, and the attack preview."""

from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from encobs.common.notation import listed, short
from encobs.design.base import Design
from encobs.design.closed_loop import steering_of
from encobs.numeric.arrays import Floats
from encobs.numeric.spans import episodes
from encobs.observers import kind_of
from encobs.outcomes.comparison import BAND, Comparison
from encobs.outcomes.harm import first_step
from encobs.scenario.model import Scenario
from encobs.simulation.encrypted import entries_of
from encobs.simulation.trace import Signals, Trace, leading_residue
from encobs.web.plotting import theme
from encobs.web.plotting.theme import ACCENT, ATTACK, NEUTRAL, SECOND, THIRD, Figure
from encobs.web.plotting.time_plot import TimePlot

_HEADINGS = {0: 27, 3: 72, 2: 90}  # pixels above each panel, by the legends' columns
_PUSHED_STEPS = 1000
_MOST_DOTS = 1000
_DASHES = ("solid", "dot")
_WIDEST_READING = 30  # times its usual size, unless the lie is larger
_WIDEST_STATE = 2.5  # times its limit


@dataclass(frozen=True)
class View:
    is_log: bool = True
    columns: int = 0  # of each legend, where the plot is too narrow for one line
    window: slice | None = None  # the steps that are zoomed to
    pinned: tuple[Scenario, Trace] | None = None
    signal: int | None = None  # of a log, counting its inputs first
    comparison: Comparison | None = None
    is_server: bool = False  # only what the server has


def attacked_sensors(scenario: Scenario) -> list[int]:
    """Counting from 0, those of the last attack in the list first."""
    attacks = scenario.lies or scenario.active_attacks
    columns = (column for _, attack in attacks[::-1] for column in attack.columns)
    return list(dict.fromkeys(columns))


def state_that_matters(design: Design, signals: Signals) -> int:
    """The first to pass its limit, or the one that the lie pushes most towards its limit. Without
    limits it is the one that the attacked sensor reads most."""
    limits = design.scenario.plant.safe_sizes
    shares = (np.abs(signals.state) / limits)[design.warm_up :]
    if (step := first_step((shares > 1).any(axis=1))) is not None:
        return int(shares[step].argmax())
    starts = [attack.start for _, attack in design.scenario.lies]
    if (steering := steering_of(design.experiment)) and starts and limits.min() < np.inf:
        errors = (signals.estimate - signals.state)[max(min(starts), design.warm_up) :][
            :_PUSHED_STEPS
        ]
        moved = np.array(list(accumulate(errors, steering.after, initial=0 * steering.weights)))
        if (pushed := np.abs(moved).max(axis=0) * steering.weights).any():
            return int(pushed.argmax())
    sensor = [*attacked_sensors(design.scenario), 0][0]
    read = np.abs(design.experiment.system.C[sensor]) * design.experiment.sizes.states
    return max(range(len(read)), key=lambda i: (limits[i] < np.inf, read[i]))


class _Story:
    def __init__(
        self, design: Design, signals: Signals, view: View, sensors: list[int], state: int | None
    ) -> None:
        """With a `state`, it gets a panel. A log has no true state, and so no panel of errors. Its
        inputs count as sensors below 0."""
        self._design, self._signals, self._view = design, signals, view
        self._sensors, self._state, plant = sensors, state, design.scenario.plant
        shown = [plant.m + i for i in sensors]
        names = listed([theme.plain(plant.signals[i], 22) for i in shown])
        unit = theme.plain(plant.units_of_signals[shown[0]], 12) or "reading"
        role = "Input" if shown[0] < plant.m else "Sensor" + "s" * (len(shown) > 1)
        panels = {"reading": (f"{role}: {names}", unit)}
        if view.comparison:
            panels["difference"] = "Measured − expected", unit
        if state is not None:
            unit = theme.plain(plant.units_of_states[state], 12) or "state"
            panels["state"] = f"State: {theme.plain(plant.states[state])}", unit
        panels["residue"] = "Residue", kind_of(design).wording.residue_unit
        if not design.scenario.recording:
            panels["error"] = (
                "Estimation error",
                "state units" if kind_of(design).wording.has_one_bound else "error ÷ bound",
            )
        if view.is_server:
            cipher = f"Ciphertext: {names}", "value ÷ q"
            panels = {"reading": cipher, "residue": panels["residue"]}
        self._at = {name: index for index, name in enumerate(panels, 1)}
        self._heading = _HEADINGS[view.columns]
        self._inside = len(panels) * (92 + self._heading) - self._heading
        if not view.columns:
            self._inside = 390
        headings, units = zip(*panels.values(), strict=True)
        shares = [{"reading": 0.85, "residue": 1.1}.get(name, 1.0) for name in panels]
        shares[0] *= 1.4 if design.scenario.recording and state is None else 1
        window, gap = view.window or slice(None), self._heading / self._inside
        self._plot = TimePlot(design.scenario, list(units), shares, window, gap)
        self._plot.head(list(headings), view.columns)

    def figure(self) -> Figure:
        self._as_the_server() if self._view.is_server else self._everything()
        left = 56 if self._view.columns else 60
        return self._plot.figure(self._inside + self._heading + 42, 8, left, self._heading - 2)

    def _as_the_server(self) -> None:
        design, signals, plot = self._design, self._signals, self._plot
        assert isinstance(signals, Trace)
        q, signal = design.settings.lwe.q, design.scenario.plant.m + self._sensors[0]
        # Thinning keeps the extremes, which would make noise look like two lines.
        steps = np.arange(len(signals))[self._view.window or slice(None)]
        steps = steps[:: len(steps) // _MOST_DOTS + 1]
        shares = [entries_of(signals.packet_excerpt[step], q)[signal] / q for step in steps]
        dots = {"mode": "markers", "marker": {"size": 3.5, "color": NEUTRAL}, "hoverinfo": "skip"}
        name = "as it arrives" if len(steps) == len(signals) else "some of those that arrive"
        plot.data.append(theme.line(signals.time[steps], shares, name, NEUTRAL) | dots)
        plot.data[-1] |= {"legend": "legend", "showlegend": True}
        plot.axis(1).update(range=[-0.04, 1.04], dtick=0.5)
        limit = design.public.detector.thresholds(np.arange(design.warm_up + 1))
        name = "server's" if design.public.covered.any() else "none is shown to the server"
        self._against(2, limit, "threshold", [(signals.residue, name, {"colour": ACCENT})], None)
        plot.shade([(0, design.warm_up - 1)], "warm-up", NEUTRAL, (2,))
        plot.shade(episodes(signals.alarm), "alarm", theme.ALARM, (2,))

    def _everything(self) -> None:
        if seen := self._view.comparison:
            self._against_the_expected(seen, self._design.scenario.plant.m + self._sensors[0])
        else:
            self._readings()
        if self._state is not None:
            self._states(self._state)
        self._residue()
        if "error" in self._at:
            self._error()
        judged = [self._at[name] for name in ("residue", "error") if name in self._at]
        self._plot.shade_events(self._signals, self._design.warm_up, self._sensors, *judged)

    def _pinned(self, panel: int, values: Floats, floor: float = -np.inf) -> None:
        assert self._view.pinned
        Ts = self._view.pinned[0].plant.Ts
        self._plot.add(panel, np.maximum(values, floor), "pinned", theme.PINNED, Ts, width=1.4)

    def _against_the_expected(self, seen: Comparison, signal: int) -> None:
        plot, logged, measured = self._plot, seen.logged[:, signal], seen.measured[:, signal]
        expected, band = seen.expected[:, signal], BAND * seen.deviation[:, signal]
        plot.between(1, expected - band, expected + band, "its normal band", SECOND)
        plot.add(1, expected, "expected", SECOND, width=1.3)
        if (is_false := np.abs(measured - logged) > 0).any():
            is_near = np.convolve(is_false, np.ones(3))[1:-1] > 0
            plot.add(1, np.where(is_near, measured, np.nan), "falsified", ATTACK, width=2.6)
        plot.add(1, logged, "logged" if is_false.any() else "measured", ACCENT, width=1.6)
        if np.isnan(measured).any():
            plot.add(
                1,
                np.where(np.isnan(measured), expected, np.nan),
                "missing",
                NEUTRAL,
                **theme.CROSSES,
            )
        window = self._view.window or slice(None)
        shown = [values[window] for values in (logged, measured, expected - band, expected + band)]
        plot.span(1, shown, np.inf)
        # Beside a signal's own motion, its band can be too thin to see.
        panel, difference = self._at["difference"], measured - expected
        plot.between(panel, -band, band, "its normal band", SECOND)
        plot.add(panel, difference, "difference", ACCENT, width=1.3)
        plot.span(panel, [difference[window], -band[window], band[window]], np.inf)

    def _readings(self) -> None:
        scenario, signals, plot = self._design.scenario, self._signals, self._plot
        point, shown, widest = scenario.recording and scenario.recording.operating_point, [], 0.0
        for sensor, dash in zip(self._sensors, _DASHES, strict=False):
            offset = point[scenario.plant.m + sensor] if point else 0.0
            lie = signals.attack[:, sensor]
            true, largest = signals.true_reading[:, sensor] + offset, float(np.abs(lie).max())
            is_missing = signals.missing[:, sensor]
            whose = f" {sensor + 1}" * (len(self._sensors) > 1)
            if largest:
                name = f"falsified{whose}" + f", by up to {short(largest, 2)}" * (
                    not self._view.columns and len(self._sensors) == 1
                )
                is_near = (np.convolve(lie != 0, np.ones(3))[1:-1] > 0) & ~is_missing
                plot.add(
                    1, np.where(is_near, true + lie, np.nan), name, ATTACK, dash=dash, width=2.6
                )
            name = f"{'logged' if scenario.recording else 'true'}{whose}"
            plot.add(1, true, name, ACCENT, dash=dash, width=1.6)
            if is_missing.any():
                plot.add(1, np.where(is_missing, true, np.nan), "missing", NEUTRAL, **theme.CROSSES)
            size = self._design.experiment.sizes.sensors[sensor]
            widest = max(widest, abs(offset) + _WIDEST_READING * size + min(largest, 1e6 * size))
            shown += [true, true + lie]
        plot.span(1, shown, widest)

    def _states(self, state: int) -> None:
        design, signals, plot, panel = self._design, self._signals, self._plot, self._at["state"]
        plant = design.scenario.plant
        is_settled = (signals.step >= design.warm_up) & np.isfinite(signals.keyholder_residue)
        estimate = np.where(is_settled, signals.estimate[:, state], np.nan)
        true, limit = signals.state[:, state], plant.safe_sizes[state]
        if not design.scenario.recording:
            plot.add(panel, true, "true", ACCENT, width=3)
        plot.add(panel, estimate, "estimate", THIRD, width=1.5)
        if isinstance(signals, Trace):
            if (
                differs := (signals.safe_estimate != signals.estimate).any(axis=1)
            ).any() and plant.feedback != "estimate":
                safe = np.where(differs, signals.safe_estimate[:, state], np.nan)
                plot.add(panel, safe, "safe estimate", SECOND, width=1.5)
            if plant.is_steered and design.scenario.active_attacks:
                plot.add(panel, signals.attack_free[:, state], "no attack", NEUTRAL, dash="dot")
        if self._view.pinned and self._view.pinned[0].plant.n == plant.n and plant.is_steered:
            self._pinned(panel, self._view.pinned[1].state[:, state])
        size = design.experiment.sizes.states[state]
        shown, widest = [true, estimate], _WIDEST_READING * size
        if limit < np.inf:
            for side in (limit, -limit):
                plot.level(
                    panel, [0, design.scenario.steps], [side, side], f"limit ±{short(limit)}"
                )
            plot.shade(episodes(np.abs(true) > limit), "exceeded", theme.ALARM, (panel,))
            shown, widest = [*shown, np.array([limit, -limit])], max(_WIDEST_STATE * limit, size)
        plot.span(panel, shown, widest)

    def _against(
        self,
        panel: int,
        limit: Floats,
        name: str,
        lines: list[tuple[Floats, str, dict[str, Any]]],
        pinned: Floats | None,
    ) -> None:
        series = [*(line[0] for line in lines), *([] if pinned is None else [pinned])]
        settled = [values[self._design.warm_up :] for values in series]
        floor = self._plot.scale(panel, limit[-1], settled, self._view.is_log)
        for values, label, style in lines:
            self._plot.add(panel, np.maximum(values, floor), label, **style)
        self._plot.limit(panel, limit, name)
        if pinned is not None:
            self._pinned(panel, pinned, floor)

    def _residue(self) -> None:
        signals, pinned = self._signals, self._view.pinned
        lines = [(signals.residue, "server's", {"colour": ACCENT, "width": 2.2})]
        if (public := self._design.public).view:
            own = signals.keyholder_residue, "key holder's", {"colour": THIRD, "width": 1.8}
            lines = [*lines * bool(public.covered.any()), own]
        elif (signals.keyholder_alarm & ~signals.alarm).any():
            style = {"colour": THIRD, "dash": "dot", "width": 1.6}
            lines.append((signals.keyholder_residue, "key holder's", style))
        steps = np.arange(self._design.warm_up + 1)
        limit = self._design.public.detector.thresholds(steps)
        earlier = leading_residue(pinned[0], pinned[1]) if pinned else None
        self._against(self._at["residue"], limit, "threshold", lines, earlier)

    def _error(self) -> None:
        """States with bounds of their own have no common unit, so each is shown over its bound."""
        design, signals, pinned = self._design, self._signals, self._view.pinned
        is_one = kind_of(design).wording.has_one_bound
        plain, safe = ("error", "safe_error") if is_one else ("bound_share", "safe_share")
        lines = [(getattr(signals, plain), "estimate", {"colour": THIRD, "width": 2})]
        if isinstance(signals, Trace) and (signals.safe_estimate != signals.estimate).any():
            lines += [(getattr(signals, safe), "safe estimate", {"colour": SECOND, "width": 1.5})]
        bound = design.error_bounds(slice(0, design.warm_up + 1))[:, 0] if is_one else np.ones(1)
        earlier = getattr(pinned[1], plain) if pinned else None
        self._against(self._at["error"], bound, "bound", lines, earlier)


def replay_figure(design: Design, trace: Trace, view: View) -> Figure:
    plant, sensors = design.scenario.plant, attacked_sensors(design.scenario)
    if view.signal is not None and (view.comparison or view.signal >= plant.m):
        state = None if plant.is_fitted else state_that_matters(design, trace)
        return _Story(design, trace, view, [view.signal - plant.m], state).figure()
    sensors = sensors or [int(trace.suspects.sum(axis=0).argmax())]
    alike = [i for i in sensors if plant.units_of_sensors[i] == plant.units_of_sensors[sensors[0]]]
    shown = sorted(alike[: 1 if view.columns else len(_DASHES)])
    state = (
        None if plant.is_fitted and design.scenario.recording else state_that_matters(design, trace)
    )
    return _Story(design, trace, view, shown, state).figure()


def preview_figure(design: Design, signals: Signals, sensor: int, columns: int) -> Figure:
    state = state_that_matters(design, signals) if design.scenario.plant.is_steered else None
    return _Story(design, signals, View(columns=columns), [sensor], state).figure()
