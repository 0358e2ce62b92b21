"""What every box shows for a scenario, and which of them apply to it."""

from typing import Any

from encobs.common import effort
from encobs.common.errors import InputError
from encobs.common.notation import short
from encobs.observers import design_of, kind_of
from encobs.scenario.attack import KINDS, Attack
from encobs.scenario.model import Parameters, Scenario
from encobs.scenario.plant import Actual, Excitation, Plant
from encobs.web.shared.editing.fields import MATRICES, Typed, to_text

SELECTED = "attack."  # the prefix of the selected attack's boxes
_MOST_TYPED_VALUES = 200
_NOTE_SECONDS = 0.3
_UNTYPED = ("excitation", "actual", "constants", "formulas", "formulas_at", "noise_correlation")
_ROUTE_MEANINGS = {
    "sensor": "Falsified before it is encrypted.",
    "ciphertext": "Added to the packet's entry, with no key.",
    "covered": "Also adjusts the corrections, so the residue stays clean.",
    "seed": "Garbles the whole packet; its kind and size play no part.",
}
_FEEDBACK_MEANINGS = {
    "state": "As in the paper: no lie can move the plant.",
    "estimate": "So a lie moves the plant.",
    "safe": "It leaves the suspects out.",
}


def matrix_text(rows: Any) -> str:
    return "[" + ";\n ".join("  ".join(map(to_text, row)) for row in rows) + "]" if rows else ""


def draft_text(typed: Typed) -> str:
    return typed if isinstance(typed, str) else matrix_text(typed)


def _attack(scenario: Scenario, selected: int) -> Attack | None:
    return scenario.attacks[selected] if selected < len(scenario.attacks) else None


def texts(scenario: Scenario, selected: int) -> dict[str, str]:
    """By each box's path."""
    plant, attack = scenario.plant, _attack(scenario, selected)
    values: dict[str, Any] = {name: getattr(scenario, name) for name in ("name", "steps", "seed")}
    values |= {f"parameters.{n}": getattr(scenario.parameters, n) for n in Parameters.model_fields}
    values |= {
        f"plant.{n}": getattr(plant, n)
        for n in (*Plant.model_fields, "n", "m", "p")
        if n not in _UNTYPED
    }
    values |= {f"plant.constants.{name}": value for name, value in (plant.constants or {}).items()}
    values |= {
        f"plant.excitation.{n}": getattr(plant.excitation, n, None) for n in Excitation.model_fields
    }
    values |= {f"{SELECTED}{name}": value for name, value in attack or () if name != "enabled"}
    actual = plant.actual or Actual()
    values |= {f"plant.actual.{name}": getattr(actual, name) for name in "ABC"}
    values["plant.actual.constants"] = ", ".join(
        f"{name} = {to_text(value)}" for name, value in (actual.constants or {}).items()
    )
    values["observer.false_alarm_rate"] = scenario.observer.false_alarm_rate
    values["parameters.disclosure"] = scenario.parameters.disclosure or "exact"
    values["plant.excitation.kind"] = plant.excitation.kind if plant.excitation else "none"
    if attack and len(attack.values or ()) > _MOST_TYPED_VALUES:
        del values[f"{SELECTED}values"]
    matrices = {f"plant.{name}": matrix_text(values.pop(f"plant.{name}")) for name in MATRICES}
    matrices["plant.B"] *= bool(plant.m)
    return {path: to_text(value) for path, value in values.items()} | matrices


def conditions(scenario: Scenario, selected: int) -> list[str]:
    """Those that hold, of the conditions under which parts of a page are shown."""
    plant, attack = scenario.plant, _attack(scenario, selected)
    holds = {
        scenario.observer.kind: True,
        "blurred": scenario.parameters.disclosure == "blurred",
        "any blur": scenario.parameters.disclosure in ("blurred", "relations"),
        "log" if scenario.recording else "simulated": True,
        kind_of(scenario).name: True,
        "given model": not plant.is_fitted,
        "constants": plant.constants,
        "excitation": plant.excitation,
        "period": plant.excitation and plant.excitation.kind != "step",
        "attack" if attack else "no attack": True,
        "few values": attack and len(attack.values or ()) <= _MOST_TYPED_VALUES,
    }
    fields = [f"{SELECTED}{name}" for name in KINDS[attack.kind].fields] if attack else []
    return [condition for condition, value in holds.items() if value] + fields


def notes(scenario: Scenario, selected: int) -> dict[str, str]:
    """The words beside the boxes that depend on the scenario."""
    is_gaussian = scenario.plant.noise_shape == "gaussian"
    level = "A standard deviation" if is_gaussian else "A bound"
    put_off = "constant" if scenario.plant.constants else "entry of A and B"
    found = {
        "plant.sensor_noise": f"{level}, in the sensor's unit: one number, or one per sensor.",
        "plant.disturbance": f"{level}, added to each state each step.",
        "plant.sensor_range": _range_note(scenario),
        "plant.feedback": _FEEDBACK_MEANINGS[scenario.plant.feedback],
        "plant.mismatch": f"A share, such as 0.05 or 5%, of each {put_off}.",
        "attack": "Attack",
    }
    if attack := _attack(scenario, selected):
        count = len(scenario.attacks)
        found["attack"] = (
            f"Attack {selected + 1} of {count}{'' if attack.enabled else ', disabled'}"
        )
        found["attack.toggle"] = "Disable" if attack.enabled else "Enable"
        found["attack.kind"] = KINDS[attack.kind].meaning
        found["attack.via"] = (
            _ROUTE_MEANINGS[attack.via] if attack.is_lie else "A dropout has no other."
        )
    return found


def _range_note(scenario: Scenario) -> str:
    note = "Readings are clipped to ± this."
    try:
        with effort.heard_by(effort.within(_NOTE_SECONDS)):
            ranges = design_of(scenario).sensor_range
    except (InputError, effort.TooSlow):
        return note
    if scenario.plant.sensor_range or ranges[0] == float("inf"):
        return note
    return f"{note} Now {', '.join(map(short, ranges[:6]))}{', …' * (len(ranges) > 6)}."
