"""What the network side holds: no key, no plaintext, and nothing beyond the blurred residue."""

import gc
import random
from dataclasses import replace
from types import FunctionType, ModuleType

import numpy as np
import pytest
from scipy import stats

from encobs.attacks.plan import AttackPlan
from encobs.bench.literal import mod, normal_form
from encobs.crypto.columns import Corrector
from encobs.crypto.lwe import Masker, SecretKey
from encobs.crypto.sampling import Randomness
from encobs.design.base import Design
from encobs.design.experiment import Experiment
from encobs.observers import design_of
from encobs.observers.deadbeat.bounds import SignalBounds
from encobs.plant.trajectory import Trajectory
from encobs.protocol.network_side import NetworkSide
from encobs.protocol.plant_side import PlantSide
from encobs.scenario.model import Scenario
from encobs.simulation.loop import encrypted_loop
from tests.support.exact import congruent, dense_shift, draw
from tests.support.randomness import Recorded, seeded
from tests.support.scenarios import insecure, quantised_states, random_plant, tuned_insecure

PRIVATE = (SecretKey, Masker, Randomness, Corrector, PlantSide)
PLAIN = (Design, Experiment, Scenario, Trajectory, SignalBounds)


def reachable(root) -> list:
    found, pending = {}, [root]
    while pending:
        item = pending.pop()
        if id(item) in found or isinstance(item, type | ModuleType):
            continue
        found[id(item)] = item
        if isinstance(item, FunctionType):
            pending += [item.__closure__, item.__defaults__]
        elif isinstance(item, np.ndarray):
            pending += [item.base, *(item.flat if item.dtype == object else ())]
        else:
            pending += gc.get_referents(item)
    return list(found.values())


@pytest.mark.parametrize("disclosure", ["exact", "blurred", "sealed"])
def test_no_reference_leads_from_the_network_side_to_a_key_or_a_plaintext(disclosure):
    design = design_of(insecure(parameters__N=40, parameters__disclosure=disclosure, steps=9))
    randomness, run = Recorded(), design.experiment.trajectory
    loop = encrypted_loop(design, randomness)
    list(loop)

    def secrets(party) -> list:
        arrays = (randomness.sk, np.pad(randomness.sk, (0, 24)), run.x, run.y, run.u)
        return [
            item
            for item in reachable(party)
            if isinstance(item, PRIVATE + PLAIN)
            or (isinstance(item, np.ndarray) and any(np.array_equal(item, a) for a in arrays))
        ]

    assert not secrets(loop.engine.network_side)
    assert any(isinstance(item, np.ndarray) for item in secrets(loop.engine.key_holder))


def simulated_corrections(F, G, h, q, first_ini, firsts, wanted):
    """One channel's b̃_ini and b̃_v(·), such that its first column reads `wanted`."""
    form = normal_form(F, G, h, q)
    b_tilde_ini = mod(form.T2 @ first_ini - wanted[: len(form.T2)], q)
    column, b_tilde_v = first_ini - form.V2 @ b_tilde_ini, []
    for t, first in enumerate(firsts):
        column = F @ column + G @ first
        b_tilde_v.append(form.T2[-1] @ column - wanted[t + form.nu] if form.nu else 0)
        column = mod(column - G @ form.Sigma_dagger * b_tilde_v[-1], q)
    return b_tilde_ini, np.array(b_tilde_v, dtype=object)


