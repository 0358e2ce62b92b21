"""Learnt tests, on logs with the traits of real ones."""

import csv
import io
import json
import warnings

import numpy as np
import pytest

import encobs
from encobs.bench.water import water_log
from encobs.cli import main
from encobs.deployment.folders import Folder
from encobs.observers import design_of
from encobs.observers.learnt.channels import Channels, Mender
from encobs.protocol.gaps import gaps_by_step
from encobs.protocol.observer import Naming
from encobs.simulation.plaintext import preview
from encobs.web.parts.logs import refit_model
from tests.support.scenarios import attack, insecure, run

NAMES, CLEAN = water_log(2, 1500)
LATER = water_log(2, 900, seed=1)[1]
LEVEL, PUMP, FLOW, OUTLET, STANDBY = 0, 1, 2, 3, 5

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def written(folder, values, name="log.csv", kept=slice(None)):
    rows = np.column_stack([np.arange(len(values)), values])[kept]
    np.savetxt(
        folder / name, rows, "%.17g", ",", header=",".join(["time (h)", *NAMES]), comments=""
    )
    return folder / name


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    with warnings.catch_warnings(action="ignore"):
        return encobs.fit(written(tmp_path_factory.mktemp("clean"), CLEAN))


@pytest.fixture
def judged(fitted, tmp_path):
    return lambda values=LATER, **options: encobs.with_recording(
        fitted, written(tmp_path, values, **options)
    )


def alarms(scenario):
    return preview(design_of(scenario), sample_blur=True).any_alarm


@pytest.mark.slow
def test_a_fit_with_no_flag_keeps_the_false_alarms_that_it_measured(fitted, judged):
    report, later = encobs.check(fitted), judged()
    assert (fitted.plant.p, fitted.observer.kind, fitted.parameters.N) == (13, "kalman", 4096)
    assert [check.id for check in report.warnings] == ["confidentiality"]
    share, per_day = (report.quantities[f"false_alarm{key}"] for key in ("_share", "s_per_day"))
    assert share < 0.03 and f"{per_day:.2g} false alarms a day" in report["fit"].verdict
    assert not encobs.check(later).failed and alarms(later).mean() <= share + 0.01


@pytest.mark.parametrize("kind, figure, steps", [("bias", "step", 100), ("ramp", "drift", 200)])
def test_the_smallest_faults_that_it_states_are_caught_and_far_smaller_ones_not(
    judged, kind, figure, steps
):
    later = judged()
    sizes, usual = encobs.check(later).quantities[f"smallest_{figure}"], alarms(later)
    for factor, low, high in ((1, 0.7, 1), (0.1, 0, 0.35)):
        caught = []
        for sensor in (LEVEL, FLOW, OUTLET, 12):
            size, starts = factor * sizes[sensor], (50, 350, 650)
            faults = [attack(kind, [sensor + 1], t, t + steps, amplitude=size) for t in starts]
            new = alarms(later.edit({"attacks": faults})) & ~usual
            caught += [new[t : t + steps + 1].any() for t in starts]
        assert low <= np.mean(caught) <= high


def test_false_alarms_trade_against_the_smallest_faults(fitted):
    found = [
        encobs.check(fitted.edit({"observer.false_alarm_rate": rate})).quantities
        for rate in (1e-6, 0.005, 0.01, 0.3)
    ]
    shares = [each["false_alarm_share"] for each in found]
    steps = [each["smallest_step"][LEVEL] for each in found]
    assert shares == sorted(shares) and shares[0] < shares[-1] / 3
    assert steps == sorted(steps, reverse=True) and steps[0] > 1.5 * steps[-1]


def test_encrypted_it_names_what_explains_an_alarm_and_is_never_certain(judged):
    values = LATER[:300].copy()
    values[100:130, OUTLET] += 1
    values[200:205, STANDBY] = 1
    scenario = insecure(judged(values))
    result, plain = encobs.run(scenario), preview(design_of(scenario))
    trace, rows = result.trace, list(csv.DictReader(io.StringIO(result.to_csv())))
    assert trace.alarm[101:131].all() and trace.keyholder_alarm[101:131].all()
    assert (rows[120]["suspects"].split()[0], rows[203]["explained_by"]) == ("4", "y6")
    assert set(trace.naming[trace.alarm]) <= {Naming.LIKELY, Naming.AMBIGUOUS}
    assert result.describe()["Suspects"].startswith("probably outlet 1")
    assert trace.unfamiliar.nonzero()[0].tolist()[-5:] == [*range(201, 206)]
    assert (rows[203]["unfamiliar"], rows[203]["alarm"]) == ("1", "1")
    assert ((trace.alarm == plain.alarm) | plain.undecided).all()
    np.testing.assert_allclose(trace.keyholder_residue, plain.keyholder_residue, 0.01)
    np.testing.assert_allclose(trace.estimate, plain.estimate, atol=0.05, rtol=0.01)


