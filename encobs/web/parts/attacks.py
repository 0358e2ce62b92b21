"""Adding, moving and removing attacks."""

from typing import Any

import numpy as np

from encobs import readers
from encobs.common import limits
from encobs.common.errors import InputError
from encobs.common.notation import counted, short
from encobs.design.base import DRIFT_STEPS, Design
from encobs.observers import design_of
from encobs.onboarding.starters import starter_attack
from encobs.scenario.attack import KINDS, Attack
from encobs.scenario.fields import require_option, whole
from encobs.scenario.model import Scenario
from encobs.web.kit import Reply


def attack_at(scenario: Scenario, index: int) -> Attack:
    """A button can outlive its attack by a moment."""
    if index not in range(len(scenario.attacks)):
        raise InputError("that attack is already gone")
    return scenario.attacks[index]


def _with_attacks(scenario: Scenario, attacks: list[Any], selected: int) -> Reply:
    return Reply(scenario.edit({"attacks": attacks}), selected=max(selected, 0))


def _free_start(design: Design, first: int, length: int) -> int:
    """The first step from which an attack of this length, and its alarm, meet no other's."""
    gap = min(design.memory, 50) + 1
    for other in sorted(design.scenario.attacks, key=lambda attack: attack.start):
        if first < other.stop + gap and other.start < first + length + gap:
            first = other.stop + gap
    return first


def _with_room(design: Design, start: int, length: int) -> tuple[Scenario, int]:
    """A simulated run grows, so that the residue is seen to die away. A log cannot."""
    scenario = design.scenario
    if scenario.recording:
        return scenario, min(start, max(scenario.steps - length, 0))
    return scenario.edit({"steps": max(scenario.steps, start + length + design.warm_up + 1)}), start


def add_attack(
    scenario: Scenario,
    kind: str = "bias",
    sensor: int | None = None,
    start: int | None = None,
    amplitude: float | None = None,
) -> Reply:
    """At a given step, as from the replay's cursor, or else where there is room."""
    design, plant = design_of(scenario), scenario.plant
    length = min(max(scenario.steps // 10, 5), 50)
    if start is None:
        start = _free_start(design, design.warm_up + scenario.steps // 10, length)
    longer, start = _with_room(design, whole(start, 0, limits.STEPS), length)
    sensor = whole(sensor or scenario.sensor_to_attack, 1, plant.p)
    window = {"sensors": [sensor], "start": start, "stop": start + length, "amplitude": amplitude}
    added = starter_attack(design, require_option(kind, KINDS), window)
    return _with_attacks(longer, [*scenario.attacks, added], len(scenario.attacks))


def add_drift(scenario: Scenario, share: float = 0.01) -> Reply:
    """A slow ramp on the first untrusted sensor, after the log's clean stretch if there is room."""
    design, plant = design_of(scenario), scenario.plant
    sensor = next((i for i in range(plant.p) if i + 1 not in plant.trusted), 0)
    size = float(f"{share * np.ptp(design.experiment.readings[:, sensor]):.3g}")
    length = min(DRIFT_STEPS, scenario.steps // 2)
    clean = scenario.recording.clean if scenario.recording else None
    first = _free_start(design, clean[1] if clean else scenario.steps // 2, length)
    start = min(first, scenario.steps - length - 1)
    ramp = {"kind": "ramp", "sensors": [sensor + 1], "start": start, "stop": start + length}
    reply = _with_attacks(
        scenario, [*scenario.attacks, ramp | {"amplitude": size}], len(scenario.attacks)
    )
    reply.notice = (
        f"From step {start:,}, {plant.sensors[sensor]} drifts by {short(size)}, which is "
        f"{share:.0%} of the span from its lowest reading to its highest."
    )
    if size < (reach := design.sensitivity).drift[sensor] < np.inf:
        reply.notice += (
            f" Expect it to go unseen: this sensor needs {reach.in_words(reach.drift, sensor, '')}."
        )
    reply.goto = "/replay"
    return reply


def duplicate_attack(scenario: Scenario, index: int) -> Reply:
    design, attack = design_of(scenario), attack_at(scenario, index)
    length = attack.stop - attack.start
    longer, start = _with_room(design, _free_start(design, attack.start, length), length)
    copy = scenario.to_dict()["attacks"][index] | {"start": start, "stop": start + length}
    return _with_attacks(longer, [*scenario.attacks, copy], len(scenario.attacks))


def delete_attack(scenario: Scenario, index: int) -> Reply:
    attack_at(scenario, index)
    kept = [attack for at, attack in enumerate(scenario.attacks) if at != index]
    return _with_attacks(scenario, kept, index - 1)


def toggle_attack(scenario: Scenario, index: int) -> Reply:
    enabled = attack_at(scenario, index).enabled
    return Reply(scenario.edit({f"attacks[{index}].enabled": not enabled}))


def move_attack(
    scenario: Scenario, index: int, by: int, edge: str | None, lanes: list[int]
) -> Reply:
    """`edge` is `start` or `stop` to move that alone. `lanes` is the sensor left and the one
    taken."""
    attack, steps = attack_at(scenario, index), scenario.steps
    start, stop = attack.start, attack.stop
    earliest = 0 if attack.source is None else attack.source + 1
    if edge == "start":
        start = int(np.clip(start + by, earliest, stop - 1))
    elif edge == "stop":
        stop = int(np.clip(stop + by, start + 1, max(steps, stop)))
    else:
        start = int(np.clip(start + by, earliest, max(steps - (stop - start), start)))
        stop = start + attack.stop - attack.start
    left, taken = lanes[0], int(np.clip(lanes[1], 1, scenario.plant.p))
    sensors = [taken if sensor == left else sensor for sensor in attack.sensors]
    changes = {"start": start, "stop": stop, "sensors": sensors}
    return Reply(
        scenario.edit({f"attacks[{index}].{name}": value for name, value in changes.items()}),
        selected=index,
    )


def upload_signal(scenario: Scenario, index: int, name: str, data: bytes) -> Reply:
    """A value a step, so the window takes the signal's length."""
    start, values = attack_at(scenario, index).start, readers.read_signal(name, data)
    changes = {f"attacks[{index}].values": values, f"attacks[{index}].stop": start + len(values)}
    return Reply(scenario.edit(changes), f"Read {counted(len(values), 'value')}, one a step.")
