import json
import os
import sys

import pytest
from playwright.sync_api import expect, sync_playwright

from encobs.bench.visitors import serving
from encobs.scenario.files import compact_json
from tests.support.pages import launch

expect.set_options(timeout=30_000)


@pytest.fixture(scope="session")
def site():
    """ENCOBS_TEST_PYTHON points the tests at an installed copy."""
    with serving(python=os.environ.get("ENCOBS_TEST_PYTHON", sys.executable)) as server:
        yield server


@pytest.fixture(scope="module")
def chromium():
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture
def visit(site, chromium):
    """Opens a path as a new visitor. A console error, a 5xx or a request to another host fails."""
    faults, contexts = [], []

    def watch_request(request):
        if not request.url.startswith((site.url, "data:", "blob:", "file:")):
            faults.append(f"request to {request.url}")

    def open_page(
        path, scenario=None, width=1440, theme="light", motion="reduce", offline=False, height=900
    ):
        context = chromium.new_context(
            base_url=site.url,
            viewport={"width": width, "height": height},
            color_scheme=theme,
            reduced_motion=motion,
        )
        contexts.append(context)
        if scenario:
            text = json.dumps(compact_json(scenario))
            context.add_init_script(
                f"if (location.host) localStorage['encobs.scenario'] ??= {text}"
            )
        context.on("request", watch_request)
        context.on("response", lambda r: r.status >= 500 and faults.append(f"{r.status} {r.url}"))
        if not offline:  # Dash reports each failed request on the console
            context.on("console", lambda m: m.type == "error" and faults.append(m.text))
        context.on("weberror", lambda error: faults.append(error.error.stack))
        page = context.new_page()
        page.goto(path)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
