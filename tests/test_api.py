"""The public names, as a script uses them."""

import control
import pytest

import encobs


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
    with pytest.warns(UserWarning, match="No attack can be detected yet. Without sensor 1"):
        scenario = encobs.import_model(control.ss([[-1]], [[1]], [[1]], [[0]]), Ts=0.1)
    assert scenario.plant.k == 0


def test_progress_counts_up_to_the_last_step():
    seen = []
    encobs.run(encobs.example(), lambda done, total: seen.append((done, total)))
    assert seen == sorted(seen) and seen[-1] == (50, 50)
