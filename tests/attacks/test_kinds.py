"""Each kind of attack against its definition, and its preview against the encrypted run."""

import numpy as np
import pytest

from encobs.attacks.plan import AttackPlan
from encobs.observers import design_of
from encobs.scenario.attack import KINDS
from encobs.simulation.plaintext import preview
from tests.support.scenarios import attack, insecure, run

# The kind, its fields, and what it makes the honest signal y read at steps 10 to 15.
DEFINITIONS = [
    ("bias", {"amplitude": -2}, lambda y: y[10:16] - 2),
    ("ramp", {"amplitude": 3}, lambda y: y[10:16] + np.arange(1, 7) / 2),
    ("trapezoid", {"amplitude": 2}, lambda y: y[10:16] + np.array([1, 2, 2, 2, 2, 1])),
    ("trapezoid", {"amplitude": 3, "rise": 3}, lambda y: y[10:16] + np.array([1, 2, 3, 3, 2, 1])),
    ("pulse", {"amplitude": 1, "period": 3}, lambda y: y[10:16] + np.array([1, 0, 0] * 2)),
    (
        "pulse",
        {"amplitude": 1, "period": 3, "width": 2},
        lambda y: y[10:16] + np.array([1, 1, 0] * 2),
    ),
    ("sine", {"amplitude": 2, "period": 4}, lambda y: y[10:16] + np.array([0, 2, 0, -2, 0, 2])),
    (
        "sine",
        {"amplitude": 1, "period": 2, "phase": 90},
        lambda y: y[10:16] + np.array([1, -1] * 3),
    ),
    ("constant", {"value": 0}, lambda y: np.zeros(6)),
    ("freeze", {}, lambda y: y[[9] * 6]),
    ("delay", {"delay": 3}, lambda y: y[7:13]),
    ("delay", {"delay": 12}, lambda y: y[[0, 0, 0, 1, 2, 3]]),
    ("replay", {"source": 0}, lambda y: y[:6]),
    ("replay", {"source": 6}, lambda y: y[[6, 7, 8, 9, 6, 7]]),
    ("scaling", {"factor": -3}, lambda y: -3 * y[10:16]),
    ("scaling", {"factor": 0}, lambda y: np.zeros(6)),
    ("custom", {"values": [1, 6]}, lambda y: y[10:16] + np.arange(1, 7)),
    ("custom", {"values": [3, 1, 4, 1, 5, 9]}, lambda y: y[10:16] + np.array([3, 1, 4, 1, 5, 9])),
]
EXAMPLES = {kind: fields for kind, fields, _ in DEFINITIONS}
EXAMPLES |= {"dropout": {"share": 0.5}}
EXAMPLES |= {"random": {"amplitude": 0.1}, "stealthy": {}, "integer": {"amount": "10^5*L"}}


def planned(*attacks, **changes):
    return AttackPlan(design_of(insecure(attacks=list(attacks), **changes))).falsified


@pytest.mark.parametrize("steps", [50, 13])
@pytest.mark.parametrize("kind, fields, definition", DEFINITIONS)
def test_a_kind_does_what_it_says_within_its_window_and_nothing_else(
    kind, fields, definition, steps
):
    plan, expected = (
        planned(attack(kind, [2, 5], 10, 16, **fields), steps=steps),
        planned().readings,
    )
    for column in (1, 4):
        expected[10:16, column] = definition(expected[:, column].copy())
    assert np.allclose(plan.readings, expected[:steps], rtol=0, atol=1e-12)


def test_a_random_attack_fills_its_amplitude_and_follows_the_seed():
    def offsets(seed: int) -> np.ndarray:
        noise = attack("random", [1, 2], 0, 500, amplitude=3)
        return planned(noise, seed=seed, steps=500).offsets[:, :2]

    drawn = offsets(1)
    assert -3 <= drawn.min() < -2.9 and 2.9 < drawn.max() <= 3
    assert abs(np.corrcoef(drawn.T)[0, 1]) < 0.2
    assert np.array_equal(drawn, offsets(1)) and not np.allclose(drawn, offsets(2))


def test_attacks_act_in_order_and_a_disabled_or_late_one_not_at_all():
    plan = planned(
        attack("constant", value=2),
        attack("scaling", factor=5),
        attack(amplitude=100, enabled=False),
        attack("stealthy", start=50, stop=60),
    )
    assert (plan.readings[10:20, 2] == 10).all()


@pytest.mark.parametrize(
    "kind, via",
    [
        *((kind, "sensor") for kind in KINDS if kind != "integer"),
        *((kind, "ciphertext") for kind in ("ramp", "freeze", "stealthy", "integer")),
        *((kind, "covered") for kind in ("sine", "replay", "integer")),
        ("bias", "seed"),
    ],
)
def test_the_preview_is_the_encrypted_run(kind, via):
    scenario = insecure(attacks=[attack(kind, via=via, **EXAMPLES[kind])], steps=30)
    shown, trace = preview(design_of(scenario)), run(scenario)
    assert np.array_equal(shown.residue, trace.residue)
    assert np.array_equal(shown.alarm, trace.alarm)
    assert np.array_equal(shown.keyholder_alarm, trace.keyholder_alarm)
    assert via == "seed" or np.array_equal(shown.error, trace.error)


def test_under_the_blur_the_preview_marks_each_step_that_it_cannot_decide():
    slow = attack("ramp", start=6, stop=100, amplitude=0.3)
    scenario = insecure(attacks=[slow], steps=100, parameters__disclosure="blurred")
    shown, trace = preview(design_of(scenario)), run(scenario)
    assert shown.alarm[~shown.undecided].any() and (shown.alarm != trace.alarm).any()
    assert np.array_equal(shown.alarm[~shown.undecided], trace.alarm[~shown.undecided])


def test_a_long_preview_carries_its_state_from_chunk_to_chunk():
    late = attack(start=1660, stop=1670, via="ciphertext", amplitude=1)
    shown = preview(design_of(insecure(attacks=[late], steps=1700)))
    assert np.flatnonzero(shown.alarm).tolist() == list(range(1661, 1676))
