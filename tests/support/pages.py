"""Driving the app's pages in a browser."""

import json
import os
import shutil
from pathlib import Path

from playwright.sync_api import Page, expect

from encobs.scenario.model import Scenario

_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-lcd-text",
    "--font-render-hinting=none",
    "--force-color-profile=srgb",
]
# What each page shows last.
LAST_DRAWN = {
    "/": [".example"],
    "/plant": ["#plant-forms .cells", "#plant-pictures .main-svg", "#plant-conditioning .card"],
    "/parameters": ["#check-security svg", "#region .main-svg", "#step-time .callout"],
    "/attacks": ["#preview-graph .main-svg", "#attack-editor .card", ".lane"],
    "/replay": ["#replay-further .main-svg", ".parties:not(.behind) .party"],
    "/exposure": ["#exact-audit .main-svg", "#blurred-audit .main-svg"],
    "/sweep": ["#sweep-form .field"],
}
_BUSY = "[data-dash-is-loading], .job[data-state=active], [aria-busy]"
_QUIET = """busy => new Promise(resolve => {
  const check = () => document.querySelector(busy) ? wait() : resolve();
  let timer;
  const wait = () => { clearTimeout(timer); timer = setTimeout(check, 500); };
  new MutationObserver(wait).observe(document.body, {childList: true, subtree: true});
  wait();
})"""


def launch(playwright):
    path = os.environ.get("ENCOBS_CHROMIUM") or shutil.which("chromium")
    assert path, "make test installs Chromium"
    fonts = {"FONTCONFIG_FILE": str(Path(__file__).parents[1] / "browser" / "fonts.conf")}
    return playwright.chromium.launch(executable_path=path, args=_FLAGS, env=os.environ | fonts)


def settle(page: Page, path: str | None = None) -> None:
    for selector in ["#scenario-standing .badge", *LAST_DRAWN.get(path, ())]:
        expect(page.locator(selector).first).to_be_attached()
    page.evaluate("encobs.scenario.settled().then(() => {})")
    expect(page.locator(_BUSY)).to_have_count(0)
    page.evaluate(_QUIET, _BUSY)


def opened(visit, path: str, scenario: Scenario | None = None, **options) -> Page:
    page = visit(path, scenario, **options)
    settle(page, path)
    return page


def go(page: Page, path: str) -> None:
    page.locator(f'nav a[href="{path}"]').click()
    settle(page, path)


def press(page: Page, name: str) -> None:
    page.get_by_role("button", name=name, exact=True).first.click()


def field(page: Page, path: str):
    return page.locator(f'.field[data-path="{path}"]')


def enter(page: Page, path: str, text: str) -> None:
    box = field(page, path).locator("input")
    box.fill(text)
    box.press("Enter")


def stored(page: Page) -> Scenario:
    text = page.evaluate("encobs.scenario.settled().then(() => localStorage['encobs.scenario'])")
    return Scenario.from_dict(json.loads(text))


def upload(page: Page, label: str, name: str, data: bytes) -> None:
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name=label).click()
    chooser.value.set_files({"name": name, "mimeType": "application/octet-stream", "buffer": data})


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
    locator.evaluate("e => e.scrollIntoView({block: 'center'})")
    box = locator.bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]
