"""From the same randomness, the three parties and the paper's equations agree entry for entry."""

import random
from fractions import Fraction

import numpy as np
import pytest

from encobs.bench.literal import LiteralProtocol, mod
from encobs.crypto.lwe import LweParameters, SecretKey
from encobs.numeric.shift import Shift
from encobs.observers import design_of
from encobs.observers.deadbeat.detector import Detector
from encobs.observers.deadbeat.quantised import QuantisedObserver
from encobs.protocol.key_holder import KeyHolder
from encobs.protocol.network_side import NetworkSide
from encobs.protocol.plant_side import PlantSide
from encobs.protocol.public import PublicData
from tests.support.exact import PRIMES, congruent, dense_shift, draw, outputs, random_system
from tests.support.randomness import Recorded, expand
from tests.support.scenarios import discrete, insecure, quantised, random_plant, tuned_insecure


def insecure_public(sizes, G, H, dagger, q: int, L: int, N: int = 3) -> PublicData:
    """Public data around hand-made integer matrices."""
    one, everyone = Fraction(1), np.ones((1, len(sizes)), dtype=bool)
    floats = G.astype(float), dagger.astype(float), dagger.astype(float)[None]
    observer = QuantisedObserver(Shift(sizes), everyone, one, one, *floats)
    vars(observer).update(G=G, H=H, Phi_dagger=dagger)  # floats cannot hold every entry
    lwe = LweParameters(N, Fraction("19.2"), q)
    return PublicData(observer, lwe, L, Detector(observer, np.inf, 0.0, 0.0), Fraction(0))


def compare(public: PublicData, z_ini: np.ndarray, inputs: np.ndarray) -> LiteralProtocol:
    observer, N, q, L = public.observer, public.lwe.N, public.lwe.q, public.L
    F, G, H = dense_shift(observer.F.sizes), observer.G, observer.H
    randomness = Recorded()
    key = SecretKey(public.lwe, randomness)
    plant_side, key_holder = PlantSide(public, key, z_ini, randomness), KeyHolder(public, key)
    initial = plant_side.initial_packet
    networks = [NetworkSide(public, initial, channel=j) for j in range(len(H))]
    network = networks[0]
    z_bar, v_bars = quantised(z_ini, observer.s1 * observer.s2), quantised(inputs, observer.s2)
    drawn = expand(initial.seed, len(F), N, q), randomness.errors[-1]
    literal = LiteralProtocol(F, G, H, observer.Phi_dagger, q, L, randomness.sk, z_bar, *drawn)
    assert congruent(
        initial.corrections, np.concatenate([c.b_tilde_ini for c in literal.channels]), q
    )
    residues = outputs(F, G, H, z_bar, v_bars, q)
    r_bar, x_bar = literal.disclose(), literal.recover()
    for v, v_bar, plain in zip(inputs, v_bars, residues, strict=False):
        for j, state in enumerate(literal.states):
            assert np.array_equal(networks[j].state().ciphertext.to_matrix(q), state)
        assert network.disclose().counts.tolist() == r_bar.tolist() == plain.tolist()
        assert mod(network.residue_first_column(), q).tolist() == mod(L * plain, q).tolist()
        for j in (0, len(H) - 1):
            assert key_holder.recover(networks[j].state()).counts.tolist() == x_bar.tolist()
        packet = plant_side.encrypt(v)
        for each in networks:
            each.receive(packet)
        r_bar, x_bar = literal.step(v_bar, expand(packet.seed, len(v), N, q), randomness.errors[-1])
    return literal


def compare_scenario(scenario) -> LiteralProtocol:
    design = design_of(scenario)
    run = design.experiment.trajectory
    inputs = np.hstack([run.u, run.y])[: design.observer.F.l_max + 4]
    inputs[2, -1] += 1e150  # wraps mod any q here
    return compare(design.public, design.z_ini, inputs)


def compare_made(seed: int, sizes, G, H, q: int, N: int = 3) -> LiteralProtocol:
    rng = random.Random(seed)
    public = insecure_public(sizes, G, H, draw(rng, 2**70, 2, len(G)), q, rng.randrange(1, q), N)
    inputs = draw(rng, 2**80, max(sizes) + 4, G.shape[1]).astype(float)
    return compare(public, draw(rng, 2**40, len(G)).astype(float), inputs)


@pytest.mark.slow
@pytest.mark.parametrize("bits", [2, 30, 100])
@pytest.mark.parametrize("q", PRIMES, ids=lambda q: f"{q.bit_length()}bit{q % 1000}")
def test_made_up_systems_at_every_size_of_prime_and_entry(q, bits):
    rng = random.Random(q + bits)
    sizes = rng.sample([0, 1, 2, 3, 4], 4)
    compare_made(bits, sizes, *random_system(rng, sizes, 3, 2**bits), q)


def test_every_relative_degree_and_none():
    G = np.array([[0, 5], [0, 0], [0, 0], [0, 0], [0, 0], [0, 0]], dtype=object)
    H = np.vstack([np.eye(6, dtype=object) * 3, [[0] * 6], [[0, 0, 2, 4, 6, 1]], [[7] * 6]])
    literal = compare_made(0, [4, 2], G, H, 7)
    degrees = [channel.form.nu for channel in literal.channels]
    assert degrees == [1, 2, 3, 4, None, None, None, 3, None]


def test_a_sigma_that_is_orthogonal_to_itself():
    G, H = np.array([[1, 2], [1, 1]], dtype=object), np.array([[1, 0]], dtype=object)
    Sigma = compare_made(0, [2], G, H, 5).channels[0].form.Sigma
    assert Sigma.any() and Sigma @ Sigma % 5 == 0


def test_an_observer_that_no_input_reaches():
    G, H = np.zeros((3, 2), dtype=object), np.array([[1, 2, 3]], dtype=object)
    compare_made(0, [2, 1], G, H, 251, N=1)


@pytest.mark.parametrize("bits", [10, 40, 90])
def test_a_large_observer_whose_sensors_each_drive_their_own_rows(bits):
    rng, sizes = random.Random(bits), [7, 0, 9, 8, 6, 1, 0, 9, 9, 5]
    own = np.repeat(np.eye(len(sizes), dtype=int), sizes, axis=0)
    G = draw(rng, 2**bits, sum(sizes), 1 + len(sizes)) * np.insert(own, 0, 1, axis=1)
    compare_made(bits, sizes, G, draw(rng, 2**bits, 3, sum(sizes), zeros=0.5), 2**109 - 31)


def test_the_published_observer():
    assert len(compare_scenario(insecure("published", parameters__N=2)).states) == 60


@pytest.mark.parametrize("seed", range(12))
def test_random_plants(seed):
    compare_scenario(tuned_insecure(random_plant(seed)))


@pytest.mark.parametrize("k", [0, 1])
def test_no_input_a_blind_sensor_and_a_duplicate(k):
    scenario = discrete([[0.5, 1], [0, 0.3]], [[0, 0], [1, 0], [1, 0], [0, 1], [0, 0]], k)
    compare_scenario(tuned_insecure(scenario))
