"""The operator's path: a log, its events, the next day's log."""

from playwright.sync_api import expect

from tests.support.operator import day
from tests.support.pages import download, go, press, settle, stored, upload

_RANGE = "document.querySelector('#replay-graph .js-plotly-plot').layout.xaxis.range"


def test_four_actions_name_an_event_and_one_more_checks_the_next_day(visit):
    page = visit("/")
    page.get_by_role("link", name="New").click()
    upload(page, "Choose or drop a log", "monday.csv", day(2, [(2, slice(600, 800), 1.5)]))
    page.get_by_label("Up to").fill("15:00")
    page.get_by_label("Up to").press("Enter")
    expect(page.locator("#banner")).to_contain_text("From 2 Mar 2026 16:01, T2 read 1.5 °C high")
    expect(page.locator("#replay-figure")).to_contain_text("Sensor: T2")
    expect(page.locator(".theatre")).not_to_contain_text("falsified")
    expect(page.locator(".theatre")).not_to_contain_text("fitted state")
    page.locator(".finding.main").click()
    page.wait_for_function(f"() => {_RANGE}[0] > 500 * 60")
    press(page, "Show the whole log")
    page.wait_for_function(f"() => {_RANGE}[0] < 0")

    upload(page, "Check another log", "other.csv", day(3).replace(b"T2", b"P7"))
    expect(page.locator(".log-events")).to_contain_text("it has no column for “T2”")
    learnt = stored(page).observer.learnt
    upload(page, "Check another log", "tuesday.csv", day(3, [(1, slice(300, 400), -0.6)]))
    expect(page.locator(".finding.main")).to_contain_text("T1 read 0.6")
    expect(page.locator("#replay-figure")).to_contain_text("Sensor: T1")
    assert stored(page).observer.learnt == learnt
    assert "2026-03-03 11:01:00" in download(page, "Export the events").path().read_text()
    report = download(page, "HTML report").path().read_text()
    assert "3 Mar 2026 11:01: T1 read" in report and "can and cannot see" in report

    press(page, "Mark as normal")
    expect(page.locator(".log-events")).to_contain_text("now among the clean rows")
    log = stored(page).recording
    assert log.earlier.rows == 540 and log.clean[0] < 300 < 400 < log.clean[1]

    go(page, "/plant")
    page.get_by_label("Clean from").fill("500")
    page.get_by_label("Up to").fill("700")
    page.get_by_label("Up to").press("Enter")
    expect(page.locator("main")).to_contain_text("were learnt again")
    settle(page)
    assert not stored(page).attacks and (500, 700) in stored(page).recording.stretches
