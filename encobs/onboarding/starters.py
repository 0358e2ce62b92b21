"""Sensible first values, sized to the scenario: an attack of each kind, and sweep ranges."""

from typing import Any

import numpy as np

from encobs.common.errors import InputError
from encobs.design.base import Design
from encobs.design.experiment import experiment_of
from encobs.design.rounding import round_up
from encobs.observers import design_of, kind_of
from encobs.scenario.attack import KINDS
from encobs.scenario.axes import CONSTANT, changes_for
from encobs.scenario.model import Scenario
from encobs.tuning.cheapest import tune

_WATCHED_STEPS = 240


def noticeable_size(design: Design, sensor: int) -> float:
    """Several times the smallest bias that trips the alarm, and visible beside the reading."""
    found = design.sensitivity
    smallest = (found.step if design.forgets else found.sudden)[sensor - 1]
    reading = float(np.abs(design.experiment.trajectory.y[:, sensor - 1]).max())
    wanted = max(4 * smallest if np.isfinite(smallest) else 0.0, 0.3 * reading)
    return float(round_up(min(wanted, 1e30) or 1.0))


def starter_attack(design: Design, kind: str, window: dict[str, Any]) -> dict[str, Any]:
    """`window` gives sensors, start and stop, and any other fields to keep."""
    if (size := window.get("amplitude")) is None:
        size = noticeable_size(design, window["sensors"][0])
    start = max(window["start"], int(kind == "replay"))
    length = window["stop"] - window["start"]
    defaults = {
        "amplitude": size,
        "period": max(4, length // 3),
        "value": 0.0,
        "delay": max(1, min(5, start)),
        "source": max(0, start - length),
        "factor": 1.5,
        "values": [0.0, size, size / 2, -size / 2, 0.0],
        "amount": "1",
    }
    via = window.get("via", "sensor")
    return {
        "kind": kind,
        "sensors": window["sensors"],
        "start": start,
        "stop": start + length,
        "via": {("integer", "sensor"): "ciphertext", ("dropout", via): "sensor"}.get(
            (kind, via), via
        ),
        "enabled": window.get("enabled", True),
    } | {name: defaults[name] for name in KINDS[kind].required}


def with_noise(scenario: Scenario, share: float) -> Scenario:
    """Gaussian: that share of each reading's size, and a tenth of it of each state's, a step."""
    sizes = experiment_of(scenario).sizes
    levels = {"sensor_noise": share * sizes.sensors, "disturbance": share / 10 * sizes.states}
    changes = {f"plant.{name}": [float(f"{v:.2g}") for v in row] for name, row in levels.items()}
    return scenario.edit({**changes, "plant.noise_shape": "gaussian"})


def watchable(scenario: Scenario, noise: float) -> Scenario:
    """A bare model, made into a run in which something happens. With noise it gets the Kalman
    observer."""
    scenario = scenario.edit({"steps": _WATCHED_STEPS})
    if scenario.plant.m:
        sizes = experiment_of(scenario).sizes.inputs
        amplitude = [float(round_up(0.3 * size)) for size in sizes]
        sine = {"kind": "sine", "amplitude": amplitude, "period": _WATCHED_STEPS // 3}
        scenario = scenario.edit({"plant.excitation": sine})
    if noise:
        scenario = with_noise(scenario, noise).edit({"observer.kind": "kalman"})
    design = design_of(tune(scenario.edit({"parameters.epsilon": None})))
    if not scenario.plant.k:  # any lie would break the guarantee's assumption
        return design.scenario
    shares, plant = design.sensitivity.step / design.experiment.sizes.sensors, scenario.plant
    sensor = min(range(plant.p), key=lambda i: (i in plant.trusted_indices, shares[i]))
    size = noticeable_size(design, sensor + 1)
    window = {"start": _WATCHED_STEPS // 3, "stop": _WATCHED_STEPS // 2}
    bias = {"kind": "bias", "sensors": [sensor + 1], "amplitude": size, **window}
    return design.scenario.edit({"attacks": [bias]})


def sweep_suggestions(scenario: Scenario) -> dict[str, str]:
    """For each thing that this scenario can vary, a range in which something changes."""
    design, plant = design_of(scenario), scenario.plant
    settings = design.settings
    sized = [attack for _, attack in scenario.active_attacks if attack.amplitude is not None]
    smallest = design.sensitivity.step[sized[0].columns[0]] if sized else 1.0
    threshold, bearable = kind_of(design).varying.sweep_centres(design)

    def around(value: float, below: float, above: float, count: int) -> str:
        return f"{value / below:.1g}:{value * above:.1g}:{count}:log"

    ranges = {
        "amplitude": around(smallest if np.isfinite(smallest) else 1.0, 4, 4, 8),
        "epsilon": around(threshold, 30, 30, 8),
        "rate": "1e-9:0.01:8:log",
        "noise": around(bearable, 5, 10, 5),
        "mismatch": "1e-4:0.3:8:log",
        "sensor": f"1:{plant.p}:{plant.p}",
        "s1": f"{float(settings.s1):.1g}:0.1:8:log",
        "s2": f"{float(settings.s2):.1g}:0.1:8:log",
        "Ts": around(plant.Ts, 3, 3, 7),
    }
    for name, value in (plant.constants or {}).items():
        ranges[CONSTANT + name] = f"{value / 2:.3g}:{value * 2 or 1:.3g}:7"
    for name in list(ranges):
        try:
            changes_for(scenario, name, 1)
        except InputError:
            del ranges[name]
    return ranges