@pytest.mark.slow
def test_an_input_that_lies_is_caught_and_named(tmp_path):
    fitted = encobs.fit(written(tmp_path, CLEAN[:800]), inputs=["pump 1", "pump 2"])
    values = LATER[:150].copy()
    values[100:110, PUMP] = 1 - values[100:110, PUMP]
    trace = run(insecure(encobs.with_recording(fitted, written(tmp_path, values))))
    assert trace.alarm[101:111].all() and 0 in trace.ranking[105]


def test_a_covered_attack_is_the_key_holders_alone(judged):
    lie = attack(sensors=[4], start=50, stop=70, amplitude=1, via="covered")
    trace = run(insecure(judged(LATER[:80]), attacks=[lie]))
    assert trace.keyholder_alarm[51:71].all() and not trace.alarm[51:71].any()


def test_the_stealthy_attack_raises_no_alarm_of_its_own(judged):
    scenario = judged(LATER[:300])
    attacked = scenario.edit({"attacks": [attack("stealthy", [1], 100, 200)]})
    trace = run(insecure(attacked))
    assert not (trace.any_alarm & ~alarms(scenario)).any() and np.abs(trace.attack).max() > 0.005


@pytest.mark.slow
def test_units_and_offsets_change_nothing(tmp_path):
    units, offsets = 10.0 ** np.linspace(-9, 9, len(NAMES)), np.eye(len(NAMES))[-1] * 1e16
    faulty = LATER[:300] + np.outer(np.arange(300) > 200, np.eye(len(NAMES))[OUTLET])
    found = []
    for scale, shift in ((1, 0), (units, offsets)):
        fitted = encobs.fit(written(tmp_path, CLEAN[:600] * scale + shift))
        later = encobs.with_recording(fitted, written(tmp_path, faulty * scale + shift))
        assert not encobs.check(later).failed
        found.append(preview(design_of(later)).residue)
    np.testing.assert_allclose(*found, rtol=0.01)


def test_a_log_far_outside_the_range_fails_no_check_and_is_unfamiliar(judged):
    later = judged(np.vstack([LATER[:50], 1e6 * LATER[50:100]]))
    report, trace = encobs.check(later), run(insecure(later))
    assert not report.failed and "leave the range that was learnt" in report["familiar"].verdict
    assert (trace.unfamiliar & trace.alarm & trace.keyholder_alarm)[51:].all()
    assert not trace.attack.any()


@pytest.mark.slow
def test_coarser_rounding_is_said_with_its_remedy_which_works(judged, tmp_path):
    coarse = np.round(2 * LATER) / 2
    assert "--resolution 0.5" in encobs.check(judged(coarse))["resolution"].verdict
    assert alarms(judged(coarse)).mean() > 0.5
    again = encobs.fit(written(tmp_path, CLEAN), resolution=0.5)
    later = encobs.with_recording(again, written(tmp_path, coarse))
    assert "resolution" not in [check.id for check in encobs.check(later).checks]
    assert alarms(later).mean() < 0.03


def test_gaps_raise_no_alarm_and_hide_no_lie(fitted, judged):
    rng, values = np.random.default_rng(0), LATER[:400].copy()
    values[300:360, OUTLET] += 1
    values[::12, OUTLET] = values[200:, FLOW + 6] = np.nan
    values[rng.random(values.shape) < 0.05] = np.nan
    trace = run(insecure(judged(values, kept=np.append(rng.random(399) > 0.05, True))))
    assert trace.alarm[303:361].all() and trace.any_alarm[:300].mean() < 0.04
    assert np.isfinite(trace.residue[design_of(fitted).warm_up :]).all()


@pytest.mark.slow
def test_it_learns_from_a_log_with_hardly_a_whole_row(tmp_path):
    values = CLEAN[:900].copy()
    values[np.random.default_rng(0).random(values.shape) < 0.1] = np.nan
    fitted = encobs.fit(written(tmp_path, values))
    faulty = LATER + 2 * np.outer(np.arange(900) >= 850, np.eye(len(NAMES))[OUTLET])
    alarm = alarms(encobs.with_recording(fitted, written(tmp_path, faulty)))
    assert alarm[:850].mean() < 0.03 and alarm[855:].all()


