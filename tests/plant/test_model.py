"""Discretisation, the nominal controller and the attack-free run."""

import numpy as np
import pytest
import scipy.signal

from encobs.common.errors import InputError
from encobs.design.experiment import experiment_of
from encobs.plant.trajectory import run_on, simulate
from encobs.scenario.gallery import example
from tests.support.scenarios import discrete, random_plant


def test_zero_order_hold_agrees_with_scipy():
    scenario = example("batch_reactor")
    plant, system = scenario.plant, experiment_of(scenario).system
    matrices = np.array(plant.A), np.array(plant.B), np.array(plant.C), 0
    A, B, *_ = scipy.signal.cont2discrete(matrices, plant.Ts)
    assert np.allclose(system.A, A) and np.allclose(system.B, B)


def test_the_default_gain_is_the_limit_of_the_riccati_recursion():
    experiment = experiment_of(example("published").edit({"plant.Q": 2, "plant.R": 5}))
    A, B, P = experiment.system.A, experiment.system.B, np.eye(6)
    for _ in range(2000):
        K = -np.linalg.solve(5 + B.T @ P @ B, B.T @ P @ A)
        P = 2 * np.eye(6) + A.T @ P @ (A + B @ K)
    assert np.allclose(experiment.K, K)


@pytest.mark.parametrize("B", [None, [[0]]])
def test_a_plant_with_no_input_to_use_runs_freely(B):
    run = experiment_of(discrete([[0.5]], [[1]], B=B)).trajectory
    assert not run.u.any() and run.y[:3, 0].tolist() == [1, 0.5, 0.25]


@pytest.mark.parametrize("shape", ["uniform", "extreme"])
def test_noise_and_disturbance_stay_within_their_bounds_or_sit_on_them(shape):
    scenario = random_plant(4, noise=0.3, steps=300).edit({"plant.noise_shape": shape})
    system, run = experiment_of(scenario).system, experiment_of(scenario).trajectory
    w = run.x[1:] - run.x[:-1] @ system.A.T - run.u[:-1] @ system.B.T
    for share in ((run.y - run.x @ system.C.T) / 0.3, w / 0.1):
        assert -1.000001 < share.min() < -0.95 and 0.95 < share.max() < 1.000001
        assert np.allclose(np.abs(share), 1) == (shape == "extreme")


def excited(kind: str) -> np.ndarray:
    added = {"kind": kind, "amplitude": 2, "period": 4, "start": 3}
    scenario = discrete([[0.5]], [[1]], steps=43, B=[[1]], K=[[0]], excitation=added)
    u = experiment_of(scenario).trajectory.u[:, 0]
    assert not u[:3].any()
    return u[3:]


def test_each_excitation():
    assert np.allclose(excited("step"), 2) and np.allclose(excited("sine"), [0, 2, 0, -2] * 10)
    held = excited("binary").reshape(10, 4)
    assert set(held.flat) == {-2, 2} and (held == held[:, :1]).all()


@pytest.mark.parametrize(
    "plant, field",
    [
        ({}, "plant.A"),
        ({"B": [[1]], "K": [[0.5]]}, "plant.K"),
        ({"A": [[2, 0], [0, 0.5]], "B": [[0], [1]], "C": [[1, 1]]}, "plant.B"),
        ({"time": "continuous", "Ts": 1000}, "plant.Ts"),
    ],
)
def test_a_loop_that_diverges_is_refused_at_the_field_to_blame(plant, field):
    with pytest.raises(InputError) as refusal:
        _ = experiment_of(discrete(**{"A": [[2]], "C": [[1]]} | plant)).trajectory
    assert refusal.value.field == field


@pytest.mark.parametrize("name", ["three_inertia", "afti_f16", "ieee14"])
def test_a_long_run_in_stretches_is_the_run_step_by_step(name):
    changes = {"steps": 9000, "plant.disturbance": 1e-3, "plant.input_limits": None}
    process = experiment_of(example(name).edit(changes)).process
    fast, plain = simulate(process), run_on(process, 9000)
    assert np.abs(fast.x - plain.x).max() < 1e-12 * np.abs(plain.x).max()
