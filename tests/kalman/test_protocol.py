"""The Kalman observer through the three parties: packets, attacks, naming, sweeps and the audit."""

import csv
import io

import numpy as np
import pytest

import encobs
from encobs.crypto.zq import centred
from encobs.observers import design_of
from encobs.onboarding.starters import starter_attack
from encobs.protocol.network_side import NetworkSide
from encobs.protocol.observer import Naming
from encobs.protocol.packets import Packet, StatePacket, packet_sizes
from encobs.scenario.attack import KINDS, ROUTES
from encobs.simulation.loop import encrypted_loop
from encobs.simulation.plaintext import preview
from tests.support.exact import integers
from tests.support.noisy import sigma, toy, tuned
from tests.support.randomness import Recorded, expand, seeded
from tests.support.scenarios import attack, insecure, run


@pytest.mark.parametrize("name", ["three_inertia", "batch_reactor", "vehicle_platoon"])
def test_the_ciphertext_is_exactly_the_taps_times_the_latest_inputs(name):
    design = design_of(toy(name, steps=12, parameters__disclosure="exact", parameters__N=5))
    public, observer, randomness = design.public, design.quantised, Recorded()
    loop, q, lags = encrypted_loop(design, randomness), public.lwe.q, design.warm_up
    history, messages = [], []
    for _, v in zip(loop, design.experiment.trajectory.v, strict=True):
        packet = loop.engine.packet
        history.insert(0, np.column_stack([packet.first, expand(packet.seed, public.inputs, 5, q)]))
        messages.insert(0, integers(np.rint(v * observer.input_gains)))
        if len(history) >= lags:
            z = np.stack(history[:lags], axis=1).reshape(observer.F.l, -1)
            expected = centred(np.vstack([observer.Phi_dagger @ z, history[0]]), q)
            found = loop.engine.network_side.state().ciphertext.to_matrix(q)
            assert np.array_equal(found[:, 1:-1], expected[:, 1:])
            assert np.array_equal(centred(found[:, 0] + found[:, -1], q), expected[:, 0])
            residue = observer.H @ np.stack(messages[:lags], axis=1).ravel()
            assert np.array_equal(loop.engine.network_side.disclose().counts, residue)


def test_parties_that_share_only_bytes_agree():
    design = design_of(toy(steps=12, attacks=[attack("dropout", [2, 5], 1, 9, share=0.5)]))
    public = design.public
    local, remote = (encrypted_loop(design, seeded()) for _ in range(2))
    initial = Packet.from_bytes(local.engine.plant_side.initial_packet.to_bytes(public), public)
    network = NetworkSide(public, initial)
    for exchange in local:
        outward, inward = network.state().to_bytes(public), local.engine.packet.to_bytes(public)
        recovery = remote.engine.key_holder.recover(StatePacket.from_bytes(outward, public))
        assert np.array_equal(recovery.estimate, exchange.recovery.estimate)
        assert (len(inward), len(outward)) == packet_sizes(public)
        network.receive(Packet.from_bytes(inward, public))


@pytest.mark.slow
@pytest.mark.parametrize("via", ROUTES)
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "dropout"])
def test_every_kind_of_attack_by_every_route(kind, via):
    base = toy(steps=50, plant__excitation={"kind": "sine", "amplitude": 0.05, "period": 17})
    window = {"sensors": [2], "start": 20, "stop": 35, "via": via}
    added = starter_attack(design_of(base), kind, window)
    scenario = base.edit({"attacks": [added | ({"amount": "2^36"} if kind == "integer" else {})]})
    trace, plain = run(scenario), preview(design_of(scenario))
    assert not trace.any_alarm[:21].any() and (trace.any_alarm | (trace.bound_share <= 1)).all()
    if kind != "stealthy" or via == "seed":
        assert trace.keyholder_alarm.any() and trace.alarm.any() == (
            via in ("sensor", "ciphertext")
        )
    else:
        assert not trace.any_alarm.any()
    if via != "seed":
        assert ((trace.any_alarm == plain.any_alarm) | plain.undecided).all()


