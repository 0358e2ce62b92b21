"""Tuning passes every check or says why it cannot, and each mend mends its check."""

from fractions import Fraction

import numpy as np
import pytest

from encobs.checks.report import run_checks
from encobs.common.errors import InputError
from encobs.design.rounding import round_down, round_up
from encobs.observers import design_of
from encobs.scenario.gallery import example
from encobs.tuning.cheapest import tune
from encobs.tuning.mending import LABELS, mend
from tests.support.plants import PUBLIC_PLANTS, public_plant
from tests.support.scenarios import attack, discrete, insecure, run

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("name", PUBLIC_PLANTS)
def test_every_public_plant_is_tuned_and_then_runs_within_its_bounds(name):
    tuned = tune(public_plant(name).edit({"steps": 40}))
    report = run_checks(design_of(tuned))
    assert not report.failed and not report.warnings
    trace = run(insecure(tuned, parameters__N=1))
    assert not trace.any_alarm.any() and (trace.error <= trace.error_bound).all()


@pytest.mark.parametrize("level", [128, 192, 256])
@pytest.mark.parametrize("disclosure", ["exact", "blurred"])
def test_tuning_keeps_epsilon_and_disclosure_and_wastes_nothing(level, disclosure):
    given = {"epsilon": "1/3", "disclosure": disclosure}
    tuned = tune(example().edit({"parameters": given}), level)
    report = run_checks(design_of(tuned))
    assert (tuned.parameters.epsilon, tuned.parameters.disclosure) == ("1/3", disclosure)
    assert not report.failed and report.quantities["security"]["level_2024"] >= level
    assert max(report[name].margin_bits for name in ("L_theorem2", "q_theorem2")) <= 1.01
    halved = design_of(tuned.edit({"parameters.N": tuned.parameters.N // 2}))
    assert run_checks(halved).quantities["security"]["level_2024"] < level


@pytest.mark.parametrize(
    "changes, why",
    [
        ({"plant.sensor_noise": 0.1}, "sensor noise alone.*Raise ε"),
        ({"plant.disturbance": 1}, "disturbance alone.*sampling time"),
        ({"parameters.epsilon": 1e-20}, "floating-point error"),
        ({"parameters.disclosure": "blurred", "parameters.beta": 0.3}, "leaves no room"),
        ({"plant.k": 3}, "k = 3 is too large"),
    ],
)
def test_where_nothing_can_pass_tuning_says_why(changes, why):
    with pytest.raises(InputError, match=why):
        tune(example().edit(changes))


@pytest.mark.parametrize("disclosure", ["exact", "blurred"])
@pytest.mark.parametrize(
    "plant",
    [
        {"x_ini": [0]},
        {"x_ini": [1e-40]},
        {"x_ini": [1e40]},
        {"A": [[0]]},
        {"C": [[1e-20], [1e-20]]},
        {"C": [[1e20], [1e20]]},
        {"C": [[1]], "k": 0},
        {"trusted": [1, 2], "k": 0},
        {"trusted": [1]},
        {"steps": 1},
    ],
    ids=str,
)
def test_degenerate_plants_are_tuned_and_run(plant, disclosure):
    scenario = discrete(**{"A": [[0.5]], "C": [[1], [2]], "k": 1} | plant)
    tuned = tune(scenario.edit({"parameters.disclosure": disclosure}))
    assert not run_checks(design_of(tuned)).failed
    trace = run(insecure(tuned))
    assert not trace.any_alarm.any() and (trace.error <= trace.error_bound).all()


def test_rounding_to_one_digit():
    assert [round_down(v) for v in (0.3, 0.39, 1e-5, 999.9)] == [
        *map(Fraction, [".3", ".3", "1e-5", 900])
    ]
    assert [round_up(v) for v in (0.3, 0.31, 1e-5, 901.0)] == [
        *map(Fraction, [".3", ".4", "1e-5", 1000])
    ]


BROKEN = [
    ("redundancy", {"plant.k": 4}),
    (
        "redundancy",
        {"plant.C": [[1, 0, -1, 0, 0, 0], [0, 0, 1, 0, -1, 0]], "plant.k": 1, "attacks": []},
    ),
    ("redundancy", {"plant.C": [[1, 0, -1, 0, 0, 0]], "plant.k": 0, "attacks": []}),
    ("sparsity", {"attacks": [attack(sensors=[s], amplitude=1) for s in (1, 2, 3, 1)]}),
    ("sparsity", {"plant.trusted": [3]}),
    ("scales", {"parameters.s1": 0.1}),
    ("scales", {"plant.sensor_noise": 0.1}),
    ("scales", {"parameters.epsilon": 1e-40}),
    ("scales", {"parameters.disclosure": "blurred", "parameters.beta": 1}),
    (
        "scales",
        {"parameters.disclosure": "blurred", "parameters.beta": 1, "plant.sensor_noise": 0.1},
    ),
    ("scales", {"parameters.disclosure": None, "plant.sensor_noise": 0.1}),
    ("q_theorem1", {"parameters.q": 2}),
    ("q_theorem1", {"parameters.q": 2, "parameters.L": 1}),
    ("L_theorem2", {"parameters.L": "2^44"}),
    ("q_theorem2", {"parameters.L": "2^60"}),
    ("q_prime", {"parameters.q": 4}),
    ("q_prime", {"parameters.q": "2^1024"}),
    ("L_invertible", {"parameters.L": "2^109-31"}),
    ("L_invertible", {"parameters.L": "2^1024", "parameters.q": "2^1024"}),
    ("security", {}),
    ("security", {"parameters.N": 8, "parameters.Delta": 1}),
    ("confidentiality", {}),
    ("usefulness", {"plant.sensor_noise": 0.1, "parameters.epsilon": 20}),
]


@pytest.mark.parametrize("check_id, changes", BROKEN)
def test_a_mend_makes_its_check_pass(check_id, changes):
    scenario = example().edit({"plant.sensor_names": None, "plant.sensor_units": None} | changes)
    assert run_checks(design_of(scenario))[check_id].status != "pass"
    assert run_checks(design_of(mend(scenario, check_id)))[check_id].status == "pass"


def test_every_check_has_a_mend_that_is_tested():
    checks = {check.id for check in run_checks(design_of(example())).checks}
    assert (
        checks
        == set(LABELS) - {"memory", "range", "warm_up"}
        == {check_id for check_id, _ in BROKEN}
    )


def test_an_added_sensor_extends_every_list_that_has_an_entry_a_sensor():
    lists = {"sensor_noise": [0, 1e-3], "sensor_units": ["m", "m/s"], "D": [[1], [0]]}
    scenario = discrete(np.diag([0.5, 0.2]), np.eye(2), 1, B=[[1], [1]], **lists)
    plant = mend(scenario, "redundancy").plant
    assert plant.p == len(plant.D) == len(plant.sensor_units) == 4
    assert plant.sensor_noise == (0, 1e-3, 1e-3, 1e-3)


def test_mending_disables_a_corrupted_seed_that_nobody_could_see():
    scenario = insecure(plant__k=0, attacks=[attack("freeze", via="seed")])
    assert run_checks(design_of(scenario))["sparsity"].status == "warn"
    assert not mend(scenario, "sparsity").attacks[0].enabled
