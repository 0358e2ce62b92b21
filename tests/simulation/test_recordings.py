"""Feedthrough, and logs that stand in for the simulated plant."""

import numpy as np
import pytest

from encobs.common.errors import InputError
from encobs.design.experiment import experiment_of
from encobs.observers import design_of
from encobs.observers.deadbeat.study import study_of
from encobs.onboarding.logs import fit_to_clean_stretches
from encobs.scenario.recording import Recording
from tests.support.scenarios import attack, insecure, run, steps_of

D = np.array([[2.0], [0], [-1], [0.5], [3]])
OFFSET = np.arange(1.0, 7)


def logged(scenario) -> np.ndarray:
    trajectory = experiment_of(scenario).trajectory
    return np.hstack([trajectory.u, trajectory.y + trajectory.u @ D.T]) + OFFSET


def replaying(values: np.ndarray, **changes):
    recording = Recording.of("log", list("uabcde"), values, OFFSET).model_dump()
    return insecure(plant__D=D, plant__x_ini=[0] * 6, recording=recording, **changes)


def test_feedthrough_is_in_the_reading_and_leaves_the_estimate_alone():
    plain, fed = run(insecure()), run(insecure(plant__D=D))
    assert np.allclose(fed.reading - plain.reading, experiment_of(insecure()).trajectory.u @ D.T)
    assert np.allclose(fed.estimate, plain.estimate, atol=1e-4)


def test_an_attack_replaces_the_whole_reading_with_its_feedthrough():
    trace = run(insecure(plant__D=D, attacks=[attack("constant", value=7)]))
    assert (trace.reading[10:20, 2] == 7).all()


def test_a_log_gives_the_run_and_the_bounds_of_the_plant_that_made_it():
    simulated, replayed = insecure(), replaying(logged(insecure()))
    expected, trace = run(simulated), run(replayed)
    assert np.allclose(trace.estimate, expected.estimate, atol=1e-4)
    assert np.array_equal(trace.alarm, expected.alarm) and np.isnan(trace.error).all()
    known, inferred = study_of(simulated).bounds, study_of(replayed).bounds
    assert (inferred.z_tilde, inferred.M) == pytest.approx((known.z_tilde, known.M))
    assert inferred.x_max == pytest.approx(known.x_max)


def test_epsilon_from_a_clean_stretch_passes_the_noise_and_catches_the_fault():
    values = logged(insecure(plant__sensor_noise=1e-3, steps=200))
    values[150:160, 3] += 1
    scenario = replaying(values, attacks=[], steps=200)
    epsilon = fit_to_clean_stretches(scenario, [(0, 100)]).parameters.epsilon
    trace = run(scenario.edit({"parameters.epsilon": epsilon}))
    assert 2.9 < epsilon / trace.residue[6:100].max() <= 6
    assert steps_of(trace.alarm) == list(range(151, 166))


@pytest.mark.parametrize("start, stop", [(0, 6), (20, 20), (0, 51)])
def test_a_clean_stretch_must_hold_a_step_after_warm_up(start, stop):
    with pytest.raises(InputError, match="clean stretch"):
        fit_to_clean_stretches(replaying(logged(insecure())), [(start, stop)])


@pytest.mark.parametrize(
    "changes, why",
    [
        ({"steps": 51}, "only 50 steps"),
        ({"steps": 6}, "outlast the warm-up"),
        ({"recording.samples": "AAAA"}, "damaged"),
        ({"recording.samples": "é"}, "damaged"),
        ({"recording.rows": 51}, "damaged"),
        ({"recording.columns": ["u"]}, "6 inputs and sensors"),
    ],
)
def test_a_log_that_does_not_fit_is_refused(changes, why):
    with pytest.raises(InputError, match=why):
        _ = design_of(replaying(logged(insecure())).edit(changes)).public


def test_a_log_with_a_gap_is_refused():
    values = logged(insecure())
    values[20, 2] = np.nan
    with pytest.raises(InputError, match="NaN"):
        run(replaying(values))
