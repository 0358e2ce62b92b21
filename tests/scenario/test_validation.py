"""A bad scenario is refused at its field, and an accepted one never crashes."""

import contextlib
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from encobs.checks.report import run_checks
from encobs.common import limits
from encobs.common.errors import InputError
from encobs.observers import design_of
from encobs.scenario.files import from_link, load, parse_scenario, to_link
from encobs.scenario.gallery import example
from encobs.scenario.model import Scenario
from encobs.simulation.loop import encrypted_loop
from tests.support.randomness import examples
from tests.support.scenarios import attack, discrete, run

EVERY_FIELD = load(Path(__file__).parents[1] / "support" / "version_1.json")


@pytest.mark.parametrize(
    "field, value, why",
    [
        ("version", 2, "newer"),
        ("steps", 0, "between"),
        ("steps", limits.STEPS + 1, "between"),
        ("steps", limits.STEPS, "at most"),
        ("steps", True, "expected a number"),
        ("plant", None, "missing"),
        ("plant.time", "continous", "did you mean “continuous”"),
        ("plant.Ts", 0, "between"),
        ("plant.A", [[1, 2]], "square"),
        ("plant.A", [[1, 2], [3]], "row 2 has 1"),
        ("plant.A", [[1, float("nan")]], "row 1, column 2: NaN"),
        ("plant.A", np.eye(limits.STATES + 1), "limit"),
        ("plant.B", [[1]], "row for each state"),
        ("plant.C", [[1]], "column for each state"),
        ("plant.C", [], "empty"),
        ("plant.D", [[1]], "row a sensor"),
        ("plant.K", [[1]], "column a state"),
        ("plant.k", 5, "at most 4"),
        ("plant.x_ini", [1], "needs 6"),
        ("plant.R", 0, "positive definite"),
        ("plant.trusted", [6], "no sensor 6"),
        ("plant.sensor_noise", -1, "negative"),
        ("parameters.N", limits.KEY_LENGTH + 1, "between"),
        ("parameters.q", float(2**109), "loses digits"),
        ("parameters.q", "2^1024+1", "between"),
        ("parameters.L", "1/2", "whole"),
        ("parameters.s1", 2, "between"),
        ("parameters.epsilon", 0, "between"),
        ("attacks", [attack(amplitude=1)] * (limits.ATTACKS + 1), "at most"),
        ("attacks[0].stop", 25, "window is empty"),
        ("attacks[0].sensors", [6], "no sensor 6"),
        ("attacks[0].sensors", [0], "count from 1"),
        ("attacks[0].sensors", [], "at least one"),
        ("attacks[0].amplitude", float("inf"), "not a finite"),
        ("attacks[0].amplitude", None, "needs this"),
        ("attacks[0].delay", 3, "has no delay"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_value_is_refused_at_its_field(field, value, why):
    with pytest.raises(InputError, match=why) as refusal:
        example().edit({field: value})
    assert refusal.value.field == field


def test_an_unknown_field_suggests_the_nearest():
    with pytest.raises(InputError, match=r"parameters: .*did you mean “epsilon”"):
        example().edit({"parameters.epsilom": 1})


def test_large_numbers_and_fractions_stay_exact_in_the_file():
    changes = {"parameters.q": 2**109 - 31, "parameters.s1": "1/3", "parameters.s2": "1e-5"}
    saved = json.loads(example().edit(changes).to_json())["parameters"]
    assert (saved["q"], saved["s1"], saved["s2"]) == (str(2**109 - 31), "1/3", 1e-5)


def test_the_limits_admit_large_plants_and_refuse_too_many_channels():
    assert discrete(np.eye(40), np.ones((64, 40)), 1, steps=100_000).plant.p == 64
    assert discrete(np.eye(2), np.ones((33, 2)), 3).plant.k == 3  # 10,912 channels
    with pytest.raises(InputError, match="residue channels"):
        discrete(np.eye(2), np.ones((64, 2)), 32)


def test_an_encrypted_state_too_large_for_memory_is_refused_before_it_is_made():
    scenario = example("ieee14").edit(
        {"parameters.N": 65536, "parameters.q": "2^1024-105", "parameters.s1": 1e-20}
    )
    with pytest.raises(InputError, match="past the limit"):
        encrypted_loop(design_of(scenario))


def paths(data, prefix: str = "") -> list[str]:
    if not isinstance(data, dict | list):
        return []
    items = data.items() if isinstance(data, dict) else enumerate(data)
    return [p for key, item in items for p in (f"{prefix}{key}", *paths(item, f"{prefix}{key}."))]


ODD_VALUES = [
    *[None, True, 0, 1, 2, -1, 0.5, 1e-320, 1e-50, 1e50, 1e200, 1e308, 10**400, float("nan")],
    *["", "x", "0", "2^70", "1/0", "\ud800", "1\n", {}, {"a": 1}, [], [[]], [0], [[0]], [None]],
    *[[[], []], [[], [], []], [1, 1], [[1, 1]]],
]


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@examples(200)
@given(st.sampled_from(paths(EVERY_FIELD.to_dict())), st.sampled_from(ODD_VALUES), st.booleans())
def test_any_value_in_any_field_is_refused_or_saved_checked_and_run(path, value, recorded):
    base = EVERY_FIELD if recorded else EVERY_FIELD.edit({"recording": None})
    with contextlib.suppress(InputError):
        use(base.edit({path: value}))


def use(scenario: Scenario) -> None:
    try:
        reopened = parse_scenario(scenario.to_json().encode()), from_link(to_link(scenario))
    except InputError as error:
        raise AssertionError("an accepted scenario does not open again") from error
    assert reopened == (scenario, scenario)
    json.dumps(run_checks(design_of(scenario)).to_dict(), allow_nan=False)
    assert len(run(scenario)) == scenario.steps
