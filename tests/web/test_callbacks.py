"""Each page's callbacks, without a browser."""

import re

import pytest

from encobs import example
from encobs.scenario.gallery import EXAMPLES
from tests.support.noisy import toy
from tests.support.scenarios import attack, discrete, insecure

PARTS = {
    "scenario-standing": "badge",
    "plant-verdict": "Withstands lies",
    "plant-pictures": "Which sensor sees which mode",
    "plant-conditioning": "plant-conditioning",
    "observers": "Kalman (for noise)",
    "log-verdict": "log-verdict",
    "parameter-checks": "bits to spare",
    "parameter-detail": "ceiling",
    "parameter-cost": "Server memory",
    "timeline": "Smallest bias",
    "inject-sensor": "1: ",
    "exposed-state": "label",
    "sweep-form": "Run the sweep",
}
MARKUP = "<a href='x'>=1+1</a>"


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name != "published"])
def test_every_part_draws_for_every_example(browser, name):
    for target, words in PARTS.items():
        words = "Usable on this log" if (name, target) == ("water", "plant-verdict") else words
        assert words in browser.draw(target, example(name)), target
    for topic, words in {
        "scales": "fits your q",
        "budget": "worst case",
        "symbols": "Meaning",
    }.items():
        assert words in browser.draw("parameter-detail", example(name), detail=topic)
    assert "If it fails" in browser.draw("parameter-checks", example(name), open_check="scales")


def odd(A, C, k=0, steps=20, **plant):
    return discrete(A, C, k, steps, **plant).edit({"parameters": insecure().parameters})


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario",
    [
        odd([[0.5]], [[1]]),
        odd([[0]], [[1], [0]], 1, steps=1, x_ini=[0]),
        odd([[0.5, 0], [0, 0.4]], [[1, 0], [1, 0]], 1),
        odd([[2]], [[1]]),
        odd([[0.5]], [[0]]),
        insecure(plant__k=4),
        toy(plant__k=4, steps=1),
        toy(steps=30, parameters__q="2", parameters__s1=1, parameters__s2=1),
        toy(steps=30, parameters__q="2^1024", parameters__L="2^1024", parameters__s1=1e-60),
        toy(
            steps=30,
            attacks=[
                attack(amplitude=1e200, via="covered"),
                attack("stealthy", start=29, stop=900),
            ],
        ),
        toy(steps=30, plant__sensor_noise=1e40, plant__sensor_range=1e-30, parameters__beta=1e50),
        odd([[0.5, 0], [0, 0.4]], [[1, 0], [1, 0]], 1).edit({"observer.kind": "kalman"}),
        odd([[0]], [[1], [0]], 1, x_ini=[0]).edit({"observer.kind": "kalman"}),
        insecure(parameters__q="2", parameters__s1=1, parameters__s2=1, parameters__N=1),
        insecure(parameters__q="2^1024", parameters__L="2^1024", parameters__s1=1e-60),
        insecure(parameters__epsilon=1e50, parameters__s2=1e-60, parameters__Delta=1e30),
        insecure(parameters__disclosure="blurred", parameters__beta=5, steps=3),
        insecure(attacks=[attack(amplitude=1e200), attack("stealthy", start=49, stop=900)]),
        insecure(
            attacks=[attack("integer", amount="q-1", via="covered"), attack("freeze", via="seed")]
        ),
        insecure(
            plant__feedback="estimate", attacks=[attack(amplitude=1e200)], plant__state_limits=1e-9
        ),
        insecure(plant__feedback="safe", plant__mismatch=0.9, steps=3, parameters__q="2"),
        toy(
            steps=30,
            plant__feedback="estimate",
            attacks=[attack("delay", delay=50, via="seed"), attack("stealthy")],
        ),
        odd([[9]], [[1], [1]], 1, steps=90, B=[[1]], feedback="safe", input_limits=1e-3),
    ],
    ids=range(23),
)
def test_no_page_breaks_on_an_extreme_scenario(browser, scenario):
    drawn = {target: browser.draw(target, scenario) for target in PARTS}
    status = browser.job("replay", scenario)
    assert (status["state"] == "failed") == ("cannot run" in drawn["plant-verdict"])
    if status["state"] == "done":
        token = status["token"]
        for scale, view in (("log", "states"), ("linear", "subsets")):
            assert "insecure" in browser.draw(
                "replay-figure", replay_job=status, replay_scale=scale
            )
            shown = {"replay_job": status, "replay_view": view, "replay_shown": token}
            assert "Graph" in browser.draw("replay-further", **shown)
        assert len(browser.http.get(f"/api/jobs/{token}/frames/0").json["seed"]) == scenario.steps
        audit = browser.job("audit", scenario, disclosure="own")
        assert "What was tried" in browser.draw("exposure-verdict", audit_job=audit)