def test_no_stand_in_changes_what_is_left_of_the_channels():
    rng = np.random.default_rng(0)
    channels, missing = Channels(rng.normal(size=(4, 4, 3)), np.zeros(4)), rng.random((60, 4)) < 0.2
    z, gaps = 0.1 * rng.normal(size=(60, 4)), gaps_by_step(np.vstack([missing, missing[:1]]))[1:]
    runs = np.stack([channels.of(z), channels.of(np.where(missing, 5, z))], axis=2)
    squares = (Mender(channels, 2).run(runs, gaps).residuals ** 2).sum(axis=1)
    assert np.abs(np.diff(runs)).max() > 5 and np.abs(np.diff(squares)).max() < 0.1


@pytest.mark.slow
def test_an_unfamiliar_stretch_that_is_added_to_the_clean_ones_stops_alarming(tmp_path):
    values = CLEAN[:1200].copy()
    values[600:, [4, 10, 12]] += 5  # another source
    fitted = encobs.fit(written(tmp_path, values), clean=(0, 590))
    before = preview(design_of(fitted))
    again = refit_model(fitted, "610", "1000", None, keeps_the_rest=True).scenario
    after = preview(design_of(again))
    assert again.recording.stretches == ((0, 590), (610, 1000))
    assert before.unfamiliar[1000:].all() and before.alarm[1000:].mean() > 0.9
    assert not after.unfamiliar[1000:].any() and after.alarm[1000:].mean() < 0.05


def test_the_command_takes_several_files_and_stretches_and_leaves_columns_out(tmp_path, capsys):
    logs = [str(written(tmp_path, CLEAN[:400])), str(written(tmp_path, LATER[:400], "more.csv"))]
    flags = ["--ignore", "standby 1", "source", "--clean", "0:300,350:600", "--clean", "700:800"]
    assert main(["fit", *logs, *flags, "--resolution", "0.01"]) == 0
    out, err = capsys.readouterr()
    scenario = encobs.Scenario.from_dict(json.loads(out))
    assert (scenario.plant.p, scenario.steps, scenario.recording.restarts) == (11, 800, (400,))
    assert scenario.recording.stretches == ((0, 300), (350, 600), (700, 800))
    assert "any change raises the alarm: “standby 2”" in err and "\n  level 1 " in err


def test_a_file_with_a_row_a_signal_and_no_clock_is_read_as_it_is(tmp_path):
    np.savetxt(tmp_path / "clean.dat", CLEAN[:400].T)
    np.savetxt(tmp_path / "later.dat", LATER[:100])
    fitted = encobs.fit(tmp_path / "clean.dat")
    later = encobs.with_recording(fitted, tmp_path / "later.dat")
    assert "in 1,000 steps" in encobs.check(fitted)["fit"].verdict
    np.testing.assert_allclose(
        later.recording.values() + later.recording.operating_point, LATER[:100], atol=1e-9
    )


def test_deployed_parties_have_the_same_tests(fitted, tmp_path):
    encobs.deploy(fitted, tmp_path)
    public, own = Folder.open(tmp_path / "network").public, design_of(fitted).public
    assert np.array_equal(public.observer.H, own.observer.H) and public.beta == own.beta
    assert np.array_equal(public.detector.tests.constants, own.detector.tests.constants)
    assert np.array_equal(public.detector.tests.limits, own.detector.tests.limits)


def test_without_its_log_the_model_is_simulated_and_judged_by_its_own_tests(fitted):
    scenario = encobs.tune(
        fitted.edit({"recording": None, "steps": 60, "observer.false_alarm_rate": None})
    )
    trace = run(insecure(scenario))
    assert not trace.any_alarm.any() and trace.bound_share.max() <= 1


@pytest.mark.parametrize(
    "changes, why",
    [({"lags": 9}, "damaged"), ({"scale": [1]}, "damaged"), ({"forecast": "x"}, "damaged")],
)
def test_what_was_learnt_is_checked_before_it_is_used(fitted, changes, why):
    with pytest.raises(encobs.InputError, match=why):
        encobs.check(fitted.edit({f"observer.learnt.{key}": v for key, v in changes.items()}))
