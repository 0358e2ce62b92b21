"""The public names, as a script uses them."""

import control
import pytest

import encobs
from tests.support.uploads import log_file


def test_released_names_stay():
    released = "Audit Check CheckReport InputError Run Scenario Sweep WorkError audit check example"
    released += " import_model load run sweep tune with_recording"
    assert set(released.split()) <= set(encobs.__all__)
    assert all(getattr(encobs, name).__doc__ for name in encobs.__all__)


def test_a_python_control_system_brings_its_sampling_time_and_names():
    system = control.ss([[0.5]], [[1]], [[1], [2], [3]], [[0]] * 3, 0.25, outputs=["a", "b", "c"])
    scenario = encobs.import_model(system, k=2)
    plant = scenario.plant
    assert (plant.time, plant.Ts, plant.k, plant.sensors) == ("discrete", 0.25, 2, ["a", "b", "c"])
    assert not encobs.check(scenario).failed


def test_a_plant_that_cannot_be_protected_comes_with_a_warning():
    with pytest.warns(UserWarning, match="No lying sensor can be withstood yet. Without sensor 1"):
        scenario = encobs.import_model(control.ss([[-1]], [[1]], [[1]], [[0]]), Ts=0.1)
    assert scenario.plant.k == 0


def test_progress_counts_up_to_the_last_step():
    seen = []
    encobs.run(encobs.example(), lambda done, total: seen.append((done, total)))
    assert seen == sorted(seen) and seen[-1] == (50, 50)


def test_log_columns_may_be_numbers(tmp_path):
    (tmp_path / "log.csv").write_bytes(log_file())
    scenario = encobs.example()
    by_number = encobs.with_recording(
        scenario, tmp_path / "log.csv", inputs=[2], outputs=range(3, 8)
    )
    guessed = encobs.with_recording(scenario, tmp_path / "log.csv")
    assert by_number.recording.samples == guessed.recording.samples
    with pytest.raises(encobs.InputError, match="clean: must be a whole number"):
        encobs.with_recording(scenario, tmp_path / "log.csv", clean=(0, 50.5))


def test_measuring_every_state_replaces_a_given_C():
    system = control.ss([[-1, 1], [0, -2]], [[0], [1]], [[1, 0]], [[3]])
    with pytest.warns(UserWarning) as notes:
        plant = encobs.import_model(system, Ts=0.1, sensors="I").plant
    assert (plant.C, plant.D) == (((1, 0), (0, 1)), None) and "C = I" in str(notes[0].message)


def test_what_is_too_large_to_run_fails_a_check_and_is_not_tuned_to(monkeypatch):
    monkeypatch.setattr("encobs.common.limits.ENCRYPTED_STATE_BYTES", 1 << 20)
    assert [check.id for check in encobs.check(encobs.example()).failed] == ["memory"]
    for operation in (encobs.tune, encobs.run):
        with pytest.raises(encobs.InputError, match="past the limit of 1 MB"):
            operation(encobs.example())


def test_a_corrupted_seed_that_nobody_could_see_is_warned_of():
    scenario = encobs.example().edit({"attacks[0].via": "seed", "attacks[1].enabled": False})
    assert encobs.check(scenario)["sparsity"].status == "pass"
    assert encobs.check(scenario.edit({"plant.k": 0}))["sparsity"].status == "warn"


def test_a_list_holds_numbers_and_no_expressions():
    with pytest.raises(encobs.InputError, match="entry 2: expected a number without quotes"):
        encobs.example().edit({"plant.x_ini": [1, "1/3", 1, 1, 1, 1]})
