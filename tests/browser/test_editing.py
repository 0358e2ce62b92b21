"""The three editing pages, by mouse and keyboard."""

from playwright.sync_api import expect

from encobs import example, load
from tests.support.pages import (
    download,
    drag,
    enter,
    field,
    go,
    opened,
    point_in,
    press,
    settle,
    stored,
    upload,
)
from tests.support.uploads import log_file, mat_file
from tests.support.waiting import until

PASTE = """(cell, text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text", text);
  cell.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true}));
}"""


def test_a_bad_entry_keeps_its_text_and_no_half_typed_value_stays(visit):
    page = opened(visit, "/parameters", example())
    box = field(page, "parameters.q").locator("input")
    box.clear()
    box.press_sequentially("9^9^9^9", delay=120)
    expect(field(page, "parameters.q").get_by_role("alert")).to_contain_text("9^9^9^9")
    enter(page, "parameters.L", "2**44")
    expect(page.locator("#check-L_theorem2")).to_contain_text("Fails")
    expect(box).to_have_value("9^9^9^9")
    assert stored(page) == example().edit({"parameters.L": "2**44"})
    press(page, "Undo")
    expect(box).to_have_value("2^109-31")
    assert stored(page) == example()


def test_mending_picking_scales_and_tuning(visit):
    page = opened(visit, "/parameters", example("published"))
    press(page, "Raise L")
    expect(field(page, "parameters.L").locator("input")).to_have_value("2^48")
    settle(page)
    page.mouse.click(*point_in(page.locator("#region .nsewdrag"), 0.9, 0.1))
    expect(page.locator("#check-scales")).to_contain_text("Fails")
    assert stored(page).parameters.s1 > 0.01
    press(page, "Blur and re-tune")
    expect(page.locator("#parameter-verdict")).to_contain_text("10 of 10 checks hold")


def test_the_typeset_inequality_follows_the_numbers(visit):
    page = opened(visit, "/parameters", example())
    formula = page.locator("#check-security .formula")
    expect(formula.locator('[data-c="3E"]')).to_have_count(1)  # >
    enter(page, "parameters.N", "8192")
    expect(formula.locator('[data-c="2264"]')).to_have_count(1)  # ≤


def test_a_corrected_entry_loses_its_message_however_slow_the_server(visit):
    page, held = opened(visit, "/parameters", example()), []
    enter(page, "parameters.L", "2^")
    expect(field(page, "parameters.L").get_by_role("alert")).to_contain_text("Cannot read")
    page.route("**/actions/edit", lambda route: held.append(route), times=1)
    enter(page, "parameters.L", "2^9")
    enter(page, "parameters.Delta", "20")
    until(lambda: page.wait_for_timeout(20) or held)[0].continue_()
    assert (stored(page).parameters.L, stored(page).parameters.Delta) == ("2^9", 20)
    expect(page.locator(".field.invalid")).to_have_count(0)


def test_a_double_click_deletes_one_attack_and_undo_spares_another_tab(visit):
    page = opened(visit, "/attacks", example())
    page.get_by_role("button", name="Delete").dblclick(delay=60)
    assert len(stored(page).attacks) == 1
    other = page.context.new_page()
    other.goto("/")
    enter(other, "name", "From the other tab")
    expect(page.get_by_label("Scenario", exact=True)).to_have_value("From the other tab")
    expect(page.get_by_role("button", name="Undo")).to_be_disabled()


def test_save_then_open(visit, tmp_path):
    page = opened(visit, "/", example("aircraft"))
    saved = download(page, "Save the scenario")
    assert saved.suggested_filename == "aircraft-regulation.json"
    assert load(saved.path()) == example("aircraft")
    upload(page, "Open a scenario file", "s.json", b'{"version": 1, "plnat": {}}')
    expect(page.locator(".toast")).to_contain_text("did you mean “plant”")
    upload(page, "Open a scenario file", "s.json", example("published").to_json().encode())
    expect(page.locator("#scenario-standing")).to_contain_text("Not guaranteed")


