"""Naming the attacked sensors, and the estimate that leaves them out."""

import numpy as np
import pytest

from encobs.observers import design_of
from encobs.outcomes.run import Run
from encobs.protocol.observer import Naming
from tests.support.scenarios import attack, discrete, insecure, run, tuned_insecure


def named(trace) -> set[tuple[int, ...]]:
    return {tuple((np.flatnonzero(row) + 1).tolist()) for row in trace.suspects[trace.alarm]}


def thermometers(count: int, k: int, sensors, **fields):
    scenario = discrete([[0.9]], np.arange(1.0, count + 1)[:, None], k)
    attacks = [attack(sensors=[s], amplitude=10 * s**2, **fields) for s in sensors]
    return tuned_insecure(scenario.edit({"attacks": attacks}))


@pytest.mark.parametrize("disclosure", ["exact", "blurred"])
def test_the_published_attack_is_put_on_sensor_3_and_the_estimate_carries_on(disclosure):
    trace = run(
        insecure("published") if disclosure == "exact" else tuned_insecure(insecure(), disclosure)
    )
    assert named(trace) == {(3,)} and not trace.suspects[~trace.alarm].any()
    assert set(trace.naming[trace.alarm]) == {Naming.UNIQUE}
    assert trace.error[6:].max() > 4 and trace.safe_error[6:].max() < 0.01


@pytest.mark.parametrize("sensor", range(1, 6))
@pytest.mark.parametrize("amplitude", [1, 1e6])
def test_any_one_sensor_of_the_example_is_named(sensor, amplitude):
    trace = run(insecure(attacks=[attack(sensors=[sensor], amplitude=amplitude)], steps=30))
    assert named(trace) == {(sensor,)}


@pytest.mark.parametrize("sensors", [(2,), (1, 4), (3, 5)])
def test_with_twice_k_to_spare_the_answer_is_certain(sensors):
    scenario = thermometers(5, 2, sensors)
    trace = run(scenario)
    assert named(trace) == {sensors} and set(trace.naming[trace.alarm]) == {Naming.UNIQUE}
    assert trace.safe_error[1:].max() <= scenario.parameters.epsilon


def test_two_sensors_that_disagree_are_both_suspect():
    trace = run(thermometers(2, 1, [1]))
    assert named(trace) == {(1, 2)} and set(trace.naming[trace.alarm]) == {Naming.AMBIGUOUS}


def test_more_liars_than_k_are_not_explained():
    trace = run(thermometers(5, 1, [1, 4]))
    assert named(trace) == {()} and set(trace.naming[trace.alarm]) == {Naming.UNEXPLAINED}


def test_a_residue_that_has_wrapped_names_nobody():
    trace = run(insecure(attacks=[attack(amplitude=1e100)], steps=20))
    assert named(trace) == {()} and set(trace.naming[trace.alarm]) == {Naming.WRAPPED}


def test_a_sensor_is_named_through_the_transient_of_warm_up():
    trace = run(insecure(attacks=[attack(start=0, stop=9, amplitude=1e4)], steps=6))
    assert trace.alarm[1:].all() and named(trace) == {(3,)}


def test_two_sensors_cannot_frame_a_third_once_their_onset_has_been_seen():
    trace = run(insecure(attacks=[attack(sensors=[1, 2], start=15, stop=50, amplitude=1)]))
    assert trace.alarm[16:].all() and named(trace) == {(1, 2)}
    assert trace.safe_error[6:].max() < 0.01


def test_with_the_onset_hidden_in_warm_up_the_framed_sensor_is_only_likely():
    trace = run(insecure(attacks=[attack(sensors=[1, 2], start=0, stop=50, amplitude=1)]))
    assert named(trace) == {(3,)} and set(trace.naming[trace.alarm]) == {Naming.LIKELY}
    assert (
        Run.of(design_of(insecure()), trace).describe()["Suspects"].startswith("probably sensor 3")
    )


def test_an_attack_that_moves_on_within_one_alarm_is_followed():
    scenario = thermometers(4, 1, [1])
    moved = [attack(sensors=[s], start=5 * s, stop=5 * s + 5, amplitude=50) for s in (1, 2)]
    trace = run(scenario.edit({"attacks": moved}))
    assert [row.argmax() + 1 for row in trace.suspects[6:16]] == [1] * 5 + [2] * 5
