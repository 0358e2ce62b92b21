"""The field `three_inertia`, which is short for the constants and formulas of the paper's drive."""

from typing import Any

from encobs.common.errors import InputError, excerpt, naming
from encobs.scenario.fields import real, suggest

DEFAULTS = {
    **dict.fromkeys(("J1", "J2", "J3"), 0.01),
    **dict.fromkeys(("b1", "b2", "b3"), 0.007),
    **dict.fromkeys(("k1", "k2"), 1.37),
}
# The state is each inertia's angle and speed; a torque drives the first.
FORMULAS = {
    "A(2,1)": "-k1/J1",
    "A(2,2)": "-b1/J1",
    "A(2,3)": "k1/J1",
    "A(4,1)": "k1/J2",
    "A(4,3)": "-(k1 + k2)/J2",
    "A(4,4)": "-b2/J2",
    "A(4,5)": "k2/J2",
    "A(6,3)": "k2/J3",
    "A(6,5)": "-k2/J3",
    "A(6,6)": "-b3/J3",
    "B(2,1)": "1/J1",
}


def with_three_inertia_spelt_out(plant: dict[str, Any]) -> dict[str, Any]:
    plant = dict(plant)
    given = plant.pop("three_inertia", None)
    if given is None:
        return plant
    if not isinstance(given, dict):
        raise InputError("must be a JSON object", "three_inertia")
    values = {name: _checked(name, value) for name, value in given.items() if value is not None}
    if isinstance(constants := plant.get("constants"), dict):
        return plant | {"constants": constants | values}
    if not hasattr(plant.get("A"), "__len__") or len(plant["A"]) != 6:
        return plant
    values = DEFAULTS | values
    return plant | {"constants": values, "formulas": FORMULAS, "formulas_at": values}


def _checked(name: str, value: object) -> float:
    if name not in DEFAULTS:
        raise InputError(
            f"unknown field {excerpt(name)}; {suggest(name, DEFAULTS)}", "three_inertia"
        )
    least = 1e-9 if name.startswith("J") else 0
    with naming(f"three_inertia.{name}"):
        if not least <= (number := real(value)) <= 1e9:
            raise InputError(f"must lie between {least:g} and 1e+09, not {number:g}")
    return number
