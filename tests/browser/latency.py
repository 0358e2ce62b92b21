"""`make bench-pages`: how long a visitor waits, on the example. A benchmark, not a test."""

import json
from collections import defaultdict
from statistics import median

from playwright.sync_api import sync_playwright

from encobs import example
from encobs.bench.visitors import serving
from encobs.scenario.files import compact_json
from tests.support.pages import choose, go, launch, settle

VISITS = 5
FAR_STEP = 50_000
# From acting on `control` (or from the page's start) to the frame in which `text` shows.
_TIME_TO = """([selector, text, control, typed]) => new Promise(resolve => {
  const began = control ? performance.now() : 0;
  const element = control && document.querySelector(control);
  if (typed) {
    Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value").set.call(element, typed);
    element.dispatchEvent(new Event("input", {bubbles: true}));
  } else element?.click();
  const look = () => document.querySelector(selector)?.textContent.includes(text)
    ? requestAnimationFrame(() => resolve(performance.now() - began)) : setTimeout(look, 3);
  look();
})"""


def _box(path):
    return f"""[id='{{"field":"{path}"}}']"""


def visit(page, number, times):
    def measure(name, selector, text, control=None, typed=None):
        times[name].append(page.evaluate(_TIME_TO, [selector, text, control, typed]))
        settle(page)

    page.goto("/", wait_until="commit")
    measure("first page, with an empty browser cache", ".hero", "Watch")
    go(page, "/parameters")
    L = f"2^44+{number + 1}"  # a scenario of its own, so that no result is cached
    measure("checks, after an edit", "#parameter-verdict", L, _box("parameters.L"), L)
    go(page, "/attacks")
    measure("preview, after an edit", "#attack-list", "25–31", _box("attack.stop"), "32")
    measure("replay's first frame", "#replay-graph", "threshold", 'nav a[href="/replay"]')
    shown = ".replay:not(.waiting) #replay-events"
    page.locator(".inject summary").click()
    choose(page, "Kind", "Ramp")
    measure("an injected attack", shown, "Ramp", "#inject")


def cold_replay(page, number, times):
    scenario = json.dumps(compact_json(example().edit({"seed": number + 1})))
    page.add_init_script(f"localStorage['encobs.scenario'] = {scenario}")
    page.goto("/replay", wait_until="commit")
    waited = page.evaluate(_TIME_TO, ["#replay-graph", "threshold", None, None])
    times["replay's first frame, direct and cold"].append(waited)


def far_injections(page, times):
    """Each goes into a run that is computed to its end."""
    scenario = json.dumps(compact_json(example().edit({"steps": FAR_STEP + 1500})))
    page.add_init_script(f"localStorage['encobs.scenario'] = {scenario}")
    page.goto("/replay")
    for number in range(VISITS):
        page.wait_for_selector(".replay:not(.waiting) #replay-summary .tiles", timeout=300_000)
        step = FAR_STEP + 100 * number
        page.get_by_label("Step", exact=True).fill(str(step))
        settle(page)
        alarm = ["#banner-word", "Alarm", "#inject", None]
        drawn = [".replay:not(.waiting) #replay-events", f"steps {step + 1}–", None, None]
        both = f"""async ([alarm, drawn]) => {{
          const [began, timeTo] = [performance.now(), {_TIME_TO}];
          return [await timeTo(alarm), (await timeTo(drawn)) - began];
        }}"""
        for name, waited in zip(
            ("alarm", "plots"), page.evaluate(both, [alarm, drawn]), strict=True
        ):
            times[f"an injection at step {FAR_STEP:,}: its {name}"].append(waited)


def main():
    times = defaultdict(list)
    with serving() as server, sync_playwright() as playwright:
        browser = launch(playwright)
        for number in range(VISITS):
            for journey in (visit, cold_replay):
                with browser.new_context(base_url=server.url) as context:
                    journey(context.new_page(), number, times)
        with browser.new_context(base_url=server.url) as context:
            far_injections(context.new_page(), times)
    for name, values in times.items():
        print(f"{name:<42}{median(values):5.0f} ms  ({min(values):.0f} to {max(values):.0f})")


if __name__ == "__main__":
    main()
