"""The estimate steers the plant: what an attack does to it, and what the defence saves."""

import csv
import io

import numpy as np
import pytest

import encobs
from encobs import InputError, example
from encobs.design.experiment import experiment_of
from encobs.observers import design_of, kind_of
from encobs.outcomes.summary import summarise
from encobs.scenario.gallery import EXAMPLES
from encobs.simulation.plaintext import preview, stepped
from encobs.simulation.safe import Basis
from tests.support.noisy import sigma, toy
from tests.support.scenarios import attack, discrete, insecure, run, tuned_insecure


def steered(observer, feedback, **changes):
    if observer == "deadbeat":
        return insecure(plant__feedback=feedback, **changes)
    loop = encobs.tune(toy(steps=50).edit({"plant.feedback": feedback}))
    return insecure(loop, **{"attacks": example().to_dict()["attacks"]} | changes)


each_observer = pytest.mark.parametrize("observer", ["deadbeat", "kalman"])


@each_observer
@pytest.mark.parametrize("feedback", ["estimate", "safe"])
def test_u_is_the_gain_on_the_decrypted_estimate_and_the_plant_obeys_it(observer, feedback):
    sine = {"kind": "sine", "amplitude": 0.05}
    scenario = steered(observer, feedback, plant__excitation=sine, plant__input_limits=0.15)
    trace, design = run(scenario), design_of(scenario)
    process, system = design.experiment.process, design.experiment.system
    believed = trace.safe_estimate if feedback == "safe" else trace.estimate
    wanted = (believed * (trace.step >= design.warm_up)[:, None]) @ process.K.T + process.extra
    assert np.allclose(trace.input, np.clip(wanted, -0.15, 0.15)) and np.abs(wanted).max() > 0.15
    moved = trace.state @ system.A.T + trace.input @ system.B.T + process.w
    assert np.allclose(trace.state[1:], moved[:-1])


@each_observer
def test_the_defence_keeps_the_plant_where_it_would_have_been(observer):
    off, on = (encobs.run(steered(observer, loop)) for loop in ("estimate", "safe"))
    honest = run(steered(observer, "estimate", attacks=[]))
    assert np.allclose(off.trace.attack_free, honest.state, atol=5e-3)
    assert off.summary.harm.damage == np.abs(off.trace.state - off.trace.attack_free).max()
    assert off.summary.harm.damage > 50 * on.summary.harm.damage
    assert not off.summary.false_alarms and not on.summary.false_alarms
    assert on.trace.left_out[27].tolist() == [False, False, True, False, False]


def test_in_open_loop_no_attack_moves_the_plant():
    result = encobs.run(insecure(plant__state_limits=50))
    assert np.array_equal(result.trace.state, run(insecure(attacks=[])).state)
    assert result.summary.harm.damage == 0 and result.summary.harm.limit_step is None


@each_observer
def test_the_defence_rests_on_the_key_holders_own_test(observer):
    covered = [attack(amplitude=1, start=20, stop=30, via="covered")]
    trace = run(steered(observer, "safe", attacks=covered))
    assert not trace.alarm.any() and trace.left_out[22, 2]
    assert np.abs(trace.state - trace.attack_free).max() < 0.05


@each_observer
def test_with_no_sensor_to_trust_the_controller_steers_by_the_model(observer):
    trace = run(
        steered(observer, "safe", attacks=[attack(via="seed", amplitude=1, start=20, stop=22)])
    )
    assert (trace.basis[21:23] == Basis.MODEL).all()
    assert np.abs(trace.state - trace.attack_free).max() < 0.05


def test_the_model_chooses_between_twin_sensors_that_the_papers_observer_cannot_tell_apart():
    twins = discrete([[1.02]], [[1], [1]], 1, 80, B=[[1]], feedback="safe")
    lie = attack(sensors=[1], amplitude=5, start=20, stop=70)
    trace = run(tuned_insecure(twins.edit({"attacks": [lie]})))
    assert (trace.basis[21:70] == Basis.MODEL_WITHIN_SUBSETS).all() and trace.suspects[30].all()
    assert trace.error[30] > 2 and np.abs(trace.state - trace.attack_free).max() < 0.05


@pytest.mark.parametrize("via", ["sensor", "ciphertext", "covered"])
@pytest.mark.parametrize("kind, fields", [("freeze", {}), ("delay", {"delay": 4})])
def test_both_engines_give_the_same_closed_loop(kind, fields, via):
    scenario = steered("deadbeat", "safe", attacks=[attack(kind, via=via, **fields)], steps=30)
    shown, trace = preview(design_of(scenario)), run(scenario)
    for name in ("state", "residue", "keyholder_alarm", "reading", "attack"):
        assert np.array_equal(getattr(shown, name), getattr(trace, name))