def test_editing_a_cell_and_pasting_a_smaller_plant(visit):
    page = opened(visit, "/plant", example())
    page.get_by_label("B, row 2, column 1").fill("1/2")
    page.keyboard.press("Enter")
    assert stored(page).plant.B[1] == (0.5,)
    page.get_by_label("A, row 1, column 1").evaluate(PASTE, "   1.0e+03 *\n\n 0 0.001\n 0 -0.002")
    expect(field(page, "plant.A").get_by_role("alert")).to_contain_text("Your entry waits")
    page.get_by_label("B, row 1, column 1").evaluate(PASTE, "array([[0.],\n [1.]])")
    page.get_by_label("C, row 1, column 1").evaluate(PASTE, "1\t0\n0\t1\n0\t1\n")
    expect(page.locator("#plant-verdict")).to_contain_text("No sensor may lie")
    assert stored(page).plant.A == ((0, 1), (0, -2))
    press(page, "Trust sensor 1")
    expect(page.locator("#plant-verdict")).to_contain_text("Any 2 of 2 untrusted sensors may lie")


def test_a_section_stays_unfolded_when_its_box_redraws_the_page(visit):
    page = opened(visit, "/plant", example())
    page.get_by_text("Physical constants").click()
    enter(page, "plant.three_inertia.J1", "0.02")
    expect(page.get_by_label("B, row 2, column 1")).to_have_value("50")
    expect(field(page, "plant.three_inertia.J1")).to_be_visible()


def test_a_matlab_model_and_a_noisy_log_reach_the_replay(visit):
    page = opened(visit, "/plant", example())
    upload(page, "Choose or drop a model file", "rig.mat", mat_file())
    form = page.locator("[data-form=import_model]")
    expect(form).to_contain_text("continuous or discrete")
    form.get_by_label("Matrices are").select_option("continuous")
    form.get_by_label("Sampling time (s)").fill("0.1")
    press(page, "Import")
    expect(page.get_by_label("Scenario", exact=True)).to_have_value("rig")
    expect(form.get_by_label("Sampling time (s)")).to_have_value("")
    settle(page)
    upload(page, "Choose or drop a log", "day.csv", log_file())
    expect(page.get_by_label("Sensor: y5")).to_have_value("y5")
    press(page, "Use this log")
    plot = page.locator("#log-graph .nsewdrag")
    expect(plot).to_be_attached()
    settle(page)
    drag(page, point_in(plot, 0.1), point_in(plot, 0.5))
    expect(page.get_by_label("Up to step")).to_have_value("60")
    press(page, "Propose ε and tune")
    expect(page.locator(".toast")).to_contain_text("ε is now")
    settle(page)
    enter(page, "plant.Ts", "0.2")
    expect(field(page, "plant.Ts").get_by_role("alert")).to_contain_text("taken every 0.1 s")
    go(page, "/attacks")
    expect(page.locator("#attack-verdict")).to_contain_text("The log raises an alarm")
    go(page, "/replay")
    expect(page.locator("#replay-summary")).to_contain_text("sensor 2")
    expect(page.locator("#replay-events")).to_contain_text("steps 81–9")


def test_the_timeline_moves_resizes_and_adds(visit):
    page = opened(visit, "/attacks", example())
    track, bar = page.locator(".track").nth(2), page.locator(".attack-bar").first
    drag(page, point_in(track, 27.5 / 50), point_in(track, 12.5 / 50))
    expect(page.locator("#attack-preview")).to_contain_text("steps 10–14")
    settle(page)
    drag(page, point_in(bar.locator("[data-edge=stop]")), point_in(track, 19.9 / 50))
    expect(page.locator("#attack-preview")).to_contain_text("steps 10–19")
    settle(page)
    page.keyboard.press("ArrowRight")
    expect(page.get_by_label("Start")).to_have_value("11")
    settle(page)
    page.mouse.dblclick(*point_in(page.locator(".track").first, 30.5 / 50))
    expect(page.locator("#attack-editor")).to_contain_text("Attack 3 of 3")
    assert [(a.sensors, a.start) for a in stored(page).attacks] == [
        ((3,), 11),
        ((3,), 43),
        ((1,), 30),
    ]
    press(page, "Disable")
    expect(page.locator("#attack-preview")).to_contain_text("disabled")


def test_drawing_a_signal_and_covering_it(visit):
    page = opened(visit, "/attacks", example())
    page.get_by_label("Kind").select_option("custom")
    pad = page.locator(".sketch svg")
    settle(page)
    drag(page, point_in(pad, 0.001, 0.1), point_in(pad, 0.999, 0.9))
    values = stored(page).attacks[0].values
    assert values[0] > 0 > values[-1] and list(values) == sorted(values, reverse=True)
    settle(page)
    page.get_by_label("Way in").select_option("covered")
    expect(page.locator("#attack-verdict")).to_contain_text("Only the key holder's alarm")
