"""Each check turns exactly at its bound, guards against a real failure, and never blocks a run."""

import json
from fractions import Fraction

import numpy as np
import pytest

from encobs.checks.report import run_checks
from encobs.exposure.audit import audit
from encobs.observers import design_of
from encobs.outcomes.summary import summarise
from encobs.simulation.plaintext import preview
from tests.support.scenarios import attack, discrete, insecure, run

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def status(scenario, check_id: str) -> str:
    return run_checks(design_of(scenario))[check_id].status


def breaking(check_id: str, **changes):
    """The attack-free run with these changes, which fail this check."""
    scenario = insecure(**{"attacks": [], "steps": 20} | changes)
    assert status(scenario, check_id) == "fail"
    return run(scenario)


def test_the_bounds_on_q_and_L_turn_at_the_exact_integer():
    design = design_of(insecure())
    bounds, s = design.study.bounds, Fraction("1e-5")
    kappa, M, z_tilde = map(Fraction, (design.observer.kappa, bounds.M, bounds.z_tilde))
    q_1 = 2 * (kappa * (M + 2 * z_tilde) + 2 * Fraction("0.3")) / s**3
    L = 2 * (kappa / s + 12) * (1 + 6 * 262017) * Fraction("19.2")
    q_2 = 2**48 * (q_1 + Fraction(1, 2))
    for check_id, bound in {"q_theorem1": q_1, "L_theorem2": L, "q_theorem2": q_2}.items():
        edits = [{f"parameters.{check_id[0]}": int(bound) + more} for more in (0, 1)]
        assert [status(insecure().edit(edit), check_id) for edit in edits] == ["fail", "pass"]


def test_equalling_a_bound_is_not_enough():
    """κ = l = 1 and Ḡ = 2, so L must exceed 2·(4 + 1/2)·(1 + 2)."""
    given = {"N": 1, "Delta": 1, "q": 251, "s1": 0.25, "s2": 1, "epsilon": 1}
    scenarios = [discrete([[0.5]], [[1]]).edit({"parameters": given | {"L": L}}) for L in (27, 28)]
    assert [status(scenario, "L_theorem2") for scenario in scenarios] == ["fail", "pass"]


@pytest.mark.parametrize("disclosure, parts", [("exact", 1), ("blurred", 2)])
def test_the_scales_pass_when_the_budget_just_fits(disclosure, parts):
    fitting = parts * Fraction(run_checks(design_of(insecure())).quantities["error_budget"])
    for epsilon, expected in ((fitting, "pass"), (fitting - Fraction(1, 10**40), "fail")):
        scenario = insecure(parameters__epsilon=epsilon, parameters__disclosure=disclosure)
        assert status(scenario, "scales") == expected


@pytest.mark.parametrize(
    "N, q, expected",
    [(4096, "2^106", "pass"), (4096, "2^106+1", "warn"), (4096, "2^109+1", "fail"), (8, 3, "fail")],
)
def test_meeting_only_the_older_table_is_a_warning(N, q, expected):
    check = run_checks(design_of(insecure(parameters__N=N, parameters__q=q)))["security"]
    assert check.status == expected and ("Insecure" in check.verdict) == (expected == "fail")


def test_too_large_a_k_raises_false_alarms():
    assert breaking("redundancy", plant__k=3, plant__x_ini=[9] * 6).alarm.any()


@pytest.mark.parametrize(
    "changes", [{"parameters__s1": 0.2}, {"parameters__s2": 0.5}, {"plant__sensor_noise": 0.05}]
)
def test_coarse_scales_or_noise_raise_false_alarms(changes):
    assert breaking("scales", **changes).alarm.any()


def test_a_q_below_theorem_1_gives_a_wrong_estimate_with_no_alarm():
    trace = breaking("q_theorem1", parameters__q="2^31-1", parameters__L=1, plant__x_ini=[9] * 6)
    assert not trace.any_alarm.any() and (trace.error > trace.error_bound).any()


def test_a_small_L_makes_the_estimate_noisy():
    clean, noisy = (
        run(insecure(attacks=[], steps=20)),
        breaking("L_theorem2", parameters__L=2, parameters__Delta=1e6),
    )
    assert np.array_equal(clean.residue, noisy.residue) and noisy.error[6:].max() > 0.6
    assert noisy.keyholder_residue[6:].max() > 0.3 and not noisy.keyholder_alarm.any()


def test_a_q_below_theorem_2_keeps_the_residue_and_loses_the_estimate():
    clean, wrapped = (
        run(insecure(attacks=[], steps=20)),
        breaking("q_theorem2", parameters__q="2^89-1"),
    )
    assert np.array_equal(clean.residue, wrapped.residue)
    assert (wrapped.error > wrapped.error_bound).any()


def test_a_composite_q_makes_the_alarm_stick():
    assert breaking("q_prime", parameters__q="3^69").alarm[6:].all()


def test_an_L_with_no_inverse_hides_an_attack():
    trace = breaking("L_invertible", parameters__L="2^109-31", attacks=[attack(amplitude=100)])
    assert not trace.any_alarm.any()


@pytest.mark.parametrize(
    "sensors, trusted, expected",
    [([1, 2], [], "pass"), ([1, 2, 3], [], "warn"), ([1], [1], "warn")],
)
def test_an_attack_past_assumption_1_is_a_warning(sensors, trusted, expected):
    scenario = insecure(attacks=[attack(sensors=sensors, amplitude=1)], plant__trusted=trusted)
    assert status(scenario, "sparsity") == expected


ABSURD = [
    {"q": "2^109"},
    {"q": "2^1024", "L": "2^1024"},
    {"q": "2^1024-105", "L": 1},
    {"q": "2^1024-105", "L": 1, "s1": 1, "s2": 1},
    {"q": 2},
    {"q": 4, "L": 2},
    {"q": 2, "L": "2^1024"},
    {"L": "2^109-31"},
    {"L": 1},
    {"N": 1},
    {"Delta": 1e30},
    {"Delta": 1e-60},
    {"s1": 1, "s2": 1},
    {"s1": 1e-60, "s2": 1e-60},
    {"s1": 1e-60, "s2": 1e-60, "epsilon": 1e50, "q": "2^1024-105"},
    {"epsilon": 1e-60},
    {"epsilon": 1e-60, "beta": 1e50},
    {"epsilon": 1e50, "beta": 1e-60},
]


@pytest.mark.slow
@pytest.mark.parametrize("disclosure", ["exact", "blurred"])
@pytest.mark.parametrize("parameters", ABSURD, ids=str)
def test_absurd_parameters_are_reported_and_still_run(parameters, disclosure):
    attacks = [
        attack(start=2, stop=4, amplitude=1e200),
        attack("stealthy", [1], 6, 8),
        attack("integer", [1], 5, 7, via="covered", amount="3^600"),
        attack("scaling", [1], 7, 8, via="ciphertext", factor=1e50),
        attack("freeze", [3], 8, 9, via="seed"),
    ]
    scenario = insecure(attacks=attacks, steps=10, parameters__disclosure=disclosure, plant__k=1)
    scenario = scenario.edit({f"parameters.{name}": value for name, value in parameters.items()})
    design = design_of(scenario)
    json.dumps(run_checks(design).to_dict(), allow_nan=False)
    json.dumps(audit(design).to_dict(), allow_nan=False)
    for signals in (run(scenario), preview(design, sample_blur=True)):
        assert np.isfinite(signals.error).all() and np.isfinite(signals.residue[6:]).all()
        assert len(summarise(signals, design_of(scenario)).outcomes) == len(attacks)