def test_too_large_a_k_is_diagnosed_with_its_remedies(browser):
    drawn = browser.draw("plant-verdict", example("ground_vehicle").edit({"plant.trusted": []}))
    for words in (
        "a lie cannot be outvoted",
        "Without sensor 1",
        "position",
        "Trust sensor 1",
        "Add 1 sensor",
    ):
        assert words in drawn


def test_the_published_parameters_show_as_they_are(browser):
    drawn = browser.draw("parameter-checks", example("published"))
    assert "L = 2^44 is not above 2^47.56" in drawn and "3.6 bits short" in drawn
    assert "Decryption may be inexact" in browser.draw("scenario-standing", example("published"))


def test_the_preview_warns_past_k_and_shows_the_damage_against_its_bound(browser):
    stealthy = example().edit({"attacks": [attack("stealthy", (1, 2, 3), 10, 30)]})
    drawn = browser.draw("attack-verdict", stealthy)
    assert "guarantee is gone" in drawn and "against a bound of 0.6" in drawn


def test_the_replay_names_what_is_void_and_overlays_a_pinned_run(browser):
    status, pinned = (browser.job("replay", s) for s in (insecure("published"), insecure()))
    drawn = browser.draw("replay-figure", replay_job=status, replay_scale="log", pinned_job=pinned)
    for words in ("Decryption may be inexact", "Toy parameters", '"pinned"', "steps 26–35"):
        assert words in drawn


def test_names_stay_text_in_plots_and_exports(browser):
    scenario = insecure(
        name=MARKUP, plant__state_names=[MARKUP] * 6, plant__sensor_names=[MARKUP] * 5
    )
    assert "<a" not in browser.draw("plant-pictures", scenario)
    token = browser.job("replay", scenario)["token"]
    report, table = (
        browser.http.post(f"/api/download/{k}", json={"token": token}) for k in ("html", "csv")
    )
    assert MARKUP not in report.text and "&lt;a href=" in report.text and "L exceeds" in report.text
    assert "=" not in table.text and table.headers["Content-Disposition"] == "attachment"


def test_an_audit_can_be_asked_for_under_either_disclosure(browser):
    exact, blurred = (
        browser.draw("exposure-verdict", audit_job=browser.job("audit", example(), disclosure=d))
        for d in ("exact", "blurred")
    )
    assert "gives its state away" in exact and "50 of 50" in exact
    assert "Nothing that was tried" in blurred and "next to nothing" in blurred


@pytest.mark.parametrize(("shape", "trace"), [("heat", "heatmap"), ("curves", "lines+markers")])
def test_a_sweep_is_drawn_and_exported(browser, shape, trace):
    vary = {"noise": [0, 0.1], "amplitude": [0.001, 1]}
    status = browser.job("sweep", insecure(), vary=vary, seeds=2, encrypted=False)
    drawn = browser.draw("sweep-results", sweep_job=status, sweep_shape=shape)
    assert trace in drawn and "1 of 4 points catch" in drawn and "Plaintext engine" in drawn
    table = browser.http.post("/api/download/sweep", json={"token": status["token"]}).text
    assert table.startswith("noise,amplitude,runs,") and table.count("\n") == 5


def test_a_fix_that_two_checks_share_is_offered_once(browser):
    assert browser.draw("parameter-verdict", insecure(parameters__q="65537")).count("Raise q") == 1


@pytest.mark.parametrize(("loop", "harm"), [("state", "estimation error"), ("estimate", "damage")])
def test_a_sweep_speaks_of_damage_only_where_a_lie_can_move_the_plant(browser, loop, harm):
    job = browser.job(
        "sweep",
        insecure(plant__feedback=loop),
        vary={"amplitude": [1, 2]},
        seeds=1,
        encrypted=False,
    )
    shown = browser.draw("sweep-results", sweep_job=job, sweep_shape="heat")
    assert set(re.findall("Undetected (estimation error|damage)", shown)) == {harm}
