"""Exact disclosure gives the state away. Blurred disclosure does not, and still detects."""

import json
import math

import numpy as np
import pytest
from scipy import stats

from encobs.checks.report import run_checks
from encobs.design import leakage
from encobs.exposure.algebra import solve_left
from encobs.exposure.audit import audit
from encobs.observers import design_of
from encobs.simulation.loop import encrypted_loop
from tests.support.exact import congruent
from tests.support.randomness import seeded
from tests.support.scenarios import discrete, insecure, run, steps_of, tuned_insecure

pytestmark = pytest.mark.usefixtures("seeded_audits")


def test_rounding_gives_the_residue_matrix_full_rank():
    design = design_of(insecure("published"))
    H, dagger, q = design.quantised.H, design.quantised.Phi_dagger, design.settings.lwe.q
    rank, decoder = solve_left(H, dagger, q)
    assert (np.linalg.matrix_rank(design.observer.H, tol=1e-9), rank) == (18, 24)
    assert congruent(decoder @ H, dagger, q)


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_the_exact_residue_gives_the_state_at_every_step(noise):
    found = audit(design_of(insecure("published", plant__sensor_noise=noise)))
    assert found.recovered and found.exact_steps == found.steps == 50
    assert json.loads(json.dumps(found.to_dict()))["recovered"] is True


@pytest.mark.slow
def test_a_blur_that_the_check_warns_of_leaks_a_little_and_a_tuned_one_next_to_nothing():
    blurred = insecure("published", parameters__disclosure="blurred")
    warned, tuned = (
        [audit(design) for _ in range(20)]
        for design in map(design_of, (blurred, tuned_insecure(blurred, "blurred")))
    )
    for found in warned + tuned:
        assert not found.exact_steps and "secure" not in found.verdict
    assert max(max(found.explained) for found in tuned) < 0.01
    assert max(max(found.explained_readings) for found in tuned) < 0.02
    assert not any(found.recovered for found in tuned)
    assert 0.01 < np.mean([found.explained for found in warned], axis=0).max() < 0.06


def test_where_one_residue_does_not_fix_the_state_a_window_can():
    found = audit(design_of(insecure(plant__trusted=[2, 3, 4], plant__k=1)))
    single, window, *_ = found.attempts
    assert "rank 12 of 24" in single["outcome"] and not single["exact_steps"]
    assert found.recovered and window["exact_steps"] == 48


def test_twin_sensors_disclose_nothing_and_the_audit_says_what_it_tried():
    found = audit(design_of(tuned_insecure(discrete([[0.9]], [[1], [1]], 1))))
    assert not found.recovered and "window" in found.verdict and "secure" not in found.verdict


def test_both_attacks_are_caught_at_once_through_the_blur():
    trace = run(insecure("published", parameters__disclosure="blurred"))
    assert steps_of(np.isnan(trace.residue)) == list(range(6))
    assert steps_of(trace.alarm) == [*range(26, 36), *range(44, 50)]


@pytest.mark.slow
def test_10000_blurred_steps_raise_no_alarm_under_an_insecure_key():
    """The key is short only to save time: N has no part in the residue or its blur."""
    scenario = insecure("published", parameters__disclosure="blurred", attacks=[], steps=10_000)
    for exchange in encrypted_loop(design_of(scenario), seeded()):
        assert not exchange.recovery.alarm
        assert exchange.step < 6 or not exchange.disclosure.verdict.alarm


@pytest.mark.parametrize("delta_0, draws", [(1e-6, 3000), (1e-4, 3000), (1e-3, 10)])
def test_the_advantage_is_the_distance_between_two_gaussians_plus_the_tails(delta_0, draws):
    g = 2 * delta_0 * math.sqrt(draws) / (0.15 / 6)
    distance = stats.norm.cdf(g / 2) - stats.norm.cdf(-g / 2)
    tails = leakage.advantage(delta_0, 0.15, draws) - distance
    assert 2 * draws * stats.norm.sf(6) <= tails <= 4 * draws * stats.norm.sf(6)


def test_the_check_warns_until_the_advantage_is_within_one_percent():
    blurred = insecure(parameters__disclosure="blurred")
    tuned = tuned_insecure(blurred, "blurred")
    scenarios = insecure(), blurred, tuned, tuned.edit({"steps": 5000})
    statuses = [run_checks(design_of(each))["confidentiality"].status for each in scenarios]
    assert statuses == ["warn", "warn", "pass", "warn"]
