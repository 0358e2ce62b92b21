"""Showing the server less: what it still catches, and what it no longer learns."""

import json

import numpy as np
import pytest

import encobs
from encobs import example
from encobs.bench.water import water_log
from encobs.cli import main
from encobs.common.errors import InputError
from encobs.deployment.folders import Folder
from encobs.observers import design_of
from encobs.protocol.observer import Naming
from encobs.simulation.plaintext import preview
from encobs.tuning.mending import mend
from encobs.web.parts.logs import refit_model
from tests.support.scenarios import attack, insecure, run

pytestmark = [
    pytest.mark.usefixtures("seeded_audits"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]


def under(disclosure, scenario, **changes):
    scenario = example(scenario) if isinstance(scenario, str) else scenario
    return insecure(encobs.tune(scenario.edit({"parameters.disclosure": disclosure})), **changes)


@pytest.mark.parametrize(
    ("name", "disclosure"),
    [("three_inertia", "sealed"), ("noisy_drive", "sealed"), ("noisy_drive", "relations")],
)
def test_the_key_holder_loses_nothing(name, disclosure):
    whole, narrow = (run(under(each, name)) for each in ("blurred", disclosure))
    assert whole.keyholder_alarm.any()
    assert np.array_equal(narrow.keyholder_alarm, whole.keyholder_alarm)
    assert np.array_equal(narrow.suspects[:, 2], whole.keyholder_alarm)
    assert narrow.suspects.sum() == whole.keyholder_alarm.sum()
    assert np.abs(narrow.error[30:]).max() < 1.1 * np.abs(whole.error[30:]).max()
    assert narrow.alarm.any() == (disclosure == "relations")
    assert np.isnan(narrow.residue).all() == (disclosure == "sealed")
    assert np.array_equal(preview(design_of(under(disclosure, name))).keyholder_alarm, whole.alarm)


@pytest.mark.slow
def test_on_a_grid_at_rest_the_relations_name_the_liar_and_hide_the_state():
    blurred = insecure("noisy_grid")
    leaky = encobs.check(blurred)["confidentiality"]
    assert leaky.status == "warn" and "“relations”" in leaky.verdict
    scenario = insecure(mend(blurred, "confidentiality"))
    assert scenario.parameters.disclosure == "relations"
    assert encobs.check(scenario)["confidentiality"].status == "pass"
    trace, (_, lie) = run(scenario), scenario.attacks
    assert trace.alarm[lie.start + 10 : lie.stop].all() and not trace.alarm[: lie.start].any()
    assert trace.keyless_suspects[lie.stop].nonzero()[0].tolist() == list(lie.columns)
    found = encobs.audit(scenario)
    assert max(*found.explained, *found.explained_readings) < 0.02 and not found.recovered


def test_a_sensor_that_no_other_vouches_for_is_listed_and_left_to_the_key_holder():
    scenario = under("relations", "noisy_tank", steps=150)
    design = design_of(scenario)
    assert design.public.covered.tolist() == [True, True, False, False, True, True]
    assert "Only the key holder watches tank 3 and tank 4" in (
        encobs.check(scenario)["confidentiality"].verdict
    )
    assert np.isinf(design.servers_sensitivity.step).tolist() == (~design.public.covered).tolist()
    lie = attack(sensors=[3], start=100, stop=130, amplitude=5 * design.sensitivity.sudden[2])
    trace = run(scenario.edit({"attacks": [lie]}))
    assert trace.keyholder_alarm[102:130].all() and not trace.alarm.any()


@pytest.mark.parametrize("disclosure", ["relations", "sealed"])
def test_the_defence_holds_in_closed_loop(disclosure):
    trace = run(scenario := under(disclosure, "noisy_tank", plant__feedback="safe"))
    assert (np.abs(trace.state) < scenario.plant.safe_sizes).all() and trace.left_out[200, 0]


def test_a_lie_beside_a_gap_is_still_the_servers_to_catch():
    scenario = under("relations", "noisy_drive")
    gap = {"kind": "dropout", "sensors": [1], "start": 40, "stop": 150}
    assert not run(scenario.edit({"attacks": [gap]})).any_alarm.any()
    lie = attack(sensors=[3], start=60, stop=100, amplitude=0.05)
    assert run(scenario.edit({"attacks": [gap, lie]})).alarm[62:100].all()


def test_a_sweep_counts_the_key_holders_alarm():
    result = encobs.sweep(under("sealed", "noisy_drive"), {"amplitude": [1e-6, 1e-1]}, 2)
    assert [row["detection_rate"] for row in result.rows] == [0, 1]


def test_a_plant_with_no_relations_is_offered_sealed():
    scenario = example("vehicle_platoon")
    assert "“sealed”" in encobs.check(scenario)["confidentiality"].verdict
    assert mend(scenario, "confidentiality").parameters.disclosure == "sealed"
    assert not design_of(under("relations", scenario)).public.H.entries.any()


def test_the_papers_observer_has_no_relations_and_never_shows_more_instead():
    with pytest.raises(InputError, match="needs the Kalman observer"):
        example().edit({"parameters.disclosure": "relations"})
    switched = encobs.tune(under("relations", "noisy_drive"), observer="deadbeat")
    assert switched.parameters.disclosure == "sealed"


@pytest.mark.slow
def test_a_fitted_log_says_its_leak_at_once_and_its_relations_still_catch_a_lie(tmp_path, capsys):
    names, values = water_log(2, 1500)
    np.savetxt(tmp_path / "log.csv", values, "%.17g", ",", header=",".join(names), comments="")
    assert main(["fit", str(tmp_path / "log.csv")]) == 0
    printed = capsys.readouterr()
    assert "caution: confidentiality: The server explains" in printed.err
    assert "“relations”" in printed.err
    (tmp_path / "plant.json").write_text(printed.out)
    blurred = insecure(encobs.load(tmp_path / "plant.json"), steps=600)
    narrow = under("relations", blurred)
    before, after = (np.array(encobs.audit(s).explained_readings) for s in (blurred, narrow))
    assert before.max() > 0.9 and np.median(after) < 0.05 and after.max() < 0.25

    reach = design_of(narrow).servers_sensitivity
    sensor = int(np.argmin(np.where(reach.spans > 0, reach.step, np.inf)))
    lie = attack(sensors=[sensor + 1], start=200, stop=260, amplitude=3 * reach.step[sensor])
    trace = run(narrow.edit({"attacks": [lie], "steps": 300}))
    assert trace.alarm[215:260].mean() > 0.9 and trace.alarm[:200].mean() < 0.05
    assert trace.naming[240] in (Naming.LIKELY, Naming.AMBIGUOUS)

    sealed = design_of(under("sealed", blurred)).servers_sensitivity
    assert {sealed.in_words(sealed.step, i, "") for i in range(len(names))} == {"unseen"}
    again = refit_model(narrow.edit({"steps": 1500}), "0", "900", None).scenario
    assert again.parameters.disclosure == "relations" and not encobs.check(again).failed

    encobs.deploy(narrow, tmp_path / "site")
    deployed, own = Folder.open(tmp_path / "site" / "network").public, design_of(narrow).public
    assert np.array_equal(deployed.H.entries, own.H.entries)
    assert np.array_equal(deployed.covered, own.covered)
    # An earlier release must refuse it, or its plant side would disclose everything.
    assert json.loads((tmp_path / "site" / "plant" / "party.json").read_text())["format"] == 2


def test_the_audit_prints_a_share_for_each_reading(tmp_path, capsys):
    (tmp_path / "s.json").write_text(insecure().to_json())
    assert main(["audit", str(tmp_path / "s.json"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert len(found["explained_readings"]) == 5 and min(found["explained_readings"]) > 0.9
