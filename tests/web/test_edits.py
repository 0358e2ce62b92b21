"""The pages' `@edit` callbacks, without a browser."""

import base64

import pytest

from encobs import check, example
from encobs.checks.report import run_checks
from encobs.observers import design_of
from encobs.scenario.attack import KINDS, ROUTES
from encobs.scenario.gallery import DEFAULT, EXAMPLES
from encobs.scenario.model import DISCLOSURES
from encobs.simulation.plaintext import preview
from encobs.tuning.mending import LABELS
from encobs.web.shared.editing import boxes
from encobs.web.shared.editing.editor import HANDLERS
from tests.support.scenarios import attack
from tests.support.uploads import log_file, mat_file

MOTOR = "A=[0 1 0; 0 -10 1; 0 -0.02 -2]; B=[0; 0; 2]; C=[1 0 0; 0 0 1]; D=0;"
each_example = pytest.mark.parametrize("name", EXAMPLES)


def each_third(first):
    """The slowest tests share the examples between them, and each has the first."""
    return pytest.mark.parametrize(
        "name", list(dict.fromkeys([DEFAULT, *list(EXAMPLES)[first::3]]))
    )


def upload(data: bytes) -> str:
    return "data:application/octet-stream;base64," + base64.b64encode(data).decode()


def accepted(reply):
    assert not reply["problem"]
    return reply["after"]


@each_third(0)
def test_every_kind_of_attack_can_be_injected_and_so_can_every_sensor(browser, name):
    scenario = example(name)
    for sensor in range(1, scenario.plant.p + 1):
        for kind in list(KINDS)[(sensor - 1) % 7 :: 7] if sensor > 1 else KINDS:
            after = accepted(browser.edit("replay.inject", scenario, 1, 20, sensor, kind, ""))
            assert (after.attacks[-1].kind, after.attacks[-1].sensors) == (kind, (sensor,))


@each_third(1)
def test_an_attack_can_take_every_kind_and_route_and_be_previewed(browser, name):
    scenario = example(name)
    scenario = scenario.edit({"attacks": [], "steps": min(scenario.steps, 100)})
    scenario = accepted(browser.edit("attacks.add", scenario, 1, trigger={"add": "bias"}))
    assert preview(design_of(scenario)).any_alarm.any()
    for path, options in (("attack.kind", KINDS), ("attack.via", ROUTES)):
        for option in list(options)[list(EXAMPLES).index(name) % 2 :: 2]:  # each takes half
            after = accepted(browser.edit("editor.enter", scenario, path, option))
            assert "cannot run" not in browser.draw("attack-verdict", after)


@each_third(2)
def test_every_other_button_works(browser, name):
    scenario, move = example(name), {"index": 0, "by": -1, "edge": None, "lanes": [1, 2]}
    scenario = scenario if scenario.attacks else scenario.edit({"attacks": [attack(amplitude=1)]})
    presses = [
        *(("attacks." + button, (1,), None) for button in ("duplicate", "toggle", "delete")),
        *(("attacks.add", (1,), {"add": kind}) for kind in ("bias", "stealthy")),
        *(("observers.switch_observer", (1,), {"observer": k}) for k in ("deadbeat", "kalman")),
        *(("exposure.switch_disclosure", (1,), {"disclose": d}) for d in DISCLOSURES),
        ("attacks.gesture", (move,), None),
        ("attacks.gesture", ({"sensor": scenario.plant.p, "start": 30},), None),
        ("parameters.tune", (1, 192, "propose"), None),
        ("parameters.pick_scales", ({"points": [{"x": -9, "y": -12}]},), None),
        ("log_fit.add_drift", (1,), None),
        ("shell.save", (1,), None),
    ]
    for handler, values, trigger in presses:
        after = accepted(browser.edit(handler, scenario, *values, trigger=trigger))
        assert design_of(after).public.n_r, handler
    for check_id in LABELS:
        browser.edit("parameters.mend", scenario, 1, trigger={"mend": check_id, "agreed": ""})


