"""A seeded monkey on every page. It never waits for the app, except to look at the result."""

import random
from contextlib import suppress

import pytest
from playwright.sync_api import Error

from encobs import example
from encobs.web.shared.editing import boxes
from encobs.web.shared.editing.editor import BUG
from encobs.web.shared.editing.fields import apply_fields
from tests.support.pages import LAST_DRAWN, drag, settle, stored
from tests.support.uploads import log_file

MOVES = 14
TEXTS = (
    "1",
    "2",
    "3",
    "0.05",
    "1e-4",
    "40",
    "60",
    "",
    "x",
    "2^89-1",
    "1, 2",
    "[1 0; 0 1]",
    "0.3 s",
)
KEYS = (
    "Control+z",
    "Control+z",
    "Control+Shift+z",
    "Space",
    "n",
    "i",
    "ArrowRight",
    "Enter",
    "Tab",
)
# Large examples and sweeps would only make the walk slow.
SLOW = "[id*=mirror], [id*=grid], [id*=ieee14], #sweep"
NOT_BUTTONS = ".dash-dropdown, .drop-zone, #open"
CONTROLS = {
    "press": f":is(main, .tools) button:not({SLOW}, {NOT_BUTTONS}), summary",
    "type": "input[type=text]:not([readonly]), textarea",
    "choose": "button.dash-dropdown",
    "cell": ".ag-cell:not(.row-name)",
    "drag": ".attack-bar, .track, #sketch, #position",
}
# What depends on the view, on an answer just given, or on an encrypted run's own draws.
_PAGE_TEXT = """() => {
  const passing = `.messages, .switch, .field, .matrix, .job, .graph, .check p, .formula,
    #step-time, #parameter-detail, #own-scenarios, #log-roles, #log-uses, #new-chosen,
    .editor > section,
    #player :is(.banner, .parties, .card, #replay-summary),
    #page-exposure :is(.card, #exposure-verdict)`;
  const walk = (node) => node.nodeType === Node.TEXT_NODE ? node.data
    : !node.matches || node.matches(passing) || node.hidden ? ""
    : `<${node.className.split?.(" ")[0]}>${[...node.childNodes].map(walk).join("")}`;
  return [document.querySelector("#scenario-standing"), document.querySelector("main")]
    .flatMap((root) => walk(root).split("<")).filter((part) => part !== ">");
}"""
_WATCH_FOR = """(words) => new MutationObserver(() => {
  window.sawBug ||= document.body.textContent.includes(words);
}).observe(document.body, {childList: true, subtree: true, characterData: true})"""
_BOXES = """() => Object.fromEntries([...document.querySelectorAll(".field-error[id]")]
  .filter((error) => !error.textContent)
  .map((error) => JSON.parse(error.id).error)
  .map((field) => [field, document.getElementById(JSON.stringify({field}))])
  .filter(([, box]) => box?.matches("input, textarea") && !box.closest("[hidden]"))
  .map(([field, box]) => [field, box.value]))"""


def move(page, rng):
    kind = rng.choice(
        ["type"] * 4 + ["press"] * 4 + ["choose", "key"] * 2 + ["cell", "drag", "log"]
    )
    if kind == "key":
        return page.keyboard.press(rng.choice(KEYS))
    if kind == "log":
        file = {"name": "log.csv", "mimeType": "text/csv", "buffer": log_file()}
        return page.locator("#log-file input").count() and page.set_input_files(
            "#log-file input", file
        )
    controls = page.locator(CONTROLS[kind]).locator("visible=true")
    control = controls.nth(int(rng.random() * controls.count()))
    if not controls.count():
        return None
    if kind == "drag":
        frame = control.bounding_box() or {"x": 0, "y": 0, "width": 1, "height": 1}
        x, y = frame["x"] + frame["width"] / 2, frame["y"] + frame["height"] / 2
        return drag(page, (x, y), (x + rng.randint(-90, 90), y + rng.randint(-50, 50)))
    control.click()
    if kind == "choose":
        options = page.locator(".dash-dropdown-content [role=option]")
        options.nth(int(rng.random() * options.count())).click()
        return page.keyboard.press("Escape")
    if kind != "press":
        page.keyboard.press("Control+a")
        page.keyboard.type(rng.choice(TEXTS) + "\n" * (kind == "cell"))
    return None


def require_boxes_to_agree(page):
    scenario = stored(page)
    heading = page.locator(".editor h2").first.inner_text() if "attacks" in page.url else ""
    selected = int(heading.split()[1]) - 1 if " of " in heading else 0
    texts = boxes.texts(scenario, selected)
    for path, shown in page.evaluate(_BOXES).items():
        if shown != texts.get(path, ""):  # the last entry keeps its own spelling
            real = path.replace(boxes.SELECTED, f"attacks[{selected}].")
            entered = apply_fields(scenario, {real: shown})
            assert not entered.errors, (path, shown)
            assert boxes.texts(entered.scenario, selected).get(path) == texts.get(path), (
                path,
                shown,
            )


@pytest.mark.parametrize("seed, name", [(0, "three_inertia"), (1, "noisy_drive")])
def test_whatever_is_pressed_the_page_is_that_of_the_saved_scenario(visit, seed, name):
    rng, page = random.Random(seed), visit("/", example(name), motion="no-preference")
    page.evaluate(_WATCH_FOR, BUG)
    paths = list(LAST_DRAWN)[seed::2]  # the two walks share the pages between them
    for path in rng.sample(paths, len(paths)):
        page.locator(f'header a[href="{path}"]:not(#scenario-standing a)').first.click()
        page.set_default_timeout(400)
        for _ in range(MOVES):
            with suppress(Error):  # the control went away, or something came over it
                move(page, rng)
        page.set_default_timeout(30_000)
        page.keyboard.press("Escape")
        settle(page)
        require_boxes_to_agree(page)
        here = page.evaluate("location.pathname")
        fresh = visit(here, stored(page))
        settle(fresh)
        assert page.evaluate(_PAGE_TEXT) == fresh.evaluate(_PAGE_TEXT), here
        fresh.context.close()
    assert not page.evaluate("window.sawBug")
