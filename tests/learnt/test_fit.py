"""From a log alone, and from a log and a model."""

import numpy as np
import pytest

import encobs
from encobs import InputError, example
from encobs.cli import main
from encobs.design.experiment import experiment_of
from encobs.observers import design_of
from encobs.outcomes.summary import summarise
from encobs.simulation.plaintext import preview
from tests.support.noisy import OVEN, log_text
from tests.support.scenarios import attack

COLUMNS = {"inputs": ["u1", "u2"], "outputs": ["y1", "y2"]}


@pytest.fixture
def log(tmp_path):
    def write(scenario=OVEN, offset=0.0, name="oven.csv"):
        (tmp_path / name).write_text(log_text(scenario, offset))
        return tmp_path / name

    return write


@pytest.mark.slow
def test_a_drift_of_a_fiftieth_of_the_range_is_caught_on_a_lightly_damped_plant(tmp_path):
    recording = example("mirror").recording
    table = np.column_stack([np.arange(4096) / 6400, recording.values()])
    header = ",".join(["time", *recording.columns])
    np.savetxt(path := tmp_path / "mirror.csv", table, "%.10g", ",", header=header, comments="")
    mirror = encobs.fit(path, inputs=[2, 3, 4], clean=(0, 2000))
    assert mirror.plant.sensor_names[0] == "displacement 1" and mirror.plant.Ts == 1 / 6400
    assert [check.id for check in encobs.check(mirror).warnings] == ["confidentiality"]
    sizes = 0.02 * np.ptp(experiment_of(mirror).readings, axis=0)
    drifts = [
        attack("ramp", [i], 2000 + 500 * i, 2200 + 500 * i, amplitude=sizes[i - 1])
        for i in (1, 2, 3)
    ]
    design = design_of(mirror.edit({"attacks": drifts}))
    assert summarise(preview(design, sample_blur=True), design, sample_blur=True).detected == 3
    assert preview(design_of(mirror), sample_blur=True).any_alarm[2000:].mean() < 0.005


@pytest.mark.parametrize("K", [[[0, 0], [0, 0]], [[-3, 0], [0, -2]]], ids=["open", "closed"])
def test_the_order_the_poles_and_the_operating_point_are_found(log, K):
    fitted = encobs.fit(log(OVEN.edit({"plant.K": K}), 300), clean=(0, 2000), **COLUMNS)
    poles = [np.sort(np.linalg.eigvals(each.plant.A)) for each in (fitted, OVEN)]
    assert fitted.plant.n == 2 and poles[0] == pytest.approx(poles[1], abs=0.015)
    assert fitted.recording.operating_point[2:] == pytest.approx([300, 300], abs=0.5)
    assert fitted.plant.sensor_units == ("V", "V") and fitted.plant.k == 1
    assert preview(design_of(fitted), sample_blur=True).any_alarm.mean() < 0.005


def test_a_fitted_model_watches_another_log_with_the_same_thresholds(log):
    fitted = encobs.fit(log(offset=300), clean=(0, 2000), **COLUMNS)
    later = encobs.with_recording(fitted, log(OVEN.edit({"seed": 9}), 300, "later.csv"))
    assert later.observer == fitted.observer and preview(design_of(later)).any_alarm.mean() < 0.005


def test_a_plant_that_changes_in_the_unseen_rows_is_warned_of(log):
    path = log()
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    table[1600:, 3] += 0.3 * table[1600:, 3] ** 2
    np.savetxt(path, table, delimiter=",", header="time,u1,u2,y1,y2", comments="")
    found = encobs.check(encobs.fit(path, clean=(0, 2000), **COLUMNS))["fit"]
    assert found.status == "warn" and "Expect false alarms" in found.verdict


def test_with_a_model_the_noise_alone_is_measured(log):
    blank = OVEN.edit({"plant.sensor_noise": 0, "plant.disturbance": 0, "observer.kind": "kalman"})
    found = encobs.with_recording(blank, log(), clean=(0, 2000))
    assert found.plant.A == OVEN.plant.A and encobs.check(found)["fit"].status == "pass"
    assert found.plant.sensor_noise == pytest.approx((0.02, 0.05), rel=0.1)
    assert found.plant.disturbance == pytest.approx((0.01, 0.01), rel=0.3)