@pytest.mark.parametrize("seed", [None, 1, 2, 3])
def test_the_whole_view_follows_from_standard_ciphertexts_and_the_blurred_residue(seed):
    """A simulator with no key rebuilds every correction. For warm-up it needs only uniform draws:
    any values there give a view that discloses the same residues."""
    scenario = insecure(steps=32) if seed is None else random_plant(seed)
    design = design_of(tuned_insecure(scenario, "blurred"))
    public, q, l_max = design.public, design.settings.lwe.q, design.observer.F.l_max
    F, G, H = dense_shift(design.observer.F.sizes), design.quantised.G, design.quantised.H
    loop = encrypted_loop(design, seeded())
    initial, exchanges, sent, warm_up = loop.engine.plant_side.initial_packet, [], [], []
    warm_up.append(loop.engine.network_side.residue_first_column())
    for exchange in loop:
        exchanges.append(exchange)
        sent.append(loop.engine.packet)
        warm_up.append(loop.engine.network_side.residue_first_column())
    packets = sent[:-l_max]
    blurred = [public.L * exchange.disclosure.counts for exchange in exchanges[l_max:]]

    def simulate(early):
        firsts, wanted = [packet.first for packet in packets], np.vstack([early, blurred])
        channels = zip(H, wanted.T, strict=True)
        made = [simulated_corrections(F, G, h, q, initial.first, firsts, w) for h, w in channels]
        return np.concatenate([ini for ini, _ in made]), np.column_stack([v for _, v in made])

    b_tilde_ini, b_tilde_v = simulate(warm_up[:l_max])
    assert congruent(b_tilde_ini, initial.corrections, q)
    assert congruent(b_tilde_v, np.array([packet.corrections for packet in packets]), q)

    b_tilde_ini, b_tilde_v = simulate(draw(random.Random(0), q, l_max, len(H)))
    fake = NetworkSide(public, replace(initial, corrections=b_tilde_ini))
    for exchange, packet, corrections in zip(exchanges, sent, b_tilde_v, strict=False):
        if exchange.disclosure:
            assert np.array_equal(fake.disclose().counts, exchange.disclosure.counts)
        fake.receive(replace(packet, corrections=corrections))


@pytest.mark.parametrize(
    ("name", "disclosure"),
    [("noisy_drive", "relations"), ("noisy_drive", "sealed"), ("three_inertia", "sealed")],
)
def test_a_narrower_view_follows_from_its_own_channels_and_the_rest_stay_masked(name, disclosure):
    design = design_of(tuned_insecure(insecure(name, steps=60), disclosure))
    public, q, loop = design.public, design.settings.lwe.q, encrypted_loop(design, seeded())
    F, G, H = dense_shift(public.observer.F.sizes), public.observer.G, public.H.entries
    initial, packets = loop.engine.plant_side.initial_packet, []
    shown = [loop.engine.network_side.residue_first_column()]
    for _ in loop:
        packets.append(loop.engine.packet)
        shown.append(loop.engine.network_side.residue_first_column())
    packets = packets[: -public.observer.F.l_max]
    firsts, sent = ([getattr(p, part) for p in packets] for part in ("first", "corrections"))
    if disclosure == "sealed":
        assert not (np.any(sent) or np.any(initial.corrections) or np.any(shown))
    else:
        assert len(H) == design.scenario.plant.p - np.linalg.matrix_rank(design.scenario.plant.C)
        channels = zip(H, np.transpose(shown), strict=True)
        made = [simulated_corrections(F, G, h, q, initial.first, firsts, w) for h, w in channels]
        assert congruent(np.concatenate([ini for ini, _ in made]), initial.corrections, q)
        assert congruent(np.column_stack([v for _, v in made]), np.array(sent), q)
    column, others = initial.first, []
    for first in firsts:
        column = mod(F @ column + G @ first, q)
        others.append(mod(public.observer.H @ column, q) / q + 0.5)
    assert stats.kstest(np.ravel(others).astype(float), "uniform").pvalue > 1e-4


def test_warm_up_is_uniform_and_the_blur_is_fresh_gaussian_noise():
    design = design_of(tuned_insecure(insecure(steps=100), "blurred"))
    settings, q, loop = design.settings, design.settings.lwe.q, encrypted_loop(design, seeded())
    residues = (
        quantised_states(design, AttackPlan(design).inputs(slice(None))) @ design.quantised.H.T
    )
    first_columns = [loop.engine.network_side.residue_first_column()]
    first_columns += [loop.engine.network_side.residue_first_column() for _ in loop][:-1]
    eta = mod(np.array(first_columns) * pow(settings.L, -1, q) - residues, q)
    for withheld in eta[:6]:
        assert stats.kstest((withheld / q + 0.5).astype(float), "uniform").pvalue > 1e-4
    in_sigmas = 6 * design.quantised.to_real(eta[6:]) / float(design.beta)
    assert np.abs(in_sigmas).max() <= 6
    assert stats.kstest(in_sigmas.ravel(), "norm").pvalue > 1e-4
    assert len(set(eta.flat)) == eta.size
