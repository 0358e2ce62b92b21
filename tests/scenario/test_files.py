"""Files and share links, old and damaged ones too, and the gallery."""

import base64
import contextlib
import json
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from encobs.checks.report import run_checks
from encobs.common import limits
from encobs.common.errors import InputError
from encobs.observers import design_of
from encobs.outcomes.summary import summarise
from encobs.scenario.files import from_link, load, parse_scenario, to_link
from encobs.scenario.gallery import EXAMPLES, IDEAL, REALISTIC, example
from tests.support.randomness import examples
from tests.support.scenarios import attack, insecure, run

# Users hold files and links like these. Add new ones beside them; never change these.
FROZEN_FILE = Path(__file__).parents[1] / "support" / "version_1.json"
FROZEN_LINK = FROZEN_FILE.with_name("version_1_link.txt").read_text().strip()


def link_of(data: bytes) -> str:
    return base64.urlsafe_b64encode(zlib.compress(data)).decode()


def test_a_version_1_file_opens_whole_and_runs():
    scenario = load(FROZEN_FILE)
    stored = json.loads(FROZEN_FILE.read_bytes())
    del stored["plant"]["three_inertia"]  # which does not describe this file's matrices
    assert scenario.to_dict() == stored
    assert scenario.recording.values().tolist() == [[0, 0, 2, 2]] * 10
    assert len(run(scenario)) == 10


def test_a_version_1_link_opens_whole():
    assert from_link(FROZEN_LINK) == load(FROZEN_FILE)


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_survives_a_file_and_a_link(name):
    scenario = example(name)
    assert parse_scenario(scenario.to_json().encode()) == scenario
    without_log = scenario.edit({"recording": None})  # which is too long for a link
    assert from_link(to_link(without_log)) == without_log


@pytest.mark.parametrize("name", [name for name in IDEAL | REALISTIC if name != "published"])
def test_an_example_is_cited_passes_its_checks_and_shows_an_attack(name):
    scenario, design = example(name), design_of(example(name))
    report = run_checks(design)
    assert scenario.plant.source and not report.failed
    known = {
        "three_inertia": ["security", "confidentiality"],
        "ieee14": ["usefulness"],
        "quadruple_tank": ["confidentiality"],
        "vehicle_platoon": ["confidentiality"],
        "noisy_grid": ["confidentiality"],
    }
    assert [check.id for check in report.warnings] == known.get(name, [])
    summary = summarise(run(insecure(name, parameters__N=1)), design)
    assert not summary.false_alarms and not summary.bound_broken
    assert summary.detected == sum(each.kind != "stealthy" for each in scenario.attacks) > 0


@pytest.mark.parametrize(
    "token, why",
    [
        ("", "damaged"),
        ("é", "damaged"),
        (FROZEN_LINK[:-5], "cut short"),
        ("A" * (limits.LINK_CHARACTERS + 1), "longer than"),
        (link_of(b" " * 3 * limits.MB), "unpacks to more"),
        (link_of(b"[]"), "JSON object"),
        (link_of(b"[" * 100_000), "."),
        (link_of(b'{"version": 2, "novelty": 1}'), "newer encobs"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_link_is_refused(token, why):
    with pytest.raises(InputError, match=why):
        from_link(token)


@examples(150)
@given(st.integers(0, len(FROZEN_LINK)), st.integers(0, 3), st.text("Aa0-_=%# \né", max_size=3))
def test_a_damaged_link_never_opens_as_another_scenario(at, dropped, junk):
    with contextlib.suppress(InputError):
        assert from_link(FROZEN_LINK[:at] + junk + FROZEN_LINK[at + dropped :]) == load(FROZEN_FILE)


def test_a_scenario_too_large_for_a_link_says_so():
    drawn = attack("custom", values=np.random.default_rng(0).normal(size=10_000))
    with pytest.raises(InputError, match="send the file"):
        to_link(example().edit({"attacks": [drawn]}))


def test_a_file_that_is_missing_or_too_large_is_refused(tmp_path):
    with (tmp_path / "large.json").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    for name, why in (("large.json", "larger than"), ("none.json", "cannot read"), ("", "cannot")):
        with pytest.raises(InputError, match=why):
            load(tmp_path / name)
