"""Keeping a scenario whole when its plant gains or loses states, inputs or sensors."""

import math
from typing import Any

import numpy as np

from encobs.common import limits
from encobs.scenario.plant import Plant

_LISTS = {
    "n": ("x_ini", "disturbance", "Q", "state_limits", "state_names", "state_units"),
    "m": ("R", "input_limits", "input_names"),
    "p": ("sensor_noise", "sensor_range", "sensor_names", "sensor_units"),
}
_NOISES = ("sensor_noise", "disturbance")  # without them a plant would look better than it is


def resized(matrix: Any, rows: int, columns: int) -> list[list[float]]:
    """Cut, or padded with zeros."""
    old = (
        np.array(matrix, dtype=float).reshape(len(matrix), -1) if len(matrix) else np.zeros((0, 0))
    )
    new = np.zeros((rows, columns))
    new[: old.shape[0], : old.shape[1]] = old[:rows, :columns]
    return new.tolist()


def fit_to_matrices(data: dict[str, Any], before: Plant, keep: set[str]) -> list[str]:
    """Drop from the JSON form what no longer fits A, B and C, and name it. Fields in `keep` were
    just given, so they stay, to be refused if they are wrong."""
    plant = data["plant"]
    B = plant.get("B") or [[]]
    sizes = {"n": len(plant.get("A") or ()), "m": len(B[0]), "p": len(plant.get("C") or ())}
    changed = {size for size, count in sizes.items() if count != getattr(before, size)}
    dropped: list[str] = []

    def drop(section: dict[str, Any], name: str) -> None:
        if name not in keep and section.pop(name, None) is not None:
            dropped.append(name if name.endswith("_ini") else name.replace("_", " "))

    # With other states, the sensors are other sensors too.
    for size in sorted(changed | {"p"} if "n" in changed else changed):
        for name in _LISTS[size]:
            if (
                changed == {"p"}
                and name.endswith(("_names", "_units"))
                and plant.get(name)
                and name not in keep
            ):
                plant[name] = (plant[name] + [""] * sizes["p"])[: sizes["p"]]
            elif name in _NOISES and isinstance(plant.get(name), list) and name not in keep:
                plant[name] = max(plant[name])
                dropped.append(f"{name.replace('_', ' ')} (to its largest entry)")
            elif isinstance(plant.get(name), list):
                drop(plant, name)
    for name, depends_on in (
        ("source", "n"),
        ("K", "nm"),
        ("actual", "nmp"),
        ("D", "mp"),
        ("z_ini", "np"),
        ("noise_correlation", "np"),
        ("excitation", "m"),
    ):
        if changed & set(depends_on):
            drop(plant, name)
    if changed & {"m", "p"}:
        drop(data, "recording")
    if changed:
        dropped += _fit_to_sensors(data, sizes["n"], sizes["p"])
    return dropped


def _fit_to_sensors(data: dict[str, Any], n: int, p: int) -> list[str]:
    plant, dropped = data["plant"], []
    trusted = plant["trusted"] = [sensor for sensor in plant.get("trusted") or () if sensor <= p]
    attacks = [attack for attack in data.get("attacks", ()) if max(attack["sensors"]) <= p]
    if len(attacks) < len(data.get("attacks", ())):
        data["attacks"] = attacks
        dropped.append("the attacks on sensors that are gone")
    if isinstance(k := plant.get("k"), int):
        untrusted = p - len(trusted)
        while k > 0 and (
            k > min(untrusted, p - 1) or n * math.comb(untrusted, k) > limits.CHANNELS
        ):
            k -= 1
        if k < plant["k"]:
            plant["k"] = k
            dropped.append("k")
    return dropped
