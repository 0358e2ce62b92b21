"""Lies and gaps together: what a gap costs, that it hides nothing, and that an alarm ends."""

import csv
import io
import warnings

import numpy as np
import pytest

import encobs
from encobs.design.coverage import Coverage
from encobs.design.experiment import experiment_of
from encobs.numeric.spans import episodes
from encobs.observers import design_of
from encobs.protocol.observer import Naming
from encobs.simulation.loop import encrypted_loop
from encobs.simulation.plaintext import preview
from tests.support.faults import EVERY_PLANT, at_random, honest, lies_and_gaps, sigmas, untrusted
from tests.support.noisy import OVEN, log_text
from tests.support.randomness import seeded
from tests.support.scenarios import attack, insecure, run

each_plant = pytest.mark.parametrize("name", EVERY_PLANT)


def lie(scenario, sensor, start, stop, size, kind="bias"):
    return attack(kind, [sensor], start, stop, amplitude=size * sigmas(scenario)[sensor - 1])


def with_attacks(scenario, *attacks, seed=0):
    return run(scenario.edit({"attacks": attacks, "seed": seed}), seed)


@each_plant
def test_no_lie_and_no_gap_takes_a_state_past_its_bound_in_silence(name):
    """The bound is that of the run with no gap and no readmission: neither may widen it."""
    scenario, rng = honest(name, 120), np.random.default_rng(0)
    bounds, quiet = preview(design_of(scenario)).bound, 0
    for seed in range(1 if scenario.plant.p > 30 else 4):
        attacks = lies_and_gaps(scenario, rng)
        trace = with_attacks(scenario, *attacks, seed=seed)
        is_quiet = ~trace.keyholder_alarm & np.isfinite(trace.residue)
        errors = np.abs(trace.estimate - trace.state)
        assert (errors <= np.minimum(bounds, trace.bound))[is_quiet].all()
        liars = np.isin(range(scenario.plant.p), [each["sensors"][0] - 1 for each in attacks])
        assert not trace.suspects[np.isin(trace.naming, [Naming.UNIQUE, Naming.LIKELY])][
            :, ~liars
        ].any()
        assert trace.suspects[trace.naming == Naming.AMBIGUOUS][:, liars].any(axis=1).all()
        quiet += is_quiet.sum()
    assert quiet


@each_plant
def test_an_alarm_ends_with_its_lie_and_the_next_is_a_new_one(name):
    scenario = honest(name, 130)
    first, second = untrusted(scenario)[0], untrusted(scenario)[-1]
    trace = with_attacks(
        scenario, lie(scenario, first, 20, 60, 100), lie(scenario, second, 105, 130, 100)
    )
    assert trace.alarm[22] and trace.alarm[61] and trace.alarm[107]
    assert not trace.any_alarm[100:106].any() and not trace.suspects[100:106].any()
    assert trace.suspects[107, second - 1]
    assert trace.naming[107] == Naming.AMBIGUOUS or trace.suspects[107].sum() == 1


@pytest.mark.parametrize(
    ("name", "sensor", "kind"),
    [("ground_vehicle", 2, "bias"), ("pendulum", 4, "ramp"), ("vehicle_platoon", 7, "ramp")],
)
def test_a_lie_too_small_to_name_ends_its_alarm_and_leaves_the_estimate_in_doubt(
    name, sensor, kind
):
    scenario = honest(name, 300)
    trace = with_attacks(scenario, lie(scenario, sensor, 60, 200, 3, kind))
    assert trace.keyholder_alarm[190:200].any() and not trace.any_alarm[240:].any()
    assert trace.coverage[240] == Coverage.NO_BOUND
    assert (np.abs(trace.estimate - trace.state) <= trace.bound)[240:].all()


def test_a_small_lie_that_lasts_is_never_called_normal_once_it_was_heard():
    scenario = honest("ground_vehicle", 900)
    trace = with_attacks(scenario, lie(scenario, 2, 60, 900, 0.6))
    heard = episodes(trace.keyholder_alarm)
    is_normal = ~trace.keyholder_alarm & (trace.coverage != Coverage.NO_BOUND)
    assert heard[-1][1] > 700 and not is_normal[heard[0][1] + 100 :].any()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["noisy_tank", "mirror", "pendulum"])