@pytest.mark.parametrize("scenario", [insecure(), toy(steps=50, attacks=[attack("freeze")])])
def test_an_open_loop_all_at_once_is_the_same_run_step_by_step(scenario):
    whole, steps = preview(design_of(scenario)), stepped(design_of(scenario), False)
    for name in ("residue", "keyholder_residue", "estimate", "reading", "alarm"):
        assert np.allclose(getattr(whole, name), steps[name], atol=1e-4, equal_nan=True)


def test_the_race_between_the_alarm_and_the_limit_is_reported():
    limits = [None, None, None, None, None, 1.5]
    result = encobs.run(
        steered("deadbeat", "estimate", plant__state_limits=limits, plant__x_ini=[0.1] * 6)
    )
    harm, speed = result.summary.harm, np.abs(result.trace.state[:, 5])
    assert (harm.attack_step, harm.alarm_step, harm.limit_state) == (25, 26, 5)
    assert harm.limit_step == np.flatnonzero(speed > 1.5)[0] and not harm.outside_anyway
    words = result.describe()
    assert (
        "speed 3 passes its limit" in words["Safe limits"]
        and "alarm after 100 ms" in words["Safe limits"]
    )
    assert words["With the defence on"].startswith("inside the limits")
    rows = list(csv.DictReader(io.StringIO(result.to_csv())))
    assert [row["outside"] == "1" for row in rows] == (speed > 1.5).tolist()
    assert max(float(row["damage"]) for row in rows) == pytest.approx(harm.damage)


@each_observer
@pytest.mark.parametrize("limits", [None, [None, None, None, None, 1, None]])
def test_the_stealthy_optimum_moves_a_true_state_most(observer, limits):
    stealthy = attack("stealthy", start=15, stop=45)
    scenario = steered(
        observer, "estimate", attacks=[stealthy], steps=70, plant__state_limits=limits
    )
    design = design_of(scenario)
    worst, signals = (
        kind_of(design).running.worst_case(design, scenario.attacks[0]),
        preview(design),
    )
    harm = summarise(signals, design).harm
    assert not signals.any_alarm.any() and worst.state == harm.damaged_state
    assert harm.damage == pytest.approx(worst.damage, rel=0.02)
    opened = design_of(scenario.edit({"plant.feedback": "state"}))
    rivals = [
        kind_of(opened).running.worst_case(opened, scenario.attacks[0]).signal[:, 0],
        np.full(30, 0.3 * design.sensitivity.step[2]),
    ]
    for values in rivals:
        rival = design_of(
            scenario.edit({"attacks": [attack("custom", start=15, stop=45, values=values)]})
        )
        lesser = summarise(preview(rival), rival).harm
        assert lesser.alarm_step is None and lesser.damage < harm.damage


@pytest.mark.slow
@each_observer
def test_a_plant_that_diverges_is_a_result_and_names_what_is_void(observer):
    plant = discrete(
        [[1.5]], [[1], [1], [1]], 1, 600, B=[[1]], feedback="estimate", input_limits=1.7
    )
    lie = attack(sensors=[1], amplitude=20, start=10, stop=30)
    scenario = plant.edit(
        {
            "attacks": [lie],
            "observer.kind": observer,
            "plant.sensor_range": 50 if observer == "kalman" else None,
        }
    )
    result = encobs.run(tuned_insecure(scenario))
    harm, words = result.summary.harm, result.describe()
    assert np.isfinite(result.trace.state).all() and 10 < harm.voids[0].step < harm.runaway_step
    assert "what q was sized for" in words["Void guarantees"].replace("the range that", "what")
    assert ("Theorem 2" in words["Void guarantees"]) == (observer == "deadbeat")
    assert "The plant diverges" in words and not result.summary.false_alarms
    assert not encobs.run(
        tuned_insecure(scenario.edit({"plant.feedback": "safe"}))
    ).summary.harm.voids


@pytest.mark.parametrize("size", [100, 1e12])
def test_a_lie_that_wraps_mod_q_is_still_left_out_and_is_reported_if_it_is_believed(size):
    plant = discrete([[1.5]], [[1], [1], [1]], 1, 40, B=[[1]], feedback="safe")
    scenario = tuned_insecure(plant.edit({"attacks": [attack(sensors=[1], amplitude=size)]}))
    on, off = encobs.run(scenario), encobs.run(scenario.edit({"plant.feedback": "estimate"}))
    assert on.trace.left_out[11:21, 0].all() and on.summary.harm.damage < 0.2
    assert off.summary.harm.voids[0].step == 11 and "wrapped" in off.describe()["Void guarantees"]


def test_actuators_too_weak_for_the_plant_are_a_result_too():
    weak = discrete([[1.5]], [[1], [1]], 1, 60, B=[[1]], input_limits=0.1)
    harm = encobs.run(tuned_insecure(weak)).summary.harm
    assert harm.runaway_step and harm.saturated_steps == 60