def test_changing_the_observer_learns_from_the_marked_stretch_again(log):
    deadbeat = encobs.with_recording(OVEN.edit({"plant.sensor_noise": 0}), log(), clean=(0, 2000))
    assert encobs.check(deadbeat)["usefulness"].status == "warn"
    kalman = encobs.tune(deadbeat, observer="kalman")
    assert kalman.plant.sensor_noise == pytest.approx((0.02, 0.05), rel=0.1)
    assert not encobs.check(kalman).warnings and kalman.parameters.epsilon is None
    assert encobs.tune(kalman, observer="deadbeat").parameters.epsilon > 1


def test_a_log_with_no_input_and_one_sensor(log):
    fitted = encobs.fit(log(), outputs=["y1"], clean=(0, 2000))
    assert (fitted.plant.m, fitted.plant.p, fitted.plant.k) == (0, 1, 0)
    assert not encobs.check(fitted).failed


@pytest.mark.parametrize(
    "options, why",
    [
        ({"clean": (0, 20)}, "needs at least 40"),
        ({"clean": (0, 5000)}, "within the 2,400 steps"),
        ({"clean": [(0, 9, 9)]}, "a start and a stop"),
        ({"resolution": [1, 2]}, "one for each of the 4 signals"),
        ({"resolution": -1}, "cannot be negative"),
        ({"ignore": ["z"]}, "no column"),
        ({"clean": (0, 60), "order": 20}, "too few for 4 signals and 20 states"),
        ({"order": 99}, "between 1 and 32"),
        ({"outputs": ["y1", "y1"]}, "chosen twice"),
        ({"outputs": ["z"]}, "no column"),
        ({"outputs": []}, "choose 1 to"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(log, options, why):
    with pytest.raises(InputError, match=why):
        encobs.fit(log(), **{"clean": (0, 2000), **COLUMNS, **options})


def test_a_column_that_is_left_out_for_its_words_is_named(tmp_path):
    rows = (f"{t},{a},{b} V" for t, (a, b) in enumerate(np.random.default_rng(0).random((200, 2))))
    (tmp_path / "units.csv").write_text("time,level,volts\n" + "\n".join(rows))
    with pytest.warns(UserWarning, match="Left out, for not holding plain numbers: “volts”"):
        assert encobs.fit(tmp_path / "units.csv").plant.p == 1


def test_an_input_that_never_changes_is_taken_and_named(log):
    still = OVEN.edit({"plant.excitation.amplitude": [2, 0]})
    with pytest.warns(UserWarning, match="any change raises the alarm: “u2”"):
        fitted = encobs.fit(log(still), clean=(0, 2000), **COLUMNS)
    assert not np.any(np.array(fitted.plant.B)[:, 1]) and not encobs.check(fitted).failed


def test_an_unstable_model_is_said_to_be(log):
    held = OVEN.edit({"plant.A": [[1.2, 0], [0, 0.9]], "plant.K": [[-10, 0], [0, 0]]})
    fitted = encobs.fit(log(held), clean=(0, 2000), **COLUMNS)
    assert "a pole of size 1.19" in encobs.check(fitted)["stability"].verdict


def test_the_command_prints_a_scenario_and_judges_it(log, tmp_path, capsys):
    (tmp_path / "model.json").write_text(OVEN.to_json())
    for options, rows in (
        (["--inputs", "u1", "u2", "--outputs", "y1", "y2"], "clean rows, each held out of the fit"),
        (["--model", str(tmp_path / "model.json")], "clean rows that the fit did not see"),
    ):
        assert main(["fit", str(log()), "--clean", "0:2000", *options]) == 0
        out, err = capsys.readouterr()
        assert '"kind": "kalman"' in out and rows in err
    assert main(["fit", str(log()), *options]) == 2
    assert "--clean START:STOP" in capsys.readouterr().err
