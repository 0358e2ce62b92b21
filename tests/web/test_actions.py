"""Boxes, buttons and uploads, without a browser."""

import json

import pytest

from encobs import check, example
from encobs.observers import design_of
from encobs.scenario.attack import KINDS
from encobs.simulation.plaintext import preview
from encobs.web.actions import ACTIONS
from encobs.web.shared import session
from tests.support.uploads import log_file, mat_file

NEW_PLANT = {"plant.A": "[0 1; 0 -1]", "plant.B": "[0; 1]", "plant.C": "[1 0; 1 0]"}


def test_typed_parameters_stay_exact_into_the_saved_file(browser):
    q = "649037107316853453566312041152481"
    typed = {"q": q, "L": "2**44", "s1": "1/1024", "s2": "10^-5", "epsilon": "3e-1", "N": "2^13"}
    reply = browser.act("edit", fields={f"parameters.{k}": v for k, v in typed.items()})
    saved = browser.http.post("/api/download/scenario", json={"scenario": reply["scenario"]})
    kept = typed | {"epsilon": 0.3, "N": 8192, "Delta": 19.2, "disclosure": "exact"}
    assert json.loads(saved.data)["parameters"] == kept


@pytest.mark.parametrize(
    ("path", "typed", "message"),
    [
        ("parameters.q", "9^9^9^9", "more than 4096 bits"),
        ("parameters.L", "", "Enter a value"),
        ("parameters.epsilon", "-1", "between"),
        ("parameters.N", "(" * 100 + "1", "nested too deeply"),
        ("steps", "1e12", "between"),
        ("plant.k", "5", "at most 4"),
        ("plant.n", "1000", "between 1 and 64"),
        ("plant.Ts", "", "Enter a value"),
        ("plant.A", "[1 2; 3]", "ow 2"),
        ("plant.A", "", "Enter a value"),
        ("plant.A", [["1", "nan"], ["0", "1"]], "Row 1, column 2"),
        ("plant.K", "[1 1 1 1 1 1]", "diverges"),
        ("plant.x_ini", "1 2", "needs 6"),
        ("plant.z_ini", "1 2", "l = 24"),
        ("plant.trusted", "one", "not a sensor"),
        ("plant.three_inertia.J1", "0", "between"),
        ("attacks[0].stop", "25", "window is empty"),
        ("attacks[0].sensors", "9", "no sensor 9"),
        ("attacks[0].amplitude", "inf", "not a number"),
        ("attacks[0].kind", "gentle", "not known"),
        ("attacks[7].start", "1", "no such field"),
        ("name", "x" * 1000, "limit is 200"),
    ],
)
def test_a_bad_entry_gets_its_message_and_changes_nothing(browser, path, typed, message):
    reply = browser.act("edit", fields={path: typed})
    assert message in reply["errors"][path] and not reply["changed"]


def test_a_bad_entry_does_not_hold_up_a_good_one(browser):
    reply = browser.act("edit", fields={"parameters.q": "x", "attacks[0].stop": "3.5 s"})
    assert list(reply["errors"]) == ["parameters.q"] and reply["after"].attacks[0].stop == 35


def test_matrices_of_a_new_size_wait_for_each_other(browser):
    waiting = browser.act("edit", fields=dict(list(NEW_PLANT.items())[:2]))
    assert not waiting["changed"] and "C is 5×6, not 5×2" in waiting["errors"]["plant.B"]
    reply = browser.act("edit", fields=NEW_PLANT)
    plant = reply["after"].plant
    assert (plant.n, plant.p, plant.k, plant.three_inertia) == (2, 2, 1, None)
    assert "x_ini" in reply["notice"] and "attacks on sensors" in reply["notice"]


@pytest.mark.parametrize(("size", "count"), [("n", 5), ("n", 7), ("m", 2), ("m", 0), ("p", 6)])
def test_the_plant_can_be_resized(browser, size, count):
    reply = browser.act("edit", example("ground_vehicle"), fields={f"plant.{size}": str(count)})
    assert not reply["errors"] and getattr(reply["after"].plant, size) == count


def test_physical_constants_rewrite_the_matrices(browser):
    plant = browser.act("edit", fields={"plant.three_inertia.J1": "0.02"})["after"].plant
    assert plant.A[1] == (-68.5, -0.35, 68.5, 0, 0, 0) and plant.B[1] == (50,)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_attack_starts_with_values_that_do_something(browser, kind):
    scenario = example().edit({"attacks": example().attacks[:1]})
    after = browser.act("edit", scenario, fields={"attacks[0].kind": kind})["after"]
    signals = preview(design_of(after))
    assert after.attacks[0].kind == kind and (
        signals.missing[25:30, 2].all()
        if kind == "dropout"
        else signals.residue[26:36].max() > 0.01
    )


def test_adding_duplicating_and_deleting_attacks(browser):
    late = browser.act("add_attack", start=49, sensor="2")["after"]
    assert late.attacks[2].sensors == (2,) and preview(design_of(late)).alarm[50]
    twice = browser.act("duplicate_attack", index=0)
    assert twice["after"].attacks[2].start == 52 and twice["stores"]["selected-attack"] == 2
    assert browser.act("delete_attack", index=0)["after"].attacks == example().attacks[1:]


