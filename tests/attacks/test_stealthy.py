"""The smallest bias that trips the alarm, and the worst attack that does not."""

import numpy as np
import pytest

from encobs import WorkError
from encobs.observers import design_of, kind_of
from encobs.simulation.plaintext import preview
from tests.support.scenarios import attack, insecure, random_plant, run, tuned_insecure


def stealthy(sensors, start=10, stop=35, **changes):
    return insecure(attacks=[attack("stealthy", sensors, start, stop)], **changes)


def test_the_smallest_biases_of_the_example():
    found = design_of(insecure()).sensitivity.step
    assert found == pytest.approx([0.045, 0.065, 0.045, 0.036, 0.036], abs=6e-4)
    for sensor, bias in enumerate(found, 1):
        for share in (0.99, 1.01):
            scenario = insecure(attacks=[attack(sensors=[sensor], amplitude=share * bias)])
            assert preview(design_of(scenario)).alarm.any() == (share > 1)


@pytest.mark.parametrize("sensors", [[1], [2], [3], [4], [5], [1, 2], [1, 3], [2, 3]])
def test_on_k_sensors_the_worst_attack_reaches_epsilon_unseen(sensors):
    scenario = stealthy(sensors)
    trace = run(scenario)
    assert not trace.any_alarm.any() and 0.29 < trace.error[6:].max() < 0.301
    damage = kind_of(scenario).running.worst_case(design_of(scenario), scenario.attacks[0]).damage
    assert damage == pytest.approx(trace.error[6:].max(), abs=1e-3)


@pytest.mark.slow
def test_on_more_than_k_sensors_it_breaks_the_bound_unseen():
    trace = run(stealthy([1, 2, 3]))
    assert not trace.any_alarm.any() and trace.error[6:].max() > 1.6


def test_it_leaves_room_for_the_blur_and_the_noise():
    noisy = {"plant__sensor_noise": 1e-3, "plant__noise_shape": "extreme"}
    trace = run(stealthy([1, 3], parameters__disclosure="blurred", **noisy))
    assert not trace.any_alarm.any() and trace.error[6:].max() > 0.07


@pytest.mark.parametrize("start, stop", [(0, 3), (10, 11), (10, 300), (190, 300), (199, 200)])
def test_any_window_stays_unseen_and_within_its_limit(start, stop):
    design = design_of(stealthy([3], start, stop, steps=200).edit({"attacks[0].limit": 0.03}))
    assert not preview(design).any_alarm.any()
    signal = kind_of(design).running.worst_case(design, design.scenario.attacks[0]).signal
    assert np.abs(signal).max() <= 0.03 * (1 + 1e-6) and signal.any() == (start < 199)


@pytest.mark.parametrize("seed", range(8))
def test_on_random_plants_it_is_unseen_and_within_the_bound(seed):
    scenario = tuned_insecure(random_plant(seed, noise=1e-4))
    worst = attack("stealthy", range(1, scenario.plant.k + 1), 5, 12)
    trace = run(scenario.edit({"attacks": [worst]}))
    assert trace.attack.any() and not trace.any_alarm.any()
    assert (trace.error <= trace.error_bound).all()


@pytest.mark.parametrize("name", ["three_inertia", "noisy_drive"])
def test_a_search_that_runs_out_of_time_is_not_passed_off_as_the_worst_attack(name, monkeypatch):
    monkeypatch.setattr("encobs.numeric.programme._GIVE_UP_SECONDS", 0.0)
    scenario = insecure(name, attacks=[attack("stealthy", start=11, stop=42)])
    with pytest.raises(WorkError, match="Time limit"):
        kind_of(scenario).running.worst_case(design_of(scenario), scenario.attacks[0])
