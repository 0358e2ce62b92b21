"""The kinds of job. Each reports through `emit(done, total, part)`, which raises to cancel."""

import json
from collections.abc import Callable
from dataclasses import asdict
from itertools import islice
from typing import Any

import numpy as np

from encobs.checks.secrecy import unseen_by_the_server
from encobs.design.base import Design
from encobs.exposure.audit import audit
from encobs.exposure.blur_trade import blur_trade
from encobs.observers import design_of
from encobs.scenario.model import Scenario
from encobs.simulation.encrypted import parts
from encobs.simulation.loop import encrypted_loop
from encobs.simulation.resuming import Resumption
from encobs.sweeps.sweep import sweep
from encobs.tuning.cheapest import tune

Emit = Callable[[int, int, bytes], None]
_TIMED_STEPS = 16


def _replay(scenario: Scenario, options: dict[str, Any], emit: Emit) -> None:
    resumption = Resumption.from_bytes(options["body"]) if options["body"] else None
    for part in parts(design_of(scenario), resumption=resumption):
        emit(int(part.trace.step[-1]) + 1, scenario.steps, part.to_bytes())


def _timing(scenario: Scenario, options: dict[str, Any], emit: Emit) -> None:
    loop, seconds = encrypted_loop(design_of(scenario)), []
    for _ in islice(loop, _TIMED_STEPS):
        seconds.append(loop.engine.seconds)
        emit(len(seconds), _TIMED_STEPS + 1, b"")
    emit(1, 1, json.dumps(np.median(seconds, axis=0).tolist()).encode())


def _caught(design: Design) -> list[list[str]]:
    """For each sensor, the smallest bias that the server catches, and that the key holder does."""
    plant = design.scenario.plant
    reaches = design.servers_sensitivity, design.sensitivity
    return [
        [reach.in_words(reach.step, sensor, unit) for reach in reaches]
        for sensor, unit in enumerate(plant.units_of_sensors)
    ]


def _audit(scenario: Scenario, options: dict[str, Any], emit: Emit) -> None:
    """Under the scenario's `own` disclosure, or another. It is re-tuned if it has to be blurred."""
    wanted = options.get("disclosure")
    if wanted not in ("own", "blurred"):
        scenario = scenario.edit({"parameters.disclosure": "exact"})
    elif wanted == "blurred" and scenario.parameters.disclosure != "blurred":
        scenario = tune(scenario.edit({"parameters.disclosure": "blurred"}))
    design = design_of(scenario)
    result = audit(design, lambda done, total: emit(done, total + 1, b""))
    found = result.to_dict() | {
        "signals": np.hstack([result.readings, result.state]).T.tolist(),
        "guesses": np.hstack([result.guessed_readings, result.reconstruction]).T.tolist(),
        "caught": _caught(design),
        "unseen": unseen_by_the_server(design),
        "warm_up": design.warm_up,
        "parameters": scenario.to_dict()["parameters"],
    }
    emit(1, 1, json.dumps(found).encode())


def _trade(scenario: Scenario, options: dict[str, Any], emit: Emit) -> None:
    points = blur_trade(scenario, lambda done, total: emit(done, total, b""))
    emit(1, 1, json.dumps(points).encode())


def _sweep(scenario: Scenario, options: dict[str, Any], emit: Emit) -> None:
    result = sweep(
        scenario,
        options["vary"],
        options["seeds"],
        encrypted=options["encrypted"],
        scheduler=options["scheduler"],
        progress=lambda done, total: emit(done, total, b""),
    )
    emit(1, 1, json.dumps(asdict(result)).encode())


TASKS = {"replay": _replay, "timing": _timing, "audit": _audit, "trade": _trade, "sweep": _sweep}
