"""Driving the app's pages in a browser."""

import json
import os
from pathlib import Path

from playwright.sync_api import Page, expect

from encobs import example
from encobs.scenario.model import Scenario
from tests.support.programs import program
from tests.support.waiting import until

# Chromium draws its own address bar as web pages, at a second's work for each visitor. This list
# replaces Playwright's, so it also names what would delay a paint or call another host.
_FEATURES_OFF = (
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,WebUIReloadButton,InitialWebUI,"
    "PreloadTopChromeWebUI,PaintHolding,DestroyProfileOnBrowserClose,HttpsUpgrades,MediaRouter,"
    "OptimizationHints,NetworkTimeServiceQuerying,PreconnectToSearch,AimEnabled,LensOverlay"
)
_FLAGS = [
    f"--disable-features={_FEATURES_OFF}",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-lcd-text",
    "--font-render-hinting=none",
    "--force-color-profile=srgb",
]
# What each page shows last.
LAST_DRAWN = {
    "/": [".example"],
    "/plant": [".ag-cell", "#plant-pictures .main-svg", "#observers table"],
    "/parameters": ["#check-security", "#parameter-detail .main-svg", "#step-time .callout"],
    "/attacks": ["#preview-graph .main-svg", ".lane"],
    "/replay": ["#replay-further .main-svg", "#holder-values:not(:empty)"],
    "/exposure": ["#exposure-picture .main-svg"],
    "/sweep": ["#sweep-form .field"],
    "/new": ["#new-time"],
}
_NEVER_EMPTY = {"/plant": ["plant.Ts"], "/parameters": ["parameters.N"]}
_BUSY = "[data-dash-is-loading], .job.is-active"
_IDLE = "encobs.edits.isIdle()"
_QUIET = """busy => new Promise(resolve => {
  const done = () => { observer.disconnect(); resolve(); };
  const check = () => document.querySelector(busy) || !encobs.edits.isIdle() ? wait() : done();
  let timer;
  const wait = () => { clearTimeout(timer); timer = setTimeout(check, 500); };
  // A replay may be set to loop for ever.
  const isPlayback = ({target}) =>
    target.closest("#player.playing") || !target.closest("header, main");
  const observer = new MutationObserver((changes) => changes.every(isPlayback) || wait());
  observer.observe(document.body, {childList: true, subtree: true});
  wait();
})"""


def launch(playwright):
    path = os.environ.get("ENCOBS_CHROMIUM") or program(
        "chromium", "Or set ENCOBS_CHROMIUM to any Chrome."
    )
    fonts = {"FONTCONFIG_FILE": str(Path(__file__).parents[1] / "browser" / "fonts.conf")}
    return playwright.chromium.launch(executable_path=path, args=_FLAGS, env=os.environ | fonts)


def settle(page: Page, path: str | None = None) -> None:
    """Before looking at a page, never before acting on it."""
    for selector in ["#scenario-standing .badge", *LAST_DRAWN.get(path, ())]:
        expect(page.locator(selector).first).to_be_attached()
    expect(page.locator(_BUSY)).to_have_count(0)
    page.evaluate(_QUIET, _BUSY)


def opened(visit, path: str, scenario: Scenario | None = None, **options) -> Page:
    page = visit(path, scenario, **options)
    settle(page, path)
    return page


def go(page: Page, path: str) -> None:
    page.locator(f'header a[href="{path}"]:not(#scenario-standing a)').first.click()
    settle(page, path)
    for name in _NEVER_EMPTY.get(path, ()):
        expect(box(page, name)).not_to_have_value("")


def press(page: Page, name: str) -> None:
    page.get_by_role("button", name=name, exact=True).first.click()


def by_id(page: Page, **keys):
    return page.locator(f"[id='{json.dumps(keys, separators=(',', ':'), sort_keys=True)}']")


def box(page: Page, path: str):
    return by_id(page, field=path)


def message(page: Page, key: str):
    return by_id(page, error=key)


def enter(page: Page, path: str, text: str) -> None:
    box(page, path).fill(text)
    box(page, path).press("Enter")


def dropdown(page: Page, label: str):
    return (
        page.locator(".field", has=page.locator(f'label:text-is("{label}")'))
        .locator("button.dash-dropdown")
        .first
    )


def choose(page: Page, label: str, *options: str) -> None:
    dropdown(page, label).click()
    for option in options:
        page.get_by_role("option", name=option, exact=True).click()
    if len(options) > 1:
        page.keyboard.press("Escape")


def cell(page: Page, name: str, row: int, column: int):
    return page.locator(f'[data-path="plant.{name}"] [row-id="{row - 1}"] [col-id="{column - 1}"]')


def stored(page: Page) -> Scenario:
    """Once every edit made so far has had its turn. Dash takes up an event at its next tick."""
    page.evaluate("new Promise(resolve => setTimeout(resolve, 50))")
    page.wait_for_function(f"() => {_IDLE}")
    text = page.evaluate("localStorage['encobs.scenario']")
    return Scenario.from_dict(json.loads(text)) if text else example()


def hold_callback(page: Page, words: str):
    """Holds the first callback whose request has these words. Returns what lets it go."""
    held = []

    def hold(route):
        held.append(route) if words in route.request.post_data and not held else route.continue_()

    page.route("**/_dash-update-component*", hold)
    return lambda: until(lambda: page.wait_for_timeout(20) or held)[0].continue_()


def upload(page: Page, label: str, name: str, data: bytes | Path) -> None:
    """A large file goes far sooner by its path."""
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name=label).first.click()
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": data}
    chooser.value.set_files(data if isinstance(data, Path) else file)


def download(page: Page, label: str):
    with page.expect_download() as started:
        press(page, label)
    return started.value


def drag(page: Page, start: tuple[float, float], end: tuple[float, float]) -> None:
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=6)
    page.mouse.up()


def point_in(locator, across: float = 0.5, down: float = 0.5) -> tuple[float, float]:
    locator.evaluate("e => e.scrollIntoViewIfNeeded()")
    box = locator.bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]
