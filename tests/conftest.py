import os
from functools import partial
from importlib import import_module

import pytest

from encobs.numeric import blas
from encobs.scenario.gallery import EXAMPLES
from encobs.simulation.loop import encrypted_loop
from tests.support.faults import EVERY_PLANT
from tests.support.noisy import NOISY_PLANTS
from tests.support.randomness import seeded

_NOT_QUICK = ("processes", "slow")
_PLANTS = {*EXAMPLES, *NOISY_PLANTS, *EVERY_PLANT}


def pytest_addoption(parser):
    parser.addoption("--refresh-screenshots", action="store_true", help="rewrite the baselines")
    parser.addoption("--quick", action="store_true", help="see `make test-quick`")


def pytest_ignore_collect(collection_path, config):
    return True if config.getoption("quick") and collection_path.name == "browser" else None


def pytest_collection_modifyitems(config, items):
    """A quick run tries the first plant alone, where a test goes through many."""
    if config.getoption("quick"):
        left = [item for item in items if not any(map(item.get_closest_marker, _NOT_QUICK))]
        first = {_without_its_plant(item): item for item in reversed(left)}
        kept = set(first.values())
        config.hook.pytest_deselected(items=[item for item in items if item not in kept])
        items[:] = [item for item in left if item in kept]


def _without_its_plant(item):
    given = item.callspec.params.values() if hasattr(item, "callspec") else ()
    plant = next((v for v in given if isinstance(v, str) and v in _PLANTS), "")
    return item.nodeid.replace(plant, "") if plant else item.nodeid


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