@each_example
def test_entering_what_a_box_shows_changes_nothing(browser, name):
    scenario = example(name).edit({"plant.constants": None, "plant.formulas": None})
    scenario = scenario.edit({"parameters.disclosure": scenario.parameters.disclosure or "exact"})
    for path, text in boxes.texts(scenario, 0).items():
        if text and path != "attack.kind":  # which starts the kind's own fields afresh
            assert accepted(browser.edit("editor.enter", scenario, path, text)) == scenario, path


@each_example
def test_a_new_attack_lands_on_no_old_one(browser, name):
    scenario = example(name)
    for handler in ("attacks.add", "attacks.add", "attacks.duplicate"):
        scenario = accepted(browser.edit(handler, scenario, 1, trigger={"add": "bias"}))
        *old, new = scenario.attacks
        assert all(new.stop <= a.start or a.stop <= new.start for a in old)


def test_a_pasted_model_starts_afresh_and_is_ready_to_watch(browser):
    mine = example().edit({"name": "Mine"})
    reply = browser.edit(
        "new.create", mine, 1, MOTOR, None, None, "continuous", "", "0.1", "", "", "", "C"
    )
    after = accepted(reply)
    assert (after.name, after.plant.k, after.observer.kind) == ("My plant", 1, "kalman")
    assert reply["goto"] == "/replay" and reply["keep"]["name"] == "Mine"
    signals = preview(design_of(after))
    assert after.plant.trusted == (1,) and "taken as trusted" in reply["toast"]["text"]
    assert not check(after).warnings
    assert signals.alarm.argmax() == after.attacks[0].start + 1


@pytest.mark.parametrize(
    "values, place, why",
    [
        (("", None, None, "continuous", "", "0.1", "C"), "new-model", "Paste a model"),
        (("A=[1 2; 3]", None, None, "continuous", "", "0.1", "C"), "new", "ow 2"),
        ((MOTOR, None, None, "continuous", "fast", "0.1", "C"), "new-Ts", "fast"),
        ((MOTOR, None, None, "continuous", "", "200", "C"), "new-noise", "0 to 100"),
        (
            ("", ["rig.mat"], [upload(mat_file("AB"))], "continuous", "", "0", "C"),
            "new-sensors",
            "no C",
        ),
    ],
)
def test_a_model_that_cannot_be_used_is_refused_at_its_box(browser, values, place, why):
    reply = browser.edit("new.create", None, 1, *values[:-1], "", "A", "B", values[-1])
    assert why in reply["form"]["errors"][place] and reply["scenario"] is None


def test_only_the_users_own_work_is_kept_when_something_replaces_it(browser):
    trigger = {"example": "aircraft"}
    assert browser.edit("overview.open_example", example(), 1, trigger=trigger)["keep"] is None
    mine = example().edit({"seed": 7})
    kept = browser.edit("overview.open_example", mine, 1, trigger=trigger)["keep"]
    assert (
        browser.edit("overview.open_own", None, 1, [kept], trigger={"own": kept["id"]})["after"]
        == mine
    )


def test_fitting_the_scales_raises_epsilon_only_when_its_button_said_so(browser):
    noisy = example().edit({"plant.sensor_noise": 50})
    assert "Raise ε to 8,000, and fit the scales" in browser.draw("parameter-verdict", noisy)
    unasked = browser.edit("parameters.mend", noisy, 1, trigger={"mend": "scales", "agreed": ""})
    assert unasked["scenario"] is None and "rise to 8,000" in unasked["problem"]
    agreed = browser.edit(
        "parameters.mend", noisy, 1, trigger={"mend": "scales", "agreed": "8,000"}
    )
    assert agreed["after"].parameters.epsilon == 8000


def test_a_failed_tune_answers_beside_its_button_in_words(browser):
    reply = browser.edit(
        "parameters.tune", example().edit({"plant.sensor_noise": 1}), 1, 128, "keep"
    )
    assert reply["form"]["errors"]["tune"].startswith("No s₁ and s₂ can pass")