def test_a_covered_drift_that_the_plant_could_make_itself_is_caught():
    """It keeps ξ⁺ − Aξ − Bu near d at every step, so that test alone would miss it."""
    scenario = toy("ground_vehicle", steps=300)
    drift = attack("ramp", [1], 20, 300, amplitude=20 * sigma(scenario, 1), via="covered")
    trace = run(scenario.edit({"attacks": [drift]}))
    assert not trace.alarm.any() and trace.keyholder_alarm[100:].all()
    assert trace.bound_share[~trace.keyholder_alarm].max() <= 1


@pytest.mark.slow
@pytest.mark.parametrize("size", [10, 1e3, 1e40])
@pytest.mark.parametrize("sensor", range(1, 6))
def test_the_sensor_is_named_and_the_safe_estimate_carries_on(sensor, size):
    bias = attack(sensors=[sensor], start=30, stop=60, amplitude=size * sigma(tuned(), sensor))
    trace = run(toy(steps=150, attacks=[bias]))
    assert set(np.flatnonzero(trace.suspects[trace.naming == Naming.UNIQUE].any(axis=0))) == {
        sensor - 1
    }
    assert not trace.suspects[trace.naming == Naming.LIKELY][:, np.arange(5) != sensor - 1].any()
    assert (trace.naming[33:60] == Naming.UNIQUE).all() and trace.safe_share[33:60].max() <= 1
    assert np.abs(trace.reading).max() <= 5


def test_two_sensors_are_named_at_k_2():
    attacks = [attack(sensors=[1], amplitude=0.05), attack(sensors=[5], amplitude=-0.02)]
    trace = run(insecure("noisy_drive", attacks=attacks, steps=20))
    assert (np.flatnonzero(trace.suspects[19]) + 1).tolist() == [1, 5]


def test_a_residue_that_wraps_is_said_to():
    trace = run(toy(steps=20, attacks=[attack("integer", via="ciphertext", amount="(q-1)/2")]))
    assert trace.keyholder_alarm[11:].all() and Naming.WRAPPED in trace.naming


def test_the_export_has_each_states_bound_and_the_readings_after_the_attacks():
    result = encobs.run(toy(steps=20))
    rows = list(csv.DictReader(io.StringIO(result.to_csv())))
    names = [
        f"{n}_{i + 1}"
        for n, count in (("reading", 5), ("input", 1), ("bound", 6))
        for i in range(count)
    ]
    first = list(rows[0]).index("attack_5") + 1
    assert list(rows[0])[first : first + 15] == [*names, "filled", "unsettled", "damage"]
    bounds = [float(rows[-1][f"bound_{i}"]) for i in range(1, 7)]
    assert bounds == pytest.approx(result.trace.bound[-1]) and bounds[1] > 4 * bounds[0]


def test_a_sweep_over_the_rate_asked_agrees_with_encrypted_runs():
    scenario = toy(steps=80, attacks=[attack(start=40, stop=70, amplitude=1)])
    sizes = [0, 10 * sigma(scenario, 3)]
    found = encobs.sweep(scenario, {"rate": [1e-9, 0.2], "amplitude": sizes}, 4)
    assert found.checked == found.agreed == 3
    assert [row["detection_rate"] for row in found.rows] == [0, 1, 0, 1]
    assert [row["false_alarm_rate"] > 0 for row in found.rows] == [False, False, True, True]
    with pytest.raises(encobs.InputError, match="only the deadbeat observer"):
        encobs.sweep(scenario, {"epsilon": [1]})


@pytest.mark.parametrize("name", ["three_inertia", "quadruple_tank"])
@pytest.mark.usefixtures("seeded_audits")
def test_the_exact_residue_gives_the_state_away_and_the_blurred_one_does_not(name):
    exact = encobs.audit(insecure(tuned(name, parameters__disclosure="exact", steps=40)))
    assert exact.recovered and exact.error < 1e-6 * exact.zero_guess_error
    assert not encobs.audit(toy(name, steps=40)).recovered
