"""A small picture of the plant. It is drawn once, and moves by the CSS variables that the player
sets for each signal i: `--x{i}` and `--e{i}`, the truth and the estimate as shares of its scale,
`--o{i}`, which is 1 past its limit, and `--t{i}`, its value as text."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from dash import html

from encobs.design.base import Design
from encobs.scenario import gallery
from encobs.simulation.trace import Trace
from encobs.web.kit import ui
from encobs.web.parts.story import state_that_matters

_MOST_GAUGES = 5
_ZEROS = {
    "tanks": "0 is the operating level.",
    "platoon": "0 is the set gap.",
    "jet": "0 is level flight.",
}
_PICTURES = {
    "three_inertia": "drive",
    "noisy_tank": "tanks",
    "vehicle_platoon": "platoon",
    "pendulum": "pendulum",
    "afti_f16": "jet",
}
_DRAWN = {
    "drive": slice(0, 6, 2),
    "platoon": slice(3),
    "pendulum": slice(0, 4, 2),
    "jet": slice(1, 4, 2),
}


@dataclass(frozen=True)
class Signal:
    index: int
    name: str
    unit: str
    scale: float  # its limit, or else a little more than its usual size
    is_limited: bool

    def part(self, kind: str, *children: Any) -> Any:
        style = {f"--{letter}": f"var(--{letter}{self.index})" for letter in "xeot"}
        kind += " limited" * self.is_limited
        return ui.box(f"moving {kind}", *children, style=style | {"--scale": f"{self.scale:.4g}"})

    def label(self) -> Any:
        value = html.Span(self.unit, className="value")
        return html.P([html.Span(self.name), value], className="reading")


def _signals(design: Design) -> list[Signal]:
    """A log has no true state, so its readings are shown."""
    plant, sizes = design.scenario.plant, design.experiment.sizes
    names, units, usual, limits = plant.states, plant.state_units, sizes.states, plant.safe_sizes
    if design.scenario.recording:
        names, units, usual = plant.sensors, plant.sensor_units, sizes.sensors
        limits = np.full(plant.p, np.inf)
    scales = np.where(limits < np.inf, limits, 1.2 * usual)
    return [
        Signal(i, name, units[i] if units else "", float(scales[i]), bool(limits[i] < np.inf))
        for i, name in enumerate(names)
    ]


def _kind(design: Design) -> str:
    """A plant is known by its states' names, so that it keeps its picture when it is edited."""
    names = None if design.scenario.recording else design.scenario.plant.states
    return next(
        (k for name, k in _PICTURES.items() if gallery.example(name).plant.states == names),
        "gauges",
    )


def shown_signals(design: Design, trace: Trace, signal: int | None = None) -> list[Signal]:
    """Among gauges, those with limits have their places, and the state that matters or a log's
    chosen `signal`."""
    signals, m = _signals(design), design.scenario.plant.m
    first = state_that_matters(design, trace) if signal is None else signal - m
    if (kind := _kind(design)) != "gauges":
        alike = signals[_DRAWN.get(kind, slice(None))]
        common = max(signal.scale for signal in alike)
        return [signal if signal.is_limited else replace(signal, scale=common) for signal in alike]
    ranked = sorted(signals, key=lambda signal: (signal.index != first, not signal.is_limited))
    return sorted(ranked[:_MOST_GAUGES], key=lambda signal: signal.index)


def _marks() -> list[Any]:
    return [html.I(className="truth"), html.I(className="belief")]


def _platoon(gaps: list[Signal]) -> list[Any]:
    cars = [ui.box("car", html.Span(number)) for number in range(1, 5)]
    between = [gap.part("gap", ui.box("space", html.I(className="belief"))) for gap in gaps]
    road = [part for pair in zip(cars, [*between, None], strict=True) for part in pair]
    return [ui.box("road", *road), _labels(gaps)]


def _pendulum(signals: list[Signal]) -> list[Any]:
    position, angle = signals
    carts = [
        position.part(f"cart {whose}", angle.part("", html.I(className="rod")))
        for whose in ("told", "real")
    ]
    return [ui.box("rail", *carts), _labels(signals)]


def _jet(signals: list[Signal]) -> list[Any]:
    """The air meets it at its pitch less its angle of attack."""
    attack, pitch = signals
    air = ui.box("pitched", attack.part("", html.I(className="air")))
    return [pitch.part("sky", *_marks()[::-1], air), _labels(signals)]


def _labels(signals: list[Signal]) -> Any:
    return ui.box("labels", *(signal.part("", signal.label()) for signal in signals))


def drawing(design: Design, trace: Trace, chosen: int | None = None) -> Any:
    kind, signals = _kind(design), shown_signals(design, trace, chosen)
    if scene := {"platoon": _platoon, "pendulum": _pendulum, "jet": _jet}.get(kind):
        parts = scene(signals)
    else:
        piece, shape = {"drive": ("inertia", "disc"), "tanks": ("tank", "vessel")}.get(
            kind, ("gauge", "meter")
        )
        parts = [s.part(piece, s.label(), ui.box(shape, *_marks())) for s in signals]
    belief = "what the controller is told" if design.scenario.plant.is_steered else "estimate"
    other = "falsified" if design.scenario.lies else "expected"
    truth, belief = ("logged", other) if design.scenario.recording else ("true", belief)
    key = [html.Span(truth, className="truth"), html.Span(belief, className="belief")]
    if kind not in ("platoon", "jet") and any(signal.is_limited for signal in signals):
        key.append(html.Span("limit", className="limit"))
    if kind == "gauges" and (count := len(_signals(design))) > len(signals):
        parts.append(ui.hint(f"{len(signals)} of {count} are shown."))
    is_shifted = design.scenario.recording and design.scenario.recording.operating_point
    described = ui.attributes(role="img", aria_label="The plant at the cursor")
    return ui.box(
        f"drawn {design.scenario.plant.feedback}",
        ui.box(f"picture {kind}", *parts, **described),
        html.P(
            [*key, "The middle is the operating point." if is_shifted else _ZEROS.get(kind)],
            className="picture-key",
        ),
    )