def test_an_uploaded_signal_lasts_a_step_a_value(browser):
    custom = browser.act("edit", fields={"attacks[0].kind": "custom"})["after"]
    reply = browser.act("upload_signal", custom, [("a.csv", b"1\n2\n3\n")], index=0)
    assert (reply["after"].attacks[0].values, reply["after"].attacks[0].stop) == ((1, 2, 3), 28)


def test_mending_and_tuning(browser):
    mended = browser.act("mend", example("published"), check="L_theorem2")
    assert mended["after"].parameters == example().parameters and "L = 2^48" in mended["notice"]
    report = check(browser.act("tune_parameters", disclosure="blurred")["after"])
    assert not report.failed + report.warnings
    noisy = browser.act("tune_parameters", example().edit({"plant.sensor_noise": 1}))
    assert "Raise ε" in noisy["problem"]["reason"]


def test_a_share_link_reproduces_the_scenario(browser):
    token = browser.act("share", example("ieee14"))["link"]
    assert browser.act("open_link", token=token)["after"] == example("ieee14")
    assert "damaged" in browser.act("open_link", token=token[:-20])["problem"]["reason"]


def test_opening_works_even_over_a_stored_scenario_that_is_broken(browser):
    assert browser.act("open_example", "{", name="aircraft")["after"] == example("aircraft")
    newer = browser.act("open_file", files=[("s.json", b'{"version": 2}')])
    assert "newer encobs" in newer["problem"]["reason"]


@pytest.mark.slow
def test_an_import_asks_at_the_box_that_it_needs(browser):
    files, given = [("rig.mat", mat_file("AB"))], {}
    for name, value in (("sensors", "I"), ("time", "continuous"), ("Ts", "0.1")):
        assert browser.act("import_model", files=files, **given)["problem"]["field"] == name
        given[name] = value
    scenario = browser.act("import_model", files=files, **given)["after"]
    assert (scenario.name, scenario.plant.p) == ("rig", 6) and not check(scenario).failed


def test_a_long_log_stays_on_the_server_and_is_saved_whole(browser):
    draft = browser.act("read_log", files=[("log.csv", log_file(12_000))])["stores"]["log-draft"]
    chosen = {f"signal-{i}": name for i, name in enumerate(draft["signals"])}
    text = browser.act("attach_log", **draft, **chosen)["scenario"]
    assert len(text) < 3000
    fitted = browser.act("fit_epsilon", text, start="0", stop="7 s")["scenario"]
    saved = browser.http.post("/api/download/scenario", json={"scenario": fitted}).text
    assert preview(design_of(session.parse(saved))).alarm.nonzero()[0].tolist() == [*range(81, 94)]
    assert "too large for a link" in browser.act("share", fitted)["problem"]["reason"]
    lost = text.replace("sha256:", "sha256:0")
    assert "load it again" in browser.act("share", lost)["problem"]["reason"]
    assert browser.act("remove_log", lost)["after"].recording is None


def test_a_sweep_point_opens_as_a_scenario(browser):
    form = {"x": "noise", "x-values": "0, 0.01", "y": "epsilon", "y-values": "1:3:3", "seeds": "2"}
    plan = browser.act("plan_sweep", **form)["stores"]["sweep-plan"]
    point = browser.act("open_point", plan=plan, index=4)["after"]
    assert (point.plant.sensor_noise, point.parameters.epsilon) == (0.01, 2)
    assert browser.act("plan_sweep", **form | {"y-values": "0"})["problem"]["field"] == "y-values"


@pytest.mark.parametrize("body", ["[]", "{", "[" * 100_000, '{"args": 1}', '{"scenario": 5}'])
def test_a_malformed_request_gets_a_reason(browser, body):
    response = browser.http.post("/api/actions/edit", data=body)
    assert response.status_code < 500 and response.json["problem"]["reason"]


@pytest.mark.parametrize("name", ACTIONS)
def test_arguments_of_the_wrong_type_are_refused_and_never_a_bug(browser, name):
    names = (
        "fields",
        "changes",
        "name",
        "token",
        "check",
        "index",
        "states",
        "k",
        "level",
        "s1",
        "s2",
        "start",
        "stop",
        "sensor",
        "seeds",
        "plan",
        "reference",
        "amplitude",
    )
    for value in (None, [[]], {"a": 1}, -1, "x"):
        message = {"args": dict.fromkeys(names, value)}
        assert browser.http.post(f"/api/actions/{name}", json=message).status_code in (200, 400)


def test_a_bug_in_the_server_is_a_logged_500(browser, monkeypatch, caplog):
    monkeypatch.setitem(ACTIONS, "share", lambda request: {}["missing"])
    response = browser.http.post("/api/actions/share", json={})
    assert response.status_code == 500 and "KeyError" in caplog.text
    assert "not understood" not in response.json["problem"]["reason"]
