"""Who gets credit for an alarm, and whether a detector is of any use."""

import pytest

import encobs
from encobs.bench.plants import public_plant, with_reference_noise
from encobs.cli import main
from encobs.tuning.mending import mend
from tests.support.noisy import sigma, toy
from tests.support.scenarios import attack, discrete, insecure

OVEN = discrete(
    [[0.99, 0.004], [0.004, 0.99]],
    [[1, 0], [0, 1]],
    1,
    300,
    B=[[0.004, 0], [0, 0.004]],
    K=[[0, 0], [0, 0]],
    sensor_noise=0.1,
    excitation={"kind": "step", "amplitude": 60},
)


def test_noise_alone_is_no_detection():
    noisy = insecure(plant__sensor_noise=0.5, attacks=[attack(amplitude=1e-6)])
    result = encobs.run(noisy)
    assert result.trace.alarm[11:20].all() and result.summary.detected == 0
    assert result.summary.outcomes[0].masked and result.summary.false_alarms
    assert encobs.sweep(noisy, {"amplitude": [1e-6]}, 3).rows[0]["detection_rate"] == 0


@pytest.mark.parametrize("scenario", [insecure(), toy(steps=50)], ids=["deadbeat", "kalman"])
def test_one_attack_takes_no_credit_for_the_alarm_of_another(scenario):
    attacks = [attack(sensors=[1], start=12, amplitude=1e-9), attack(amplitude=1)]
    result = encobs.run(scenario.edit({"attacks": attacks}))
    assert [outcome.delay for outcome in result.summary.outcomes] == [None, 1]
    assert result.describe()["Attacks"].startswith("1 detected, 0 missed, 1 masked")
    assert not result.summary.false_alarms


def test_an_alarm_that_outlasts_its_attack_is_not_false():
    bias = attack(start=10, stop=20, amplitude=1000 * sigma(toy("quadruple_tank"), 3))
    result = encobs.run(toy("quadruple_tank", attacks=[bias]))
    assert result.trace.alarm[30] and not result.summary.false_alarms


def test_it_says_when_only_the_edges_were_seen():
    bias = attack(sensors=[1], start=150, stop=200, amplitude=10)
    result = encobs.run(insecure(encobs.tune(OVEN.edit({"attacks": [bias]}))))
    assert result.summary.outcomes[0].edges_only and not result.trace.alarm[160:195].any()
    assert "only the edges of attack 1 were seen" in result.describe()["Attacks"]
    kalman = encobs.run(insecure(encobs.tune(result.scenario, observer="kalman")))
    assert kalman.describe()["Attacks"] == "1 detected, 0 missed"
    assert "edges" not in encobs.run(insecure()).describe()["Attacks"]


@pytest.mark.parametrize("scenario", [OVEN, with_reference_noise(public_plant("afti_f16"))])
def test_a_detector_of_no_use_is_called_so_and_the_remedy_works(scenario, tmp_path, capsys):
    tuned = encobs.tune(scenario)
    report = encobs.check(tuned)
    assert not report.failed and [check.id for check in report.warnings] == ["usefulness"]
    assert "of no use" in report["usefulness"].verdict and "Kalman" in report["usefulness"].verdict
    assert {each.id for each in encobs.check(mend(tuned, "usefulness")).warnings} <= {
        "confidentiality"
    }
    (tmp_path / "s.json").write_text(insecure(tuned, steps=100).to_json())
    for command in ("tune", "run"):
        assert main([command, str(tmp_path / "s.json")]) == 0
        assert "This detector is of no use" in capsys.readouterr().err


def test_with_k_0_it_says_that_no_alarm_can_sound():
    found = encobs.check(encobs.tune(OVEN.edit({"plant.k": 0})))["usefulness"]
    assert found.status == "warn" and "With k = 0 no alarm can sound" in found.verdict


def test_the_drift_that_the_check_gives_is_the_one_that_just_alarms():
    drift = encobs.check(insecure()).quantities["smallest_drift"][2]
    for factor in (0.98, 1.02):
        ramp = attack("ramp", start=10, stop=210, amplitude=factor * drift)
        assert encobs.run(insecure(attacks=[ramp], steps=211)).trace.alarm.any() == (factor > 1)


def test_a_second_lie_under_the_first_one_s_alarm_is_no_late_detection():
    lie = attack(amplitude=0.01, start=20, stop=40, sensors=[3])
    twice = encobs.run(encobs.example("noisy_drive").edit({"attacks": [lie, lie], "steps": 120}))
    assert [(o.delay, o.masked) for o in twice.summary.outcomes] == [(None, True)] * 2
    assert not twice.summary.false_alarms
