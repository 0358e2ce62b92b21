import json

import numpy as np
import pytest

import encobs
from encobs import InputError, Scenario, example

SCRIPT = "m = 0.5; k = 2; c = 0.3; A = [0 1; -k/m -c/m]; B = [0; 1/m]; C = [1 0; 0 1; 1 1];"


@pytest.fixture(scope="module")
def spring(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "spring.m"
    path.write_text(SCRIPT)
    return encobs.import_model(path, Ts=0.1, time="continuous")


def test_the_matrices_follow_a_constant_in_an_edit_and_in_the_file(spring):
    heavier = spring.edit({"plant.constants.m": 2})
    assert (heavier.plant.A, heavier.plant.B) == (((0, 1), (-1, -0.15)), ((0,), (0.5,)))
    data = json.loads(spring.to_json())
    assert Scenario.from_dict(data) == spring
    data["plant"]["constants"]["m"] = 2
    assert Scenario.from_dict(data) == heavier


def test_an_edited_matrix_keeps_its_numbers_and_loses_its_formulas(spring):
    plant = spring.edit({"plant.A": np.array([[0, 1], [-9, -0.6]])}).plant
    assert (plant.A[1], plant.formulas, plant.constants) == (
        (-9, -0.6),
        {"B(2,1)": "1/m"},
        {"m": 0.5},
    )


@pytest.mark.parametrize(
    ("changes", "field", "reason"),
    [
        ({"plant.constants.m": 0}, "plant.constants.m", "divides by zero"),
        ({"plant.constants.M": 1}, "plant.constants.M", "did you mean “m”"),
        ({"plant.constants": {"=1+1": 1}}, "plant.constants", "not a name"),
        (
            {"plant.formulas_at": None, "plant.formulas.A(9,1)": "m"},
            "plant.formulas.A(9,1)",
            "no such",
        ),
        (
            {"plant.formulas_at": None, "plant.formulas.A(1,1)": "eye(9)"},
            "plant.formulas.A(1,1)",
            "eye",
        ),
        (
            {"plant.formulas_at": None, "plant.formulas.A(1,1)": "9^9^9^9"},
            "plant.formulas.A(1,1)",
            "large",
        ),
    ],
)
def test_a_fault_names_its_constant_or_formula(spring, changes, field, reason):
    with pytest.raises(InputError, match=reason) as refusal:
        spring.edit(changes)
    assert refusal.value.field == field


def test_a_sweep_varies_a_constant(spring):
    attack = {"kind": "bias", "sensors": [1], "start": 20, "stop": 30, "amplitude": 50}
    found = encobs.sweep(
        spring.edit({"attacks": [attack]}), {"constants.k": [1, 4000]}, 1, workers=1
    )
    soft, stiff = found.rows
    assert (soft["constants.k"], soft["detection_rate"]) == (1, 1)
    assert {**soft, "constants.k": 4000} != stiff


def test_the_field_three_inertia_is_a_case_of_constants():
    data = example().to_dict()
    for name in ("constants", "formulas", "formulas_at"):
        del data["plant"][name]
    data["plant"]["three_inertia"] = {}
    assert Scenario.from_dict(data) == example()
    data["plant"]["three_inertia"] = {"J1": 0.02}
    data["plant"]["A"][1][:3], data["plant"]["B"][1] = [-68.5, -0.35, 68.5], [50]
    stored = Scenario.from_dict(data)
    assert stored == example().edit({"plant.constants.J1": 0.02})
    assert stored.plant.three_inertia.J1 == 0.02
