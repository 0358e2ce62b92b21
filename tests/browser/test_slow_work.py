"""What a visitor sees of slow work, and of a server that has let their log go."""

import shutil

import numpy as np
from playwright.sync_api import expect

from encobs import load
from encobs.bench.visitors import Visitor
from encobs.scenario.recording import Recording
from tests.support.pages import download, opened, settle, upload
from tests.support.scenarios import insecure
from tests.support.waiting import until


def test_a_slow_preview_shows_its_progress_and_stops_on_cancel_or_leaving(visit, site):
    page = visit("/attacks", insecure(steps=200_000, plant__feedback="estimate"))
    expect(page.locator("#errand")).to_contain_text("a run without encryption")
    page.locator("#errand").get_by_role("button", name="Cancel").click()
    expect(page.locator("#attack-verdict")).to_contain_text("It was cancelled")
    page.get_by_role("link", name="Try again").click()
    expect(page.locator("#errand")).to_contain_text("a run without encryption")
    page.locator(".brand").click()
    expect(page.locator("#errand")).to_be_hidden()
    until(lambda: Visitor(site.url).request("/health")["jobs"] == 0)


def test_the_browser_keeps_a_long_log_and_sends_it_again(visit, site):
    log = Recording.of(
        "long", list("uabcde"), np.random.default_rng(0).normal(size=(20_000, 6)), None
    )
    page = opened(visit, "/")
    with page.expect_request_finished(lambda request: "/api/logs/" in request.url):
        upload(page, "Open a scenario file", "s.json", insecure(recording=log).to_json().encode())
    settle(page)
    page.reload()
    settle(page)
    shutil.rmtree(site.cache / "uploads")
    assert load(download(page, "Save the scenario").path()).recording == log
