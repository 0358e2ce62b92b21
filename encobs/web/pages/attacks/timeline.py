"""The attack timeline: a lane a sensor, and a bar an attack. `assets/js/timeline.js` drags them."""

import math
from typing import Any

from dash import html

from encobs.common.notation import short
from encobs.observers import design_of
from encobs.scenario.attack import KINDS, Attack
from encobs.scenario.model import Scenario
from encobs.web.kit import ui

_ROW_PX = 30
_TICKS = 5


def _percent(steps: float, scenario: Scenario) -> str:
    return f"{100 * steps / scenario.steps:.4f}%"


def _when(scenario: Scenario, step: int, stride: int) -> str:
    times = scenario.times
    return times.brief(step, stride) if times.is_own else f"{short(step * times.Ts, 4)} s"


def _ruler(scenario: Scenario) -> Any:
    rough = max(scenario.steps / _TICKS, 1)
    decade = 10 ** math.floor(math.log10(rough))
    stride = decade * next(factor for factor in (1, 2, 5, 10) if factor * decade >= rough)
    ticks = [
        html.Span(
            [_when(scenario, step, stride), html.Br(), f"step {step}"],
            style={"left": _percent(step, scenario)},
        )
        for step in range(0, math.ceil(0.88 * scenario.steps), stride)
    ]
    smallest = html.Span("Smallest bias that alarms", className="lane-bias")
    return ui.box("lane ruler", html.Span("Sensor"), html.Div(ticks), smallest)


def _bar(
    scenario: Scenario, index: int, attack: Attack, sensor: int, row: int, is_selected: bool
) -> Any:
    left, title = min(attack.start, scenario.steps - 1), KINDS[attack.kind].title
    span, width = f"{attack.start}–{attack.stop - 1}", min(attack.stop, scenario.steps) - left
    about = f"Attack {index + 1}, {title}, sensor {sensor}, steps {span}"
    edges = [html.I(**ui.attributes(data_edge=edge)) for edge in ("start", "stop")]
    return html.Button(
        [edges[0], html.Span(f"{title} · {span}"), edges[1]],
        id={"bar": index, "lane": sensor},
        className="attack-bar repeats"
        + " dropout" * (not attack.is_lie)
        + " disabled" * (not attack.enabled),
        style={
            "--left": _percent(left, scenario),
            "--width": _percent(width, scenario),
            "top": 4 + row * _ROW_PX,
        },
        title=about,
        **ui.attributes(aria_label=about, aria_pressed=is_selected, data_index=index),
    )


def _track(scenario: Scenario, sensor: int, selected: int) -> Any:
    here = [(i, a) for i, a in enumerate(scenario.attacks) if sensor in a.sensors]
    ends: list[int] = []
    bars = {}
    for index, attack in sorted(here, key=lambda entry: entry[1].start):
        row = next((row for row, end in enumerate(ends) if end <= attack.start), len(ends))
        ends[row : row + 1] = [attack.stop]
        bars[index] = _bar(scenario, index, attack, sensor, row, index == selected)
    style = {"height": 6 + max(len(ends), 1) * _ROW_PX}
    data = ui.attributes(data_sensor=sensor, data_steps=scenario.steps)
    return ui.box("track", *(bars[index] for index in sorted(bars)), style=style, **data)


def timeline(scenario: Scenario, selected: int) -> list[Any]:
    plant, found = scenario.plant, design_of(scenario).sensitivity
    units, lanes = plant.units_of_sensors, []
    for sensor, (name, unit) in enumerate(zip(plant.sensors, units, strict=True), 1):
        label: list[Any] = [html.B(sensor), name + " (trusted)" * (sensor in plant.trusted)]
        smallest = found.in_words(found.step, sensor - 1, unit)
        lanes.append(
            ui.box(
                "lane",
                html.Span(label, className="lane-name", title=name),
                _track(scenario, sensor, selected),
                html.Span(smallest, className="lane-bias"),
            )
        )
    return [_ruler(scenario), *lanes]