def test_the_true_plant_takes_its_own_constants_or_matrices():
    heavier = experiment_of(example().edit({"plant.actual.constants": {"J1": 0.02}}))
    modelled = experiment_of(example().edit({"plant.constants.J1": 0.02}))
    assert np.array_equal(heavier.process.system.A, modelled.system.A)
    assert np.array_equal(heavier.system.A, experiment_of(example()).system.A)
    doubled = experiment_of(discrete([[0.5]], [[1]], actual={"C": [[2]]})).honest
    assert np.array_equal(doubled.y, 2 * doubled.x)


def test_a_mismatch_puts_each_rate_off_by_its_share_and_leaves_the_structure():
    A = np.array([[1, 1], [-0.2, 0.8]])
    scenarios = [discrete(A, [[1, 0]], mismatch=0.1).edit({"seed": seed}) for seed in range(8)]
    true = np.array([experiment_of(scenario).process.system.A for scenario in scenarios])
    assert (
        np.allclose(np.abs(true - A), [[0, 0], [0.02, 0.02]]) and len(np.unique(true, axis=0)) > 2
    )


@pytest.mark.parametrize(
    "changes, field",
    [
        ({"plant.feedback": "estimates"}, "plant.feedback"),
        ({"plant.state_limits": [1, 2]}, "plant.state_limits"),
        ({"plant.input_limits": 0}, "plant.input_limits"),
        ({"plant.mismatch": 2}, "plant.mismatch"),
        ({"plant.actual.A": [[1]]}, "plant.actual.A"),
        ({"plant.actual.constants": {"J": 1}}, "plant.actual.constants"),
    ],
)
def test_a_bad_field_is_named(changes, field):
    with pytest.raises(InputError) as caught:
        example().edit(changes)
    assert caught.value.field == field


@pytest.mark.parametrize("changes", [{"plant.feedback": "safe"}, {"plant.mismatch": 0.1}])
def test_a_log_cannot_be_steered_or_put_off(changes):
    with pytest.raises(InputError, match="a log"):
        example("mirror").edit(changes)


def test_a_sweep_finds_how_wrong_the_model_may_be():
    found = encobs.sweep(toy(steps=100), {"mismatch": [0, 1e-5, 0.05]}, seeds=3)
    assert [row["false_alarm_rate"] for row in found.rows] == [0, 0, 1]
    assert [row["time_between_false_alarms"] is None for row in found.rows] == [True, True, False]
    assert found.agreed == found.checked


def test_rarer_false_alarms_let_a_stealthy_attack_do_more():
    scenario = steered(
        "kalman", "estimate", attacks=[attack("stealthy", start=15, stop=45)], steps=60
    )
    found = encobs.sweep(scenario, {"rate": [1e-9, 0.5]}, seeds=2)
    eager, calm = found.stealth
    assert eager["false_alarms"] > calm["false_alarms"] == 0
    assert eager["time_between_false_alarms"] < calm["time_between_false_alarms"]
    assert found.rows[0]["damage"] == calm["undetected_damage"] > eager["undetected_damage"]


def test_a_lowered_threshold_counts_the_false_alarms_that_it_would_raise():
    ramp = attack("ramp", start=20, stop=90, amplitude=3 * sigma(toy(), 3))
    scenario = toy(steps=100, attacks=[ramp])
    curve = encobs.sweep(scenario, {"sensor": [3]}, seeds=1).stealth
    honest, signals = (
        preview(design_of(s), True) for s in (scenario.edit({"attacks": []}), scenario)
    )
    assert len(curve) > 4
    for point in curve:
        above = honest.residue > point["threshold"]
        assert point["false_alarms"] == (above[1:] & ~above[:-1]).sum()
        quiet = signals.error[signals.residue <= point["threshold"]]
        assert point["undetected_damage"] == quiet.max(initial=0)


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_names_its_culprit_and_has_no_nameless_state(name):
    scenario = insecure(name, parameters__N=1)
    attacked = sorted({sensor for each in scenario.attacks for sensor in each.sensors})
    trace = run(scenario)
    assert (np.flatnonzero(trace.suspects[trace.naming == 1].any(axis=0)) + 1).tolist() == attacked
    assert not any(label.startswith("state") for label in scenario.plant.sensors)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["noisy_tank", "vehicle_platoon", "pendulum", "ground_vehicle", "afti_f16"]
)
def test_an_example_with_limits_passes_one_only_without_the_defence(name):
    off, on = (
        insecure(name, parameters__N=1, plant__feedback=loop) for loop in ("estimate", "safe")
    )
    harms = [summarise(run(scenario), design_of(scenario)).harm for scenario in (off, on)]
    assert harms[0].alarm_step < harms[0].limit_step and not harms[0].outside_anyway
    assert harms[1].limit_step is None and not harms[1].voids
