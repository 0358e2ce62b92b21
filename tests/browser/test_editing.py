"""The three editing pages, by mouse and keyboard."""

import re

from playwright.sync_api import expect

from encobs import example, load
from tests.support.noisy import OVEN, log_text
from tests.support.pages import (
    box,
    cell,
    choose,
    download,
    drag,
    dropdown,
    enter,
    go,
    hold_callback,
    message,
    opened,
    point_in,
    press,
    stored,
    upload,
)
from tests.support.uploads import log_file, mat_file

PASTE = """(cell, text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text", text);
  cell.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true}));
}"""


MOTOR = "A=[0 1 0; 0 -10 1; 0 -0.02 -2]; B=[0; 0; 2]; C=[1 0 0; 1 0 0; 0 0 1]; D=0;"


def as_text(page, name, text):
    page.locator("summary", has_text=f"{name} as text").click()
    box(page, f"plant.{name}").fill(text)
    box(page, f"plant.{name}").blur()


def test_a_block_lands_at_its_cell_and_a_refused_entry_can_be_discarded(visit):
    page, C = opened(visit, "/plant", example()), [list(row) for row in example().plant.C]
    cell(page, "C", 2, 3).evaluate(PASTE, "7\t8\n9\t10\n")
    C[1][2:4], C[2][2:4] = [7, 8], [9, 10]
    expect(cell(page, "C", 3, 4)).to_have_text("10")
    assert [list(row) for row in stored(page).plant.C] == C
    cell(page, "C", 1, 6).evaluate(PASTE, "1\t2")
    expect(cell(page, "C", 2, 7)).to_have_text("0")
    page.locator('[data-discard="plant.C"]').click()
    expect(cell(page, "C", 2, 7)).to_have_count(0)
    enter(page, "plant.Ts", "fast")
    expect(message(page, "plant.Ts")).not_to_be_empty()
    page.keyboard.press("Escape")
    expect(box(page, "plant.Ts")).to_have_value("0.1")
    assert [list(row) for row in stored(page).plant.C] == C


def test_a_bad_entry_keeps_its_text_and_no_half_typed_value_stays(visit):
    page = opened(visit, "/parameters", example())
    q = box(page, "parameters.q")
    q.clear()
    q.press_sequentially("9^9^9^9", delay=120)
    expect(message(page, "parameters.q")).to_contain_text("9^9^9^9")
    enter(page, "parameters.L", "2**44")
    expect(page.locator("#check-L_theorem2")).to_contain_text("Fails")
    expect(q).to_have_value("9^9^9^9")
    assert stored(page) == example().edit({"parameters.L": "2**44"})
    press(page, "Undo")
    expect(q).to_have_value("2^109-31")
    press(page, "Undo")
    assert stored(page) == example()


def test_text_typed_just_after_a_button_is_kept_and_each_undo_takes_one_step(visit):
    page = opened(visit, "/parameters", example())
    press(page, "Tune")
    box(page, "parameters.epsilon").select_text()
    page.keyboard.type("0.456")
    box(page, "parameters.Delta").select_text()
    page.keyboard.type("21")
    given = stored(page).parameters
    assert (given.epsilon, given.Delta) == (0.456, 21) and given.q != example().parameters.q
    expect(box(page, "parameters.epsilon")).to_have_value("0.456")
    for _ in range(2):
        page.keyboard.press("Control+z")
    assert (stored(page).parameters.epsilon, stored(page).parameters.q) == (0.3, given.q)
    page.keyboard.press("Control+z")
    assert stored(page) == example()


def test_mending_picking_scales_and_tuning(visit):
    page = opened(visit, "/parameters", example("published"))
    press(page, "Raise L")
    expect(box(page, "parameters.L")).to_have_value("2^48")
    press(page, "Scales that pass")
    expect(page.locator("#region .nsewdrag")).to_be_attached()
    page.mouse.click(*point_in(page.locator("#region .nsewdrag"), 0.9, 0.1))
    expect(page.locator("#check-scales")).to_contain_text("Fails")
    assert stored(page).parameters.s1 > 0.01
    press(page, "Blur and re-tune")
    expect(page.locator("#parameter-verdict")).to_contain_text("11 of 11 checks hold")


def test_a_useless_detector_is_mended_in_a_click(visit):
    page = opened(visit, "/parameters", example("ieee14").edit({"parameters.N": 64}))
    expect(page.locator("#scenario-standing")).to_contain_text("too coarse to be of use")
    expect(page.locator("#observers tbody tr").first).to_have_text("VerdictToo coarseUsable")
    press(page, "Use the Kalman observer")
    expect(page.locator("#scenario-standing")).to_contain_text("Every check holds")
    expect(page.get_by_label("False alarms per step")).to_have_value("1e-6")


def test_the_typeset_inequality_follows_the_numbers(visit):
    page = opened(visit, "/parameters", example())
    page.get_by_role("button", name="Security of the encryption").click()
    formula = page.locator("#check-security .formula")
    expect(formula.locator('[data-c="3E"]')).to_have_count(1)  # >
    enter(page, "parameters.N", "8192")
    expect(formula.locator('[data-c="2264"]')).to_have_count(1)  # ≤


