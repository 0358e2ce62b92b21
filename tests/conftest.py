import os
from functools import partial
from importlib import import_module

import pytest

from encobs.numeric import blas
from encobs.simulation.loop import encrypted_loop
from tests.support.randomness import seeded


def pytest_addoption(parser):
    parser.addoption("--refresh-screenshots", action="store_true", help="rewrite the baselines")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI nothing may be left out."""
    report = yield
    if report.skipped and os.environ.get("ENCOBS_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"ENCOBS_NO_SKIPS is set: {report.longrepr[2]}"
    return report


@pytest.fixture
def seeded_audits(monkeypatch):
    """What an eavesdropper explains on one run depends on the blur that was drawn."""
    loop = partial(encrypted_loop, randomness=seeded())
    monkeypatch.setattr(import_module("encobs.exposure.audit"), "encrypted_loop", loop)


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """As the command has it. With a worker on each core, more threads only get in the way."""
    with blas.one_thread():
        yield