def test_with_a_twentieth_missing_false_alarms_keep_their_rate_and_a_drift_its_delay(name):
    scenario = honest(name, 1000).edit({"observer.false_alarm_rate": 0.05})
    signals = preview(design_of(scenario.edit({"attacks": [at_random(scenario, 0.05)]})))
    assert np.isfinite(signals.residue[design_of(scenario).warm_up :]).all()
    assert signals.missing.mean() == pytest.approx(0.05, abs=0.01)
    assert signals.any_alarm.mean() <= 0.05 and np.nanmean(signals.residue) > 1
    scenario, delays = honest(name, 250), np.zeros(2)
    for sensor in untrusted(scenario)[:3]:
        size = 3 * design_of(scenario).sensitivity.drift[sensor - 1]
        drift = attack("ramp", [sensor], 50, 250, amplitude=size)
        for at, attacks in enumerate([[drift], [drift, at_random(scenario, 0.05)]]):
            alarm = preview(design_of(scenario.edit({"attacks": attacks}))).alarm
            delays[at] += np.flatnonzero(alarm)[0] - 50
    assert delays[1] <= 1.2 * delays[0]


def test_a_liar_that_also_sends_nulls_raises_the_alarm_at_every_step():
    scenario = honest("noisy_tank", 200)
    nulls = attack("dropout", [1], 0, 200, period=12)
    trace = with_attacks(scenario, lie(scenario, 1, 50, 200, 14), nulls)
    assert trace.alarm[51:].all() and not trace.any_alarm[:51].any()
    assert np.isnan(trace.reading[::12, 0]).all() and trace.suspects[60:, 0].all()


def test_a_liar_that_falls_silent_ends_the_alarm_and_is_reported():
    scenario = honest("noisy_drive", 120)
    attacks = [lie(scenario, 2, 20, 120, 50), attack("dropout", [2], 50, 120)]
    result = encobs.run(scenario.edit({"attacks": attacks}))
    assert result.summary.alarms == ((21, 62),) and result.trace.bound_share[63:].max() <= 1
    assert result.describe()["Sensors away"] == "angle 2 (steps 50–119)"


def test_a_lie_from_the_first_step_is_never_laid_on_an_honest_sensor():
    scenario = honest("pendulum", 100)
    for sensor in untrusted(scenario):
        trace = with_attacks(scenario, lie(scenario, sensor, 0, 100, 300))
        assert trace.alarm[20:].all() and trace.suspects[trace.alarm, sensor - 1].all()
        assert (trace.suspects.sum(axis=1) == 1)[trace.naming == Naming.UNIQUE].all()


def test_a_dead_sensor_is_named_the_others_are_watched_and_too_few_are_said_to_be():
    scenario = honest("noisy_drive", 160).edit({"plant.k": 1})
    deaths = [attack("dropout", [s], start, 160) for s, start in ((4, 10), (2, 60), (5, 60))]
    attacks = [*deaths, attack("dropout", [1, 3], 120, 160), lie(scenario, 1, 30, 40, 50)]
    result = encobs.run(scenario.edit({"attacks": attacks}))
    trace, words = result.trace, result.describe()
    assert words["Attacks"] == "1 detected, 0 missed" and not result.summary.false_alarms
    assert trace.suspects[35].tolist() == [True, False, False, False, False]
    assert trace.coverage[[50, 140]].tolist() == [Coverage.FULL, Coverage.NO_BOUND]
    assert words["Too few sensors left for an error bound"].endswith("–159")
    assert result.checks["gaps"].status == "warn" and result.checks["sparsity"].status == "pass"
    row = list(csv.DictReader(io.StringIO(result.to_csv())))[70]
    assert (row["missing"], row["reading_2"]) == ("2 4 5", "")


def test_one_sensor_too_few_for_k_is_said_to_be():
    scenario = honest("noisy_tank", 60).edit({"attacks": [attack("dropout", [5], 10, 60)]})
    assert encobs.run(scenario).describe()["Too few sensors left for k = 1"] == "steps 20–59"


@pytest.mark.slow
def test_a_filter_that_is_blind_to_an_unstable_motion_comes_back():
    scenario = honest("public batch_reactor", 900)
    trace = with_attacks(scenario, attack("dropout", [1, 2, 3], 20, 800))
    assert not trace.any_alarm.any() and trace.bound_share[810:].max() <= 1
    assert trace.coverage[[700, 850]].tolist() == [Coverage.NO_BOUND, Coverage.FULL]