def test_edits_made_while_the_server_is_away_arrive_in_order_and_save_waits_for_them(visit):
    page = opened(visit, "/parameters", example(), offline=True)
    enter(page, "parameters.L", "2^")
    expect(message(page, "parameters.L")).to_contain_text("Cannot read")
    page.route("**/*", lambda route: route.abort())
    enter(page, "parameters.L", "2^9")
    enter(page, "parameters.epsilon", "0.5")
    with page.expect_download() as saving:
        press(page, "Save the scenario")
        expect(page.locator("#offline")).to_be_visible()
        page.unroute("**/*")
    saved = load(saving.value.path()).parameters
    assert (saved.L, saved.epsilon) == ("2^9", 0.5)
    expect(page.locator("#offline")).to_be_hidden()
    expect(message(page, "parameters.L")).to_be_empty()
    expect(page.locator("#check-L_theorem2")).to_contain_text("Fails")


def test_a_box_that_is_filled_under_the_cursor_is_still_typed_over(visit):
    page = visit("/health")
    release = hold_callback(page, "editor.refresh")
    page.goto("/sweep")
    box(page, "name").click()
    expect(box(page, "name")).to_have_value("")
    release()
    expect(box(page, "name")).to_have_value("Three-inertia drive")
    page.keyboard.type("Mill\n")
    assert stored(page).name == "Mill"


def test_a_double_click_deletes_one_attack_and_undo_spares_another_tab(visit):
    page = opened(visit, "/attacks", example())
    page.get_by_role("button", name="Delete").dblclick(delay=60)
    assert len(stored(page).attacks) == 1
    other = page.context.new_page()
    other.goto("/")
    enter(other, "name", "From the other tab")
    expect(page.get_by_label("Scenario", exact=True)).to_have_value("From the other tab")
    expect(page.get_by_role("button", name="Undo")).to_be_disabled()


def test_save_then_open_and_the_list_keeps_what_was_replaced(visit, tmp_path):
    page = opened(visit, "/", example("aircraft"))
    saved = download(page, "Save the scenario")
    assert saved.suggested_filename == "aircraft-regulation.json"
    expect(page.locator("#toast-text")).to_have_text(
        "“Aircraft regulation” is kept on the overview."
    )
    assert load(saved.path()) == example("aircraft")
    upload(page, "Open a scenario file", "s.json", b'{"version": 1, "plnat": {}}')
    expect(page.locator(".toast")).to_contain_text("did you mean “plant”")
    (tmp_path / "s.json").write_bytes(bytes(26 << 20))
    upload(page, "Open a scenario file", "s.json", tmp_path / "s.json")
    expect(page.locator(".toast")).to_contain_text("limit is 25 MB")
    enter(page, "name", "My work")
    upload(page, "Open a scenario file", "s.json", example("published").to_json().encode())
    expect(page.locator(".toast")).to_contain_text("“My work” is kept")
    page.reload()
    press(page, "Remove Aircraft regulation")
    expect(page.locator("#own-scenarios tbody tr")).to_have_count(1)
    press(page, "My work")
    assert stored(page) == example("aircraft").edit({"name": "My work"})


def test_editing_a_cell_and_pasting_a_smaller_plant_across_pages(visit):
    page = opened(visit, "/plant", example())
    cell(page, "B", 2, 1).click()
    page.keyboard.type("1/2\n")
    expect(cell(page, "B", 2, 1)).to_have_text("0.5")
    assert stored(page).plant.B[1] == (0.5,)
    as_text(page, "A", "   1.0e+03 *\n\n 0 0.001\n 0 -0.002")
    expect(message(page, "plant.A")).to_contain_text("Your entry waits")
    go(page, "/")
    go(page, "/plant")
    expect(cell(page, "A", 2, 2)).to_have_text("-2")
    as_text(page, "B", "array([[0.],\n [1.]])")
    as_text(page, "C", "1\t0\n0\t1\n0\t1\n")
    expect(page.locator("#plant-verdict")).to_contain_text("a lie cannot be outvoted")
    assert stored(page).plant.A == ((0, 1), (0, -2))
    press(page, "Trust sensor 1")
    expect(page.locator("#plant-verdict")).to_contain_text("any 2 of its 2 untrusted sensors")


def test_a_constant_rewrites_the_grid(visit):
    page = opened(visit, "/plant", example())
    enter(page, "plant.constants.J1", "0.02")
    expect(cell(page, "B", 2, 1)).to_have_text("50")


def test_three_actions_lead_from_a_pasted_model_to_a_caught_attack(visit):
    page = visit("/", example().edit({"name": "Before"}))
    page.get_by_role("link", name="Paste or open a model").click()
    upload(page, "Or choose a model file", "earlier.m", b"A = 1;")
    expect(page.locator("#new-chosen")).to_contain_text("earlier.m")
    page.get_by_label("Paste the whole model").fill(MOTOR)
    press(page, "Create and watch")
    expect(page.locator("#replay-summary")).to_contain_text("1 detected, 0 missed")
    expect(page.locator("#scenario-standing")).to_contain_text("Every check holds")
    assert (stored(page).name, stored(page).plant.k, len(stored(page).attacks)) == (
        "My plant",
        1,
        1,
    )


