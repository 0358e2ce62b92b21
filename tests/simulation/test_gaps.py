"""Logs with lost rows, and with columns that no name explains."""

import warnings

import numpy as np
import pytest

import encobs
from encobs.design.experiment import experiment_of
from encobs.observers import design_of
from encobs.simulation.plaintext import preview

STEPS = 900
SHAKEN = {"kind": "binary", "amplitude": 1.0, "period": 3}


def simulated(name):
    scenario = encobs.example(name).edit(
        {"attacks": [], "steps": STEPS, "plant.excitation": SHAKEN}
    )
    experiment = experiment_of(scenario)
    times = np.arange(STEPS) * scenario.plant.Ts
    return scenario, np.column_stack([times, experiment.trajectory.u, experiment.readings])


def written(tmp_path, rows, header="time,u1,y1,y2,y3,y4,y5"):
    np.savetxt(path := tmp_path / "log.csv", rows, delimiter=",", header=header, comments="")
    return path


@pytest.mark.slow
@pytest.mark.parametrize("name", ["three_inertia", "noisy_drive"])
def test_no_sensor_is_blamed_for_a_gap_but_a_later_attack_is(tmp_path, name):
    scenario, rows = simulated(name)
    rows[850:, 4] += 5
    log = written(tmp_path, np.delete(rows, np.r_[230:233, 400:450], axis=0))
    with pytest.warns(UserWarning, match="Filled 3 steps|new stretch starts at step 400"):
        scenario = encobs.with_recording(scenario, log, clean=(0, 220))
    run = encobs.run(scenario)
    trace = run.trace
    assert np.flatnonzero(trace.filled).tolist() == [230, 231, 232]
    assert trace.unsettled[400] and not trace.unsettled[[230, 399, 500]].any()
    assert (trace.unsettled[[231, 233]] == (name == "three_inertia")).all()  # Kalman's skips them
    assert trace.alarm[trace.unsettled].any() == (name == "three_inertia")  # Kalman's waits
    np.testing.assert_array_equal(preview(design_of(scenario)).alarm[:800], trace.alarm[:800])
    assert not trace.suspects[:800].any()
    assert min(first for first, _ in run.summary.false_alarms) > 800
    assert trace.suspects[-1].tolist() == [False, False, True, False, False]
    assert "no sensor is blamed" in run.describe()["Alarms just after a gap"]


def test_a_filled_step_in_the_clean_stretch_does_not_raise_epsilon(tmp_path):
    scenario, rows = simulated("three_inertia")
    whole = encobs.with_recording(scenario, written(tmp_path, rows), clean=(0, 200))
    with pytest.warns(UserWarning, match="Filled"):
        log = written(tmp_path, np.delete(rows, 100, axis=0))
        assert encobs.with_recording(scenario, log, clean=(0, 200)).parameters.epsilon == (
            whole.parameters.epsilon
        )


@pytest.mark.parametrize(("order", "torque"), [(range(7), "a"), ([0, 2, 3, 4, 5, 6, 1], "f")])
def test_columns_go_by_position_only_with_a_warning_and_in_the_order_that_fits(
    tmp_path, order, torque
):
    scenario, rows = simulated("noisy_drive")
    with pytest.warns(UserWarning, match=f"by position.*input torque is “{torque}”"):
        scenario = encobs.with_recording(
            scenario, written(tmp_path, rows[:, order], "t,a,b,c,d,e,f")
        )
    np.testing.assert_array_equal(scenario.recording.values(), rows[:, 1:])


@pytest.mark.slow
def test_filled_steps_spoil_neither_a_fit_nor_the_measured_noise(tmp_path):
    scenario, rows = simulated("noisy_drive")
    found = []
    for kept in (rows, np.delete(rows, [100, 250, 251, 252], axis=0)):
        log, names = written(tmp_path, kept), {"inputs": [2], "outputs": [3, 4, 5, 6, 7]}
        with warnings.catch_warnings(action="ignore"):
            fitted = encobs.fit(log, clean=(0, STEPS), order=6, **names)
            measured = encobs.with_recording(scenario, log, clean=(0, STEPS))
        found.append([*fitted.plant.sensor_noise, *measured.plant.sensor_noise])
    np.testing.assert_allclose(*found, rtol=0.15)
