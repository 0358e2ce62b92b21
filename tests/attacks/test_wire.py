"""Tampering with packets, and which party catches it."""

import numpy as np
import pytest

from encobs.observers import design_of
from encobs.simulation.loop import encrypted_loop
from encobs.simulation.plaintext import preview
from tests.support.exact import congruent
from tests.support.randomness import seeded
from tests.support.scenarios import attack, insecure, run, steps_of

Q, L = 2**109 - 31, 2**48
AFFECTED = list(range(11, 26))


def attacked(*attacks, **changes):
    return insecure(attacks=list(attacks), steps=30, **changes)


def test_the_adversary_adds_its_exact_integer_to_one_entry():
    scenarios = attacked(), attacked(attack("integer", via="ciphertext", amount="5*q+3*L+1"))
    loops = [encrypted_loop(design_of(scenario), seeded()) for scenario in scenarios]
    for exchange, _ in zip(*loops, strict=True):
        honest, tampered = (loop.engine for loop in loops)
        added = np.array([0, 0, 0, 3 * L + 1, 0, 0], dtype=object) * (10 <= exchange.step < 20)
        assert congruent(tampered.packet.first, honest.packet.first + added, Q)
        assert np.array_equal(tampered.packet.corrections, honest.packet.corrections)


def test_a_bias_on_the_ciphertext_is_a_bias_at_the_sensor():
    traces = [run(attacked(attack(via=via, amplitude=1))) for via in ("sensor", "ciphertext")]
    assert np.array_equal(traces[0].estimate, traces[1].estimate)
    assert steps_of(traces[0].alarm) == steps_of(traces[1].alarm) == AFFECTED


@pytest.mark.parametrize(
    "amount, keyless, with_key",
    [
        ("q", False, False),
        ("7*q+L", False, False),
        ("1", True, False),
        ("q-1", True, False),
        ("10^5*L+1", True, True),
        ("q+10^5*L", True, True),
        ("(q-1)/2", True, True),
    ],
)
def test_amounts_that_wrap_or_are_no_multiple_of_L(amount, keyless, with_key):
    scenario = attacked(attack("integer", via="ciphertext", amount=amount))
    trace, shown = run(scenario), preview(design_of(scenario))
    assert (trace.alarm.any(), trace.keyholder_alarm.any()) == (keyless, with_key)
    assert np.array_equal(shown.alarm, trace.alarm)
    assert np.array_equal(shown.keyholder_alarm, trace.keyholder_alarm)
    assert (trace.keyholder_alarm | (trace.error <= trace.error_bound)).all()


@pytest.mark.parametrize("disclosure", ["exact", "blurred"])
@pytest.mark.parametrize(
    "tampering",
    [
        attack(via="covered", amplitude=1),
        attack("integer", via="covered", amount="3^200"),
        attack(via="seed", amplitude=0),
    ],
)
def test_only_the_key_holder_sees_what_avoids_the_first_column(tampering, disclosure):
    honest = run(attacked(parameters__disclosure=disclosure))
    trace = run(attacked(tampering, parameters__disclosure=disclosure))
    assert np.array_equal(trace.residue, honest.residue, equal_nan=True)
    assert not honest.any_alarm.any() and not trace.alarm.any()
    assert steps_of(trace.keyholder_alarm) == AFFECTED and trace.error[6:].max() > 4
