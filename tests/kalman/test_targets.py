"""What the Kalman observer must reach on every public plant, under the reference noise."""

import numpy as np
import pytest

from encobs import check
from encobs.bench.observers import error_ratios
from encobs.checks.secrecy import blur_is_too_small, leaks_too_much
from encobs.observers import design_of, kind_of
from encobs.simulation.plaintext import preview
from tests.support.noisy import NOISY_PLANTS, sigma, toy, tuned
from tests.support.scenarios import attack, run

each_plant = pytest.mark.parametrize("name", NOISY_PLANTS)


def median_sensor(scenario) -> int:
    ratios = design_of(scenario).sensitivity.sudden / scenario.plant.sensor_noise
    return int(np.argsort(ratios)[len(ratios) // 2]) + 1


@each_plant
def test_it_tunes_to_4096_at_128_bits_and_only_a_measured_leak_is_warned_of(name):
    scenario, report = tuned(name), check(tuned(name))
    assert scenario.parameters.N <= 4096 and scenario.parameters.disclosure == "blurred"
    assert report.quantities["security"]["level_2024"] >= 128
    assert not report.failed and not blur_is_too_small(design := design_of(scenario))
    assert [each.id for each in report.warnings] == ["confidentiality"] * bool(
        leaks_too_much(design)
    )


@each_plant
def test_each_encrypted_estimate_is_within_a_tenth_of_a_plain_filter(name):
    trace = run(toy(name))
    assert error_ratios(toy(name), trace.estimate).max() < 1.1
    assert not trace.any_alarm.any() and trace.bound_share.max() <= 1


@each_plant
def test_8_sigma_shows_at_once_and_3_sigma_within_100_steps(name):
    sensor, delays = median_sensor(tuned(name)), {8: [], 3: []}
    for size, seed in np.ndindex(2, 3):
        size = (8, 3)[size]
        bias = attack(
            sensors=[sensor], start=100, stop=200, amplitude=size * sigma(tuned(name), sensor)
        )
        design = design_of(tuned(name).edit({"attacks": [bias], "steps": 202, "seed": seed}))
        alarms = np.flatnonzero(preview(design, sample_blur=True).alarm)
        delays[size].append(alarms[0] - 100)
    assert (
        np.median(delays[8]) == 1
        and max(delays[8]) <= 2
        and 0 < min(delays[3]) <= max(delays[3]) <= 100
    )


@each_plant
def test_false_alarms_are_no_more_than_asked(name):
    scenario = tuned(name, observer__false_alarm_rate=0.05, steps=4000)
    rate = preview(design_of(scenario), sample_blur=True).any_alarm.mean()
    assert 0.002 < rate <= 0.05


@each_plant
def test_every_test_has_the_deviation_that_it_is_divided_by(name):
    """Over many runs, at the first step after warm-up and at later ones."""
    runs, scenario = 300, tuned(name).edit({"steps": 40, "parameters.disclosure": "exact"})
    study = design_of(scenario).study
    studies = (design_of(scenario.edit({"seed": seed})).study for seed in range(runs))
    channels = np.stack([each.honest_channels() for each in studies], axis=2)
    bank = design_of(scenario).detector.bank(runs, linear=True)
    for step, row in enumerate(channels):
        bank.step(row)
        spread = np.sqrt((bank.tests() ** 2).mean(axis=1))
        assert spread.max() < 1.25 and spread[: study.model.system.p].min() > 0.8, step


@each_plant
def test_the_worst_stealthy_attack_raises_no_alarm_and_stays_within_each_bound(name):
    scenario = toy(name, steps=140, attacks=[attack("stealthy", [1], 40, 100)])
    design, trace = design_of(scenario), run(scenario)
    worst = kind_of(design).running.worst_case(design, scenario.attacks[0])
    assert not trace.any_alarm.any() and trace.bound_share.max() <= 1
    honest = run(scenario.edit({"attacks": []}))
    moved = np.abs(trace.estimate - honest.estimate)[:, worst.state].max()
    assert moved == pytest.approx(worst.damage, rel=0.02)
    assert np.abs(trace.attack).max() > 2 * sigma(scenario, 1)


@each_plant
def test_random_attacks_of_any_size_never_pass_a_bound_in_silence(name):
    rng, scenario, silent = np.random.default_rng(1), tuned(name).edit({"steps": 90}), 0
    for _ in range(24):
        sensor = int(rng.integers(scenario.plant.p)) + 1
        size = sigma(scenario, sensor) * 10 ** rng.choice([rng.uniform(-1, 1), rng.uniform(1, 30)])
        fields = {"amplitude": size, "via": str(rng.choice(["sensor", "ciphertext", "covered"]))}
        kind = str(rng.choice(["bias", "ramp", "random"]))
        attacks = [attack(kind, [sensor], int(rng.integers(5, 40)), 90, **fields)]
        signals = preview(design_of(scenario.edit({"attacks": attacks})), sample_blur=True)
        assert (signals.any_alarm | (signals.bound_share <= 1)).all()
        silent += not signals.any_alarm.any()
    assert 0 < silent < 24
