"""The pages that follow jobs: the replay, the audit and the sweep."""

import re
from pathlib import Path

from playwright.sync_api import expect

from encobs import example, fit
from encobs.bench.visitors import Visitor
from tests.support.noisy import OVEN, log_text
from tests.support.pages import (
    by_id,
    choose,
    download,
    dropdown,
    enter,
    go,
    hold_callback,
    opened,
    point_in,
    press,
    settle,
    stored,
    upload,
)
from tests.support.scenarios import insecure
from tests.support.waiting import until


def jobs(site):
    return Visitor(site.url).request("/health")["jobs"]


def test_the_keys_and_the_event_list_move_the_cursor_with_no_request(visit):
    page, requests = opened(visit, "/replay", example()), []
    page.on("request", lambda request: requests.append(request.url))
    clock, banner = page.locator(".clock"), page.locator(".banner strong")
    for key, step, words in (
        ("Home", 0, "Warming up"),
        ("n", 26, "Alarm"),
        ("ArrowLeft", 25, "Normal"),
    ):
        page.keyboard.press(key)
        expect(clock).to_contain_text(f"step {step} ")
        expect(banner).to_have_text(words)
    page.locator(".event.is-alarm").last.click()
    expect(clock).to_contain_text("step 44 ")
    expect(page.locator(".party.untrusted")).to_contain_text("5.38")
    press(page, "Play or pause")
    expect(clock).to_contain_text("step 49 ")
    assert requests == []


def test_an_injected_attack_joins_the_scenario_over_a_pinned_run(visit):
    page = opened(visit, "/replay", example())
    press(page, "Pin")
    page.get_by_label("Step", exact=True).fill("12")
    page.locator(".inject summary").click()
    choose(page, "Sensor", "5: twist 2–3")
    press(page, "Inject")
    expect(page.locator("#replay-summary")).to_contain_text("3 detected")
    expect(page.locator("#replay-graph")).to_contain_text("pinned")
    assert (stored(page).attacks[2].sensors, stored(page).attacks[2].start) == ((5,), 12)
    expect(dropdown(page, "Sensor")).to_contain_text("5:")
    press(page, "Unpin")
    expect(page.locator("#replay-graph")).not_to_contain_text("pinned")


def test_every_export_and_the_report_on_its_own(visit, tmp_path):
    page = opened(visit, "/replay", example())
    starts = {"Every step": b"step,time", ".mat": b"MATLAB 5", "PNG": b"\x89PNG", "SVG": b"<svg"}
    for label, start in starts.items():
        assert Path(download(page, label).path()).read_bytes().startswith(start)
        settle(page)
    download(page, "HTML report").save_as(tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator(".js-plotly-plot")).to_have_count(3)
    expect(page.locator("body")).to_contain_text("threshold 0.3")


def test_a_long_run_streams_and_cancelling_editing_or_leaving_stops_it(visit, site):
    page = visit("/replay", example().edit({"steps": 100_000}))
    expect(page.locator("#replay-events")).to_contain_text("steps 26–35")
    assert jobs(site) == 1
    press(page, "Cancel")
    until(lambda: jobs(site) == 0, seconds=12)
    press(page, "Run again")
    expect(page.locator("#replay-job-box")).to_contain_text("Computing")
    enter(page, "name", "Another run")
    assert stored(page).name == "Another run"
    expect(page.locator("#replay-job-box")).to_contain_text("%")
    until(lambda: jobs(site) == 1, seconds=12)
    page.reload()
    expect(page.locator("#replay-job-box")).to_contain_text("%")
    until(lambda: jobs(site) == 1, seconds=12)
    go(page, "/")
    until(lambda: jobs(site) == 0, seconds=12)


def test_the_old_run_is_gone_before_the_new_one_comes(visit):
    page = opened(visit, "/replay", example())
    release = hold_callback(page, "replay-job-poll")
    upload(
        page, "Open a scenario file", "s.json", example().edit({"attacks": []}).to_json().encode()
    )
    expect(page.locator(".banner strong")).to_have_text("Waiting")
    expect(page.locator("#replay-graph")).to_be_hidden()
    release()
    expect(page.locator("#replay-events")).to_have_text("No attack, and no alarm.")


def test_one_click_closes_the_leak(visit):
    page = visit("/exposure", example())
    expect(page.locator("#exposure-verdict")).to_contain_text("gives its state away")
    expect(page.locator("main")).not_to_contain_text("Nothing that was tried")
    expect(page.get_by_role("button", name="×10", exact=True)).to_be_hidden()
    by_id(page, disclose="blurred").click()
    expect(page.locator("#exposure-verdict")).to_contain_text("Nothing that was tried")
    expect(page.locator("#scenario-standing")).to_have_text("Every check holds")