def test_a_log_alone_leads_to_an_encrypted_run_that_catches_a_drift(visit):
    quiet = OVEN.edit({"steps": 900, "plant.sensor_noise": 0.002, "plant.disturbance": 0.0005})
    page = visit("/new")
    upload(page, "Choose or drop a log", "oven.csv", log_text(quiet).encode())
    choose(page, "Inputs", "u1", "u2")
    choose(page, "Sensors", "y1 (V)", "y2 (V)")
    plot = page.locator("#fit-graph .nsewdrag")
    expect(page.locator("#fit-graph .legend")).to_contain_text("y2")
    drag(page, point_in(plot, 0.01), point_in(plot, 2 / 3))
    expect(page.get_by_label("Up to")).to_have_value(re.compile("59.|60."))
    press(page, "Fit the model")
    expect(page.locator("#log-events")).to_be_visible()
    go(page, "/plant")
    expect(page.locator("#log-verdict")).to_contain_text("held out of the fit in turn")
    press(page, "Add a 1% drift and watch")
    expect(page.locator("#replay-summary")).to_contain_text("1 detected, 0 missed")


def test_a_matlab_model_and_a_noisy_log_reach_the_replay(visit):
    page = visit("/new")
    upload(page, "Or choose a model file", "rig.mat", mat_file())
    page.locator("#new-Ts").fill("0.1")
    page.get_by_label("Sensor noise").fill("0")
    expect(page.locator("#new-chosen")).to_contain_text("rig.mat")
    press(page, "Create and watch")
    expect(page.get_by_label("Scenario", exact=True)).to_have_value("rig")
    go(page, "/plant")
    upload(page, "Choose or drop a log", "day.csv", log_file())
    press(page, "Use this plant's model")
    expect(dropdown(page, "Sensor: y5")).to_have_text("y5")
    press(page, "Use this log")
    plot = page.locator("#log-graph .nsewdrag")
    expect(plot).to_be_visible()
    drag(page, point_in(plot, 0.1), point_in(plot, 0.5))
    expect(page.get_by_label("Up to")).to_have_value(re.compile("59|60"))
    press(page, "Set the thresholds from it")
    expect(page.locator("#page-plant")).to_contain_text("ε is now")
    enter(page, "plant.Ts", "0.2")
    expect(message(page, "plant.Ts")).to_contain_text("taken every 0.1 s")
    go(page, "/attacks")
    expect(page.locator("#attack-verdict")).to_contain_text("The log raises an alarm")
    go(page, "/replay")
    expect(page.locator("#replay-summary")).to_contain_text("sensor 2")
    expect(page.locator("#log-events")).to_contain_text("y2 read 1 high")


def test_the_timeline_moves_resizes_changes_lane_and_adds(visit):
    page = opened(visit, "/attacks", example())
    tracks, listed = page.locator(".track"), page.locator("#attack-list")
    drag(page, point_in(tracks.nth(2), 27.5 / 50), point_in(tracks.nth(3), 12.5 / 50))
    expect(listed).to_contain_text("sensor 4steps 10–14")
    expect(page.locator("#preview-graph")).to_be_in_viewport(ratio=0.9)
    edge = tracks.nth(3).locator("[data-edge=stop]")
    drag(page, point_in(edge), point_in(tracks.nth(3), 19.9 / 50))
    expect(listed).to_contain_text("steps 10–19")
    page.keyboard.press("ArrowRight")
    expect(page.get_by_label("Start")).to_have_value("11")
    page.keyboard.press("ArrowDown")
    expect(tracks.nth(4).locator(".attack-bar")).to_be_focused()
    page.mouse.dblclick(*point_in(tracks.first, 30.5 / 50))
    expect(page.locator(".editor")).to_contain_text("Attack 3 of 3")
    placed = [(a.sensors, a.start) for a in stored(page).attacks]
    assert placed == [((5,), 11), ((3,), 43), ((1,), 30)]
    press(page, "Disable")
    expect(listed).to_contain_text("disabled")


def test_drawing_a_signal_and_covering_it(visit):
    page = opened(visit, "/attacks", example())
    choose(page, "Kind", "Drawn or uploaded")
    pad = page.locator("#sketch")
    expect(page.locator("#sketch-span")).to_contain_text("±1.25")
    expect(pad).to_be_visible()
    drag(page, point_in(pad, 0.001, 0.1), point_in(pad, 0.999, 0.9))
    values = stored(page).attacks[0].values
    assert values[0] > 0 > values[-1] and list(values) == sorted(values, reverse=True)
    choose(page, "Attack point", "Ciphertext, covered")
    expect(page.locator("#attack-verdict")).to_contain_text("Only the key holder's alarm")
