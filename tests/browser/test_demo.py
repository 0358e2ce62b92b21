"""The demo, on a projector."""

import re

import pytest
from playwright.sync_api import expect

from encobs import example
from encobs.web.tour import STOPS
from tests.support.pages import choose, hold_callback, opened, press, settle, stored

PROJECTOR = {"width": 1280, "height": 720}
# What each stop's words promise.
SHOWN = (
    ("#banner", "Normal"),
    ("#banner", "sensor 1, tank 1. Found without the key"),
    ("#banner", "The server suspects tank 1"),
    ("#banner", "Past its limit: level 1"),
    ("#replay-outcome", "The plant stays inside its limits"),
    ("#banner", "The server's residue is still under its threshold"),
    ("#attack-verdict", "would go unseen"),
    ("#exposure-verdict", "gives its state away"),
    ("#exposure-verdict", "Nothing that was tried"),
)


def test_the_tour_shows_what_it_says_and_keeps_the_visitor_s_work(visit):
    page = visit("/", example().edit({"name": "Mine"}), **PROJECTOR)
    press(page, "Take the guided tour")
    for stop, (place, words) in zip(STOPS, SHOWN, strict=True):
        expect(page.locator("#tour-words")).to_contain_text(stop.title)
        expect(page.locator(place)).to_contain_text(words)
        if stop.seer == "server":
            expect(page.locator("#replay-graph")).to_contain_text("Ciphertext: tank 1")
            seen = page.locator("main").inner_text()
            assert not re.search("level 1|true|falsified|estimate", seen), seen
        press(page, "Finish" if stop is STOPS[-1] else "Next")
    expect(page.locator("#own-scenarios tbody tr")).to_have_text([re.compile("^Mine")])
    expect(page.locator("#tour-bar")).to_be_hidden()


@pytest.mark.parametrize(
    ("name", "size"), [("published", {"width": 1366, "height": 650}), ("water", PROJECTOR)]
)
def test_the_parties_the_plots_and_the_time_axis_are_on_the_first_screen(visit, name, size):
    page = opened(visit, "/replay", example(name), **size)
    for part in (".parties", "#replay-graph", "#replay-graph .xtitle"):
        expect(page.locator(part)).to_be_in_viewport(ratio=1)
    attacked = {"published": "angle 3", "water": "level 2"}[name]
    expect(page.locator("#network-names")).to_contain_text(f"{attacked}, encrypted")
    expect(page.locator("#replay-notices")).to_contain_text("server can work out")


def test_a_verdict_is_beside_its_controls_and_fades_while_it_is_worked_out_again(visit):
    page = opened(visit, "/attacks", example("noisy_tank"), **PROJECTOR)
    verdict = page.locator("#attack-verdict .answer")
    for part in (verdict, page.get_by_label("Rise (steps)"), page.locator("#preview-graph")):
        expect(part).to_be_in_viewport(ratio=1)
    release = hold_callback(page, "attack-verdict")
    choose(page, "Kind", "Freeze")
    assert stored(page).attacks[0].kind == "freeze"
    for stale in (verdict, page.locator(".preview .graph")):
        expect(stale).to_have_css("opacity", "0.3")
    release()
    settle(page)
    expect(verdict).to_have_css("opacity", "1")