def test_the_pages_say_what_a_server_that_is_shown_less_still_watches(visit):
    page = opened(visit, "/exposure", insecure("noisy_tank", steps=150))
    by_id(page, disclose="relations").click()
    expect(page.locator("#exposure-verdict")).to_contain_text("holder watches tank 3 and tank 4")
    expect(page.locator("#exposure-catches tr", has_text="tank 3")).to_contain_text("unseen")
    by_id(page, disclose="sealed").click()
    expect(page.locator("#exposure-verdict")).to_contain_text("The server is shown nothing")
    expect(by_id(page, disclose="sealed")).to_have_attribute("aria-pressed", "true")
    go(page, "/replay")
    page.get_by_role("button", name="Key holder's alarm").first.click()
    expect(page.locator("#banner-word")).to_have_text("Key holder's alarm")
    expect(page.locator("#banner-detail")).not_to_contain_text("without the key")


def test_moving_the_blur_trades_the_leak_against_the_smallest_attack(visit):
    page = visit("/exposure", example("noisy_drive"))
    expect(page.locator("#exposure-verdict")).to_contain_text("sees the disturbance")
    expect(page.locator("#blur-trade")).to_contain_text("At ×1, a bias of 4.1e-4 rad")
    page.get_by_role("button", name="×100", exact=True).click()
    expect(page.locator("#blur-trade")).to_contain_text("At ×100, a bias of 0.0041 rad")
    assert stored(page).parameters.beta == 60


def test_a_click_on_a_sweep_s_point_replays_it(visit):
    page = visit("/sweep", example())
    settle(page, "/sweep")
    for group, ends in (("Vary", (0.01, 1, 2)), ("And vary", (0.0001, 0.001, 2))):
        for label, value in zip(("From", "To", "Count"), ends, strict=True):
            page.get_by_role("group", name=group, exact=True).get_by_label(label, exact=True).fill(
                str(value)
            )
    press(page, "Run the sweep")
    plot = page.locator("#sweep-results .nsewdrag").first
    expect(plot).to_be_attached()
    settle(page)
    page.mouse.click(*point_in(plot, 0.25, 0.25))
    settle(page, "/replay")
    expect(page.locator("#replay-summary")).to_contain_text("2 missed")
    assert (stored(page).attacks[0].amplitude, stored(page).plant.sensor_noise) == (0.01, 0.001)
    go(page, "/sweep")
    expect(page.locator("#sweep-results")).to_contain_text("2 of 4 points")
    assert Path(download(page, "CSV").path()).read_text().startswith("amplitude,noise,runs")


def test_the_keys_work_after_a_dropdown_and_the_banner_stays_on_its_page(visit):
    page = opened(visit, "/replay", example())
    choose(page, "Speed", "1 steps/s")
    page.keyboard.press("Home")
    page.keyboard.press("n")
    expect(page.locator("#banner-word")).to_have_text("Alarm")
    page.keyboard.press("Space")
    expect(page.locator("#clock")).to_contain_text("step 27 ")
    go(page, "/parameters")
    expect(page.locator("main")).not_to_contain_text("Found without the key")


def test_the_demo_overfills_the_tank_until_the_defence_is_on(visit):
    page = opened(visit, "/")
    press(page, "Watch")
    expect(page.locator("#replay-outcome")).to_contain_text("level 1 passes its limit")
    heights = []
    for words in ("Past its limit: level 1", "The controller leaves out sensor 1"):
        page.get_by_label("Step", exact=True).fill("340")
        expect(page.locator("#banner")).to_contain_text(words)
        heights.append(page.locator(".tank .truth").first.bounding_box()["height"])
        press(page, "Defence on")
        expect(page.locator("#replay-outcome")).to_have_text("The plant stays inside its limits.")
    assert heights[0] > 1.3 * heights[1] and stored(page).plant.feedback == "safe"
    expect(page.get_by_role("button", name="Defence on")).to_have_attribute("aria-pressed", "true")


def test_on_a_phone_the_banner_stays_in_view(visit):
    page = opened(visit, "/replay", example(), width=390)
    page.locator("#replay-summary").scroll_into_view_if_needed()
    expect(page.locator("#banner")).to_be_in_viewport(ratio=1)


def test_the_slider_takes_the_cursor_while_it_plays(visit):
    page = opened(visit, "/replay", insecure(steps=1000))
    choose(page, "Speed", "25 steps/s")
    for step in (700, 300, 500):
        press(page, "Restart")
        expect(page.locator("#player")).to_have_class(re.compile("playing"))
        page.get_by_label("Step", exact=True).fill(str(step))
        expect(page.locator("#clock")).to_contain_text(f"step {step} ")


def test_a_log_s_gauges_are_in_its_own_units_and_a_lingering_alarm_says_so(visit, tmp_path):
    (tmp_path / "oven.csv").write_text(log_text(OVEN, 5000.0))
    fitted = fit(tmp_path / "oven.csv", inputs=["u1", "u2"], outputs=["y1", "y2"], clean=(0, 1000))
    lie = {"kind": "bias", "sensors": [1], "start": 100, "stop": 110, "amplitude": 20}
    page = visit("/replay", fitted.edit({"attacks": [lie], "steps": 150}))
    expect(page.locator("#replay-summary")).to_contain_text("1 detected")
    page.get_by_label("Step", exact=True).fill("113")
    expect(page.locator("#banner")).to_contain_text("The lie has ended")
    shown = page.locator("#drawing-state").evaluate("box => box.style.getPropertyValue('--t0')")
    assert abs(float(shown.strip('"')) - 5000) < 100
