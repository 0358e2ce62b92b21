"""Each page's callbacks, through their main states and an error state, against baselines."""

from pathlib import Path

import pytest
from playwright.sync_api import expect

from encobs import example
from tests.support.pages import choose, enter, opened, press, settle
from tests.support.scenarios import attack, insecure
from tests.support.screenshots import capture, require_match

HERE = Path(__file__).parent
DIVERGING = example().edit({"plant.K": [[1] * 6]})


@pytest.fixture
def looks_like(request):
    def compare(page, name, selector=None):
        settle(page)
        image, baseline = capture(page, selector), HERE / "baselines" / f"{name}.png"
        if request.config.getoption("--refresh-screenshots"):
            image.save(baseline, optimize=True)
        require_match(image, baseline, HERE / "failures")

    return compare


def test_overview(visit, looks_like):
    looks_like(opened(visit, "/"), "overview")
    looks_like(opened(visit, "/", DIVERGING), "overview-cannot-run", "header")


def test_a_plant_of_one_s_own(visit, looks_like):
    looks_like(opened(visit, "/new"), "new")


def test_a_measured_log(visit, looks_like):
    page = opened(visit, "/plant", example("mirror"))
    expect(page.locator("#log-graph .main-svg").first).to_be_attached()
    looks_like(page, "plant-log", "#page-plant > .contents > .card")


def test_plant(visit, looks_like):
    page = opened(visit, "/plant")
    looks_like(page, "plant")
    enter(page, "plant.k", "3")
    looks_like(page, "plant-k-too-large", "#plant-verdict")
    enter(page, "plant.Ts", "fast")
    looks_like(page, "plant-error", ".halves .card >> nth=0")


def test_parameters(visit, looks_like):
    page = opened(visit, "/parameters")
    looks_like(page, "parameters")
    press(page, "Open the paper's values")
    page.get_by_role("button", name="L exceeds").click()
    expect(page.locator("#check-L_theorem2")).to_contain_text("2^44 is not above")
    looks_like(page, "parameters-published", "#check-L_theorem2")
    enter(page, "parameters.q", "2^^109")
    looks_like(page, "parameters-error", ".sidebar .card >> nth=1")


def test_attacks(visit, looks_like):
    page = opened(visit, "/attacks")
    looks_like(page, "attacks")
    choose(page, "Attack point", "Ciphertext, covered")
    looks_like(page, "attacks-covered", ".preview")
    enter(page, "attack.stop", "10")
    looks_like(page, "attacks-error", ".editor .card >> nth=0")


def test_the_demo(visit, looks_like):
    page = opened(visit, "/replay", example("noisy_tank"))
    page.get_by_label("Step", exact=True).fill("340")
    expect(page.locator("#banner")).to_contain_text("Past its limit")
    looks_like(page, "replay-tanks", "#banner")


def test_replay(visit, looks_like):
    page = opened(visit, "/replay")
    page.get_by_label("Step", exact=True).fill("46")
    looks_like(page, "replay")
    page.get_by_label("Step", exact=True).fill("2")
    press(page, "Linear")
    looks_like(page, "replay-linear-warm-up", ".theatre")
    page.get_by_label("Step", exact=True).fill("49")
    press(page, "Residue by subset")
    looks_like(page, "replay-subsets", "#replay-further")


def test_replay_on_a_phone_in_the_dark_with_toy_parameters(visit, looks_like):
    scenario = insecure(attacks=[attack(amplitude=1, start=40, stop=50, via="covered")])
    looks_like(opened(visit, "/replay", scenario, width=390, theme="dark"), "replay-phone")


def test_a_scenario_that_cannot_run(visit, looks_like):
    for name, selector in (("replay", "#replay-job-box"), ("exposure", "#audit-job-box")):
        page = visit(f"/{name}", DIVERGING)
        expect(page.locator(".job.is-halted").first).to_contain_text("diverges")
        looks_like(page, f"{name}-error", selector)


def test_exposure(visit, looks_like):
    page = opened(visit, "/exposure")
    expect(page.locator("#exposure-picture")).to_contain_text("angle 1")
    looks_like(page, "exposure")


def test_sweep(visit, looks_like):
    page = opened(visit, "/sweep")
    press(page, "Run the sweep")
    expect(page.locator("#sweep-results .main-svg").first).to_be_attached()
    looks_like(page, "sweep")
    press(page, "Curves")
    looks_like(page, "sweep-curves", "#sweep-results .halves >> nth=0")
    page.get_by_label("Seeds per point").fill("-1")
    press(page, "Run the sweep")
    looks_like(page, "sweep-error", "#sweep-form")


def test_a_missing_threshold_line_is_caught(visit, tmp_path):
    page, baseline = opened(visit, "/replay"), HERE / "baselines" / "replay.png"
    page.get_by_label("Step", exact=True).fill("46")
    settle(page)
    require_match(capture(page), baseline, tmp_path)
    page.locator("#replay-graph .js-plotly-plot").evaluate(
        "gd => Plotly.restyle(gd, {opacity: 0}, gd.data.findIndex(t => "
        "t.name.startsWith('threshold')))"
    )
    with pytest.raises(AssertionError, match="pixels differ"):
        require_match(capture(page), baseline, tmp_path)
    assert (tmp_path / "replay-diff.png").exists()
