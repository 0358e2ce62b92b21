"""The things that a sweep can vary."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from encobs.common import limits
from encobs.common.errors import InputError, excerpt
from encobs.scenario.fields import real, suggest, whole
from encobs.scenario.model import Scenario

AXES = {
    "amplitude": "attack size",
    "sensor": "attacked sensor",
    "epsilon": "threshold ε",
    "rate": "false alarms asked, a step",
    "noise": "sensor noise",
    "mismatch": "model mismatch (share)",
    "s1": "matrix scale s₁",
    "s2": "signal scale s₂",
    "Ts": "sampling time (s)",
}
_PATHS = {
    "epsilon": "parameters.epsilon",
    "rate": "observer.false_alarm_rate",
    "noise": "plant.sensor_noise",
    "mismatch": "plant.mismatch",
    "s1": "parameters.s1",
    "s2": "parameters.s2",
    "Ts": "plant.Ts",
}
CONSTANT = "constants."  # before a constant's name, which might else be one of the above
_OWNERS = {"epsilon": "deadbeat", "rate": "kalman"}


def axis_title(name: str) -> str:
    return AXES.get(name) or f"constant {name.removeprefix(CONSTANT)}"


def parse_values(text: str) -> list[float]:
    """`0.01, 0.02, 0.05`, or `FROM:TO:COUNT`, or `FROM:TO:COUNT:log`."""
    parts = [part.strip() for part in text.split(":")]
    if len(parts) == 1:
        entries = [entry for entry in re.split(r"[\s,;]+", text) if entry]
        if not 1 <= len(entries) <= limits.SWEEP_VALUES:
            raise InputError(f"give 1 to {limits.SWEEP_VALUES} values, or FROM:TO:COUNT")
        return [real(entry) for entry in entries]
    if len(parts) < 3 or parts[3:] not in ([], ["log"]):
        raise InputError(f"cannot read {excerpt(text)}; write FROM:TO:COUNT or FROM:TO:COUNT:log")
    low, high = real(parts[0]), real(parts[1])
    try:
        count = whole(parts[2], 1, limits.SWEEP_VALUES)
    except InputError as error:
        raise InputError(f"the count {error.reason}") from None
    if parts[3:] and min(low, high) <= 0:
        raise InputError("a logarithmic range needs positive ends")
    values = np.geomspace(low, high, count) if parts[3:] else np.linspace(low, high, count)
    return [float(f"{value:.6g}") for value in values]


def changes_for(scenario: Scenario, name: str, value: float) -> dict[str, object]:
    """`amplitude` sizes every attack that has one, keeping its sign; `sensor` moves them all."""
    constants = [CONSTANT + constant for constant in scenario.plant.constants or ()]
    if name in constants:
        return {f"plant.{name}": value}
    if name not in AXES:
        near = [CONSTANT + name] if CONSTANT + str(name) in constants else [*AXES, *constants]
        raise InputError(f"cannot vary {excerpt(name)}; {suggest(name, near)}")
    if name == "Ts" and (scenario.plant.time == "discrete" or scenario.recording):
        raise InputError("only a continuous, simulated plant can be sampled anew")
    if name in ("noise", "mismatch") and scenario.recording:
        raise InputError(f"a recording brings its own {name}")
    if _OWNERS.get(name, kind := scenario.observer.kind) != kind:
        raise InputError(f"only the {_OWNERS[name]} observer has this; this one is {kind}")
    if name in _PATHS:
        return {_PATHS[name]: value}
    changes: dict[str, object] = {}
    for index, attack in scenario.lies or scenario.active_attacks:
        if name == "sensor":
            changes[f"attacks[{index}].sensors"] = [value]
        elif attack.amplitude is not None:
            changes[f"attacks[{index}].amplitude"] = value * math.copysign(1, attack.amplitude)
    if not changes:
        needed = "an attack with an amplitude" if name == "amplitude" else "an attack"
        raise InputError(f"to vary the {AXES[name]}, the scenario needs {needed}")
    return changes


def grid_points(axes: Mapping[str, Sequence[float]]) -> list[dict[str, float]]:
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def scenario_at(scenario: Scenario, point: Mapping[str, float]) -> Scenario:
    changes: dict[str, object] = {}
    for name, value in point.items():
        changes |= changes_for(scenario, name, value)
    return scenario.edit(changes)
