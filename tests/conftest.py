import os

import pytest


def pytest_addoption(parser):
    parser.addoption("--refresh-screenshots", action="store_true", help="rewrite the baselines")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI nothing may be left out."""
    report = yield
    if report.skipped and os.environ.get("ENCOBS_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"ENCOBS_NO_SKIPS is set: {report.longrepr[2]}"
    return report
