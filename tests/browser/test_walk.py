"""Every page, as a newcomer meets it."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from encobs import example
from tests.support.pages import LAST_DRAWN, enter, go, press, settle, stored

# Dash puts one before each dropdown, and it hands the focus on at once.
_WITHOUT_SENTINELS = {"exclude": [[".dash-dropdown-focus-target"]]}


def test_every_page_leads_to_the_next(visit):
    page = visit("/")
    page.get_by_role("link", name="1 Plant").click()
    for path in list(LAST_DRAWN)[1:-1]:
        settle(page, path)
        expect(page.locator("nav .current")).to_have_attribute("href", path)
        if path != "/sweep":
            page.locator(".next-step a").click()
    loaded = "Promise.all([...document.fonts].map(async font => (await font.load()).family))"
    assert page.evaluate(loaded) == ["Inter", "JetBrains Mono"]
    page.goto("/nowhere")
    expect(page.locator("h1")).to_have_text("There is no such page")


def test_one_button_plays_the_example_to_its_alarm(visit):
    page = visit("/", motion="no-preference")
    press(page, "Watch the paper's example")
    for words in ("Warming up", "Normal", "Alarm"):
        expect(page.locator(".banner strong")).to_have_text(words)
    expect(page.locator(".lights .suspect")).to_have_text("3!")


@pytest.mark.parametrize(
    ("name", "width", "theme"), [("three_inertia", 1440, "light"), ("noisy_grid", 390, "dark")]
)
def test_pages_fit_the_screen_and_have_no_serious_accessibility_fault(visit, name, width, theme):
    page = visit("/", example(name).edit({"parameters.N": 64}), width, theme)
    faults = []
    for path in LAST_DRAWN:
        go(page, path)
        assert width > 400 or page.locator("header").bounding_box()["height"] < 120
        assert page.evaluate("document.documentElement.scrollWidth") <= width, path
        violations = Axe().run(page, context=_WITHOUT_SENTINELS).response["violations"]
        serious = [v for v in violations if v["impact"] in ("serious", "critical")]
        faults += [(path, v["id"], v["nodes"][0]["html"]) for v in serious]
    assert not faults, str(faults)


def test_the_scenario_survives_a_reload_and_is_one_visitor_s_alone(visit):
    page, name = visit("/parameters"), "<img src=x onerror=alert(1)> =1+1"
    enter(page, "name", name)
    assert stored(page).name == name
    page.reload()
    expect(page.get_by_label("Scenario", exact=True)).to_have_value(name)
    expect(visit("/").get_by_label("Scenario", exact=True)).to_have_value("Three-inertia drive")


def test_a_share_link_opens_in_another_browser_and_a_broken_one_loses_nothing(visit):
    page = visit("/attacks", example("aircraft"))
    settle(page, "/attacks")
    press(page, "Share as a link")
    expect(page.get_by_label("Share link")).to_be_visible()
    link = page.get_by_label("Share link").input_value()
    other = visit(link, example("batch_reactor"))
    settle(other, "/attacks")
    assert stored(other) == example("aircraft")
    press(other, "Undo")
    other.goto(link[:-30])
    expect(other.locator(".toast")).to_contain_text("damaged or cut short")
    assert stored(other) == example("batch_reactor")
