"""A run whose attacks change goes on from a checkpoint, and is the run that it would have been."""

import numpy as np
import pytest

import encobs
from encobs.observers import design_of
from encobs.simulation import encrypted
from encobs.simulation.encrypted import parts
from encobs.simulation.resuming import Resumption, shared_steps
from encobs.simulation.trace import Trace
from tests.support.noisy import toy
from tests.support.scenarios import attack, insecure, run

EARLIER = [
    attack("replay", [1], 18, 50, source=9),
    attack("ramp", [3], 20, 45, via="covered", amplitude=1),
]
INJECTED = attack("delay", [3], 41, 55, delay=30)


@pytest.fixture(autouse=True)
def a_checkpoint_at_every_step(monkeypatch):
    monkeypatch.setattr(encrypted, "_CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(encrypted, "_CHECKPOINT_BYTES_A_SECOND", np.inf)


def resumed(before, after):
    made, step = list(parts(design_of(before))), shared_steps(before, after)
    earlier = Trace.join([part.trace for part in made])
    (checkpoint,) = [c for part in made for c in part.checkpoints if c["step"] == step]
    resumption = Resumption.from_bytes(Resumption.of(after, earlier, checkpoint, step).to_bytes())
    rest = [part.trace for part in parts(design_of(after), resumption=resumption)]
    assert rest[0].step[0] == step
    return Trace.join([earlier.rows(slice(step)), *rest])


@pytest.mark.slow
@pytest.mark.parametrize("attacks", [[], EARLIER])
@pytest.mark.parametrize("feedback", ["state", "estimate", "safe"])
def test_the_papers_observer_goes_on_to_the_last_digit(feedback, attacks):
    before = insecure(attacks=attacks, steps=70, plant__feedback=feedback, plant__sensor_noise=1e-4)
    after = before.edit({"attacks": [*attacks, INJECTED]})
    joined, whole = resumed(before, after).arrays(), run(after).arrays()
    for name in joined.keys() - {"seconds", "packet_excerpt", "keyholder_residue"}:
        np.testing.assert_array_equal(joined[name], whole[name], name)


@pytest.mark.parametrize("feedback", ["state", "safe"])
def test_the_kalman_filters_keep_their_memory(feedback):
    changes = {"plant.feedback": feedback, "parameters.disclosure": "exact", "attacks": EARLIER[1:]}
    before = insecure(encobs.tune(toy(steps=70).edit(changes)))
    after = before.edit({"attacks": [*EARLIER[1:], INJECTED]})
    joined, whole = resumed(before, after), run(after)
    for name in ("residue", "keyholder_residue", "state", "safe_estimate", "attack_free"):
        np.testing.assert_allclose(getattr(joined, name), getattr(whole, name), 1e-2, 1e-2)


@pytest.mark.parametrize("step", [28, 41, 52])
def test_a_run_goes_on_from_a_gap_an_alarm_or_a_readmission(step):
    gaps = [attack("dropout", [2], 0, 70, share=0.3), attack("dropout", [5], 25, 45)]
    attacks = [*gaps, attack(start=20, stop=35, amplitude=0.1)]
    before = insecure(encobs.tune(toy(steps=70, parameters__disclosure="exact")), attacks=attacks)
    after = before.edit({"attacks": [*attacks, attack(start=step, stop=60, amplitude=0)]})
    joined, whole = resumed(before, after), run(after)
    assert whole.alarm[40] and not whole.alarm[52:].any()
    for name in ("residue", "keyholder_residue", "bound_share", "coverage"):
        np.testing.assert_allclose(getattr(joined, name), getattr(whole, name), 1e-2, 1e-2)


def test_a_blurred_run_goes_on_with_no_second_warm_up():
    before = toy(steps=70)
    joined = resumed(before, before.edit({"attacks": [attack(start=41, stop=50, amplitude=0.1)]}))
    assert np.isfinite(joined.residue[design_of(before).warm_up :]).all()
    assert np.flatnonzero(joined.any_alarm)[0] == 42


@pytest.mark.parametrize(
    "changes, shared",
    [
        ({"attacks[1].amplitude": 2}, 43),
        ({"attacks[0].enabled": False}, 25),
        ({"attacks[1].start": 30}, 30),
        ({"steps": 80, "name": "Longer"}, 50),
        ({"seed": 1}, 0),
        ({"plant.feedback": "safe"}, 0),
        ({"parameters.epsilon": 0.2}, 0),
    ],
)
def test_two_runs_share_the_steps_before_their_first_difference(changes, shared):
    assert shared_steps(insecure(), insecure().edit(changes)) == shared