@pytest.mark.parametrize("name", ["noisy_drive", "three_inertia"])
def test_a_stand_in_shows_noise_and_not_the_signal(name):
    shaken = {"kind": "binary", "amplitude": 1, "period": 3}
    base = encobs.example(name).edit({"plant.excitation": shaken, "steps": 150, "attacks": []})
    scenario = insecure(encobs.tune(base), attacks=[attack("dropout", [3], 20, 150, share=0.5)])
    exchanges = list(encrypted_loop(design_of(scenario), seeded()))
    sent, true = (
        np.array([x(e) for e in exchanges])
        for x in (lambda e: e.v[3], lambda e: e.sample.reading[2])
    )
    assert 0 < np.abs(sent - true).max() < 0.05 * np.diff(true).std()
    assert not any(exchange.recovery.alarm for exchange in exchanges)
    found = {each["method"]: each["outcome"] for each in encobs.audit(scenario).attempts}
    assert "show at most 0%" in found["Stand-ins"]


@pytest.mark.usefixtures("seeded_audits")
def test_a_gap_in_warm_up_is_outside_the_blurs_bound_and_the_audit_finds_it():
    scenario = honest("noisy_drive", 40).edit({"attacks": [attack("dropout", [1, 2, 3], 0, 1)]})
    found = encobs.check(scenario)["confidentiality"]
    assert found.status == "warn" and "missing in warm-up" in found.verdict
    assert encobs.audit(scenario).by_source["initial_state"] > 0.5


def test_a_lie_on_a_silent_sensor_is_not_counted_as_missed():
    scenario = honest("noisy_drive", 60)
    attacks = [attack("dropout", [3, 5], 30, 60), lie(scenario, 3, 40, 50, 100)]
    words = encobs.run(scenario.edit({"attacks": attacks})).describe()
    assert words["Attacks"].startswith("no lie was sent") and "Widest bound in a gap" in words


def test_the_papers_observer_promises_nothing_after_a_gap_but_still_alarms():
    attacks = [attack(amplitude=1, start=20, stop=40), attack("dropout", [3], 10, 40, period=4)]
    trace = run(insecure(attacks=attacks))
    assert trace.alarm[21:40].all() and not trace.alarm[:21].any()
    assert episodes(trace.unsettled) == episodes(trace.coverage == Coverage.NO_BOUND) == ((11, 44),)


def oven_log(tmp_path, change):
    lines = [line.split(",") for line in log_text(OVEN).splitlines()]
    (path := tmp_path / "log.csv").write_text(
        "\n".join(map(",".join, [lines[0], *change(lines[1:])]))
    )
    with warnings.catch_warnings(action="ignore"):
        return encobs.with_recording(encobs.tune(OVEN, observer="kalman"), path, clean=(0, 1200))


def test_an_outage_in_a_log_costs_that_column_alone(tmp_path):
    def change(rows):
        for row in rows[1400:]:
            row[4] = "Bad Input"
        for row in rows[1500:1600]:
            row[3] = str(float(row[3]) + 0.5)
        return rows

    scenario = insecure(oven_log(tmp_path, change), steps=1560)
    trace = run(scenario)
    assert scenario.recording.rows == 2400 and trace.missing.sum(axis=0).tolist() == [0, 160]
    assert episodes(trace.alarm)[0][0] == 1501


@pytest.mark.slow
def test_a_sensor_that_is_dead_throughout_keeps_its_noise_and_the_other_is_measured(tmp_path):
    scenario = oven_log(tmp_path, lambda rows: [[*row[:4], ""] for row in rows])
    assert scenario.plant.sensor_noise == pytest.approx(OVEN.plant.sensor_noise, rel=0.1)
    assert "y2" in encobs.check(scenario)["gaps"].verdict


@pytest.mark.slow
@pytest.mark.parametrize("loses", ["rows", "values"])
def test_the_smallest_drift_that_is_stated_is_caught_at_the_logs_own_gaps(tmp_path, loses):
    def change(rows):
        rng = np.random.default_rng(0)
        if loses == "rows":
            return [row for row in rows if rng.random() > 0.05]
        return [[*row[:3], *(cell * (rng.random() > 0.2) for cell in row[3:])] for row in rows]

    scenario = oven_log(tmp_path, change)
    report, caught = encobs.check(scenario), []
    assert experiment_of(scenario).missing.any() and report["fit"].status == "pass"
    assert scenario.plant.sensor_noise == pytest.approx(OVEN.plant.sensor_noise, rel=0.2)
    for sensor, size in enumerate(report.quantities["smallest_drift"], 1):
        starts = range(1200, 2200, 250)
        drifts = [attack("ramp", [sensor], t, t + 200, amplitude=1.2 * size) for t in starts]
        alarm = preview(design_of(scenario.edit({"attacks": drifts}))).alarm
        caught += [alarm[t + 50 : t + 202].any() for t in starts]
        assert not alarm[:1200].any()
    assert np.mean(caught) >= 0.75