def test_a_draft_waits_until_something_else_changes_its_box(browser):
    waiting = {"drafts": {"parameters.L": "2^", "plant.A": "[1]"}, "errors": {"plant.A": "Waits."}}
    form = browser.edit("parameters.tune", example(), 1, 128, "keep", **waiting)["form"]
    assert form["drafts"] == {"plant.A": "[1]"} and form["errors"] == {"plant.A": "Waits."}
    assert form["boxes"]["parameters.L"].startswith("2^") and form["boxes"]["plant.A"] == "[1]"


@pytest.mark.slow
def test_a_log_is_fitted_judged_and_given_a_drift(browser):
    log = upload(log_file(1500, bias_from=None))
    draft = browser.edit("log_columns.read_log", None, log, "rig.csv")["stores"]["log-draft"]
    sensors = [f"y{i}" for i in range(1, 6)]
    fitted = accepted(
        browser.edit(
            "log_columns.fit", None, 1, draft, "time", ["u1"], sensors, "100", "100 s", "", ""
        )
    )
    assert fitted.recording.clean == (100, 1000) and fitted.observer.kind == "kalman"
    assert "held out of the fit in turn" in browser.draw("log-verdict", fitted)
    again = accepted(browser.edit("log_fit.refit", fitted, 1, "100", "1000", "3"))
    assert again.plant.n == 3 and again.plant.sensor_names == tuple(sensors)
    drifting = accepted(browser.edit("log_fit.add_drift", fitted, 1))
    assert 500 < preview(design_of(drifting)).alarm[500:].argmax() < 700


def test_a_bug_in_an_edit_is_logged_and_loses_nothing(browser, monkeypatch, caplog):
    entry = HANDLERS["shell.share"]
    monkeypatch.setitem(HANDLERS, "shell.share", type(entry)(lambda desk, _: 1 / 0))
    with pytest.raises(AssertionError, match="Something went wrong"):
        browser.edit("shell.share", example(), 1)
    assert "ZeroDivisionError" in caplog.text


@each_example
def test_the_switch_closes_the_loop_and_leaves_every_check_as_it_was(browser, name):
    scenario = example(name)
    reply = browser.edit("replay.switch_defence", scenario, 1, trigger={"defence": "estimate"})
    if scenario.recording:
        assert "cannot be steered" in reply["problem"]
        return
    failed = [
        {check.id for check in run_checks(design_of(s)).failed} for s in (scenario, reply["after"])
    ]
    assert reply["after"].plant.feedback == "estimate" and (
        name == "published" or failed == [set(), set()]
    )


def test_limits_a_mismatch_and_the_true_plant_are_typed(browser):
    typed = {
        "plant.state_limits": "±2, none, 2 - 2; inf",
        "plant.mismatch": "5%",
        "plant.actual.constants": "J1 = 0.012, k1=1",
    }
    scenario = example()
    for path, text in typed.items():
        scenario = browser.edit("editor.enter", scenario, path, text)["after"]
    assert (
        scenario.plant.state_limits == (2, None, 2, None, 2, None)
        and scenario.plant.mismatch == 0.05
    )
    boxes = browser.edit("editor.refresh", scenario)["form"]["boxes"]
    assert boxes["plant.state_limits"] == "2, none, 2, none, 2, none"
    assert boxes["plant.actual.constants"] == "J1 = 0.012, k1 = 1"
    assert (
        browser.edit("editor.enter", scenario, "plant.actual.constants", "")["after"].plant.actual
        is None
    )


def test_a_model_with_no_sensor_to_spare_gets_no_attack_and_another_a_visible_one(browser):
    def created(model):
        rest = None, None, "continuous", "", "0.1", "", "", "", "C"
        return accepted(browser.edit("new.create", None, 1, model, *rest))

    lone = created("A = [0 1; -2 -3]; B = [0; 1]; C = [1 0];")
    assert not lone.attacks and check(lone)["sparsity"].status == "pass"
    assert "No lying sensor can be withstood" in browser.draw("scenario-standing", lone)
    signals = preview(design_of(created(MOTOR)))
    sensor = abs(signals.attack).max(axis=0).argmax()
    assert signals.attack.max() > 0.25 * abs(signals.true_reading[:, sensor]).max()
