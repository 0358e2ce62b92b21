"""Proposition 1, Lemma 1 and Proposition 2, over random systems and primes."""

import random
from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from encobs.bench.literal import ZeroDynamics, identity, mod, normal_form
from encobs.crypto.columns import Columns, Corrector, Recurrence
from encobs.crypto.wide import IntegerMatrix
from encobs.crypto.zero_dynamics import Channels
from encobs.numeric.shift import Shift
from tests.support.exact import PRIMES, congruent, dense_shift, draw, outputs, random_system
from tests.support.randomness import examples


@st.composite
def systems(draw_from):
    sizes = draw_from(st.lists(st.integers(0, 4), min_size=1, max_size=3).filter(any))
    rng = random.Random(draw_from(st.integers(0, 10**6)))
    q, bound = draw_from(st.sampled_from(PRIMES[:-2])), rng.choice([2, 2**20, 2**90])
    return rng, sizes, *random_system(rng, sizes, rng.randint(1, 3), bound), q


def driven_forms(F, G, H, q):
    return [(h, form) for h in H if (form := normal_form(F, G, h, q)).nu]


def fast_channels(sizes, G, H, q) -> Channels:
    return Channels(Shift(sizes), IntegerMatrix(G, q), IntegerMatrix(H, q), q)


@examples(40)
@given(systems())
def test_proposition_1_the_change_of_coordinates_gives_the_normal_form(system):
    rng, sizes, G, H, q = system
    F = dense_shift(sizes)
    for h, form in driven_forms(F, G, H, q):
        T, V = np.vstack([form.T1, form.T2]), np.hstack([form.V1, form.V2])
        assert congruent(T @ V, identity(len(F)), q)
        z, v = draw(rng, q, len(F)), draw(rng, q, G.shape[1])
        xi, w = form.T1 @ z, form.T2 @ z
        last = form.Psi @ xi + form.Gamma @ w + form.Sigma @ v
        after = np.array([*(form.S1 @ xi + form.S2 @ w + form.S3 @ v), *w[1:], last], dtype=object)
        assert congruent(T @ (F @ z + G @ v), after, q)
        assert congruent(h @ z, w[0], q) and congruent(form.Sigma @ form.Sigma_dagger, 1, q)


@examples(40)
@given(systems())
def test_lemma_1_the_conditions_are_sufficient(system):
    rng, sizes, G, H, q = system
    F = dense_shift(sizes)
    for h, form in driven_forms(F, G, H, q):
        z = form.V1 @ draw(rng, q, len(form.T1))
        for free in draw(rng, q, 2 * len(F), G.shape[1]):
            assert h @ z % q == 0
            v = free - form.Sigma_dagger * (form.Psi @ form.T1 @ z + form.Sigma @ free)
            z = mod(F @ z + G @ v, q)


def test_lemma_1_the_conditions_are_necessary():
    """Every initial state and every pair of inputs over Z_3, at relative degree 2."""
    F, q = dense_shift([2, 1]), 3
    G, h = np.array([[1, 1], [1, 0], [1, 0]], dtype=object), np.array([0, 1, -1], dtype=object)
    form = normal_form(F, G, h, q)
    assert form.nu == 2
    for entries in product(range(q), repeat=7):
        z, v0, v1 = np.split(np.array(entries, dtype=object), [3, 5])
        pairs = (z, v0), (F @ z + G @ v0, v1)
        zeroing = not mod(form.T2 @ z, q).any() and not any(
            (form.Sigma @ v + form.Psi @ form.T1 @ state) % q for state, v in pairs
        )
        assert zeroing == (not any(outputs(F, G, h, z, [v0, v1, 0 * v1], q)))


@examples(40)
@given(systems())
def test_proposition_2_these_corrections_and_no_others_zero_the_output(system):
    rng, sizes, G, H, q = system
    F = dense_shift(sizes)
    b_ini, b_v = draw(rng, q, len(F)), draw(rng, q, 2 * len(F) + 2, G.shape[1])
    for h, form in driven_forms(F, G, H, q):
        dynamics = ZeroDynamics(form, b_ini, q)
        z = b_ini - form.V2 @ dynamics.b_tilde_ini
        inputs = np.array([v - form.Sigma_dagger * dynamics.step(v) for v in b_v])
        assert not any(outputs(F, G, h, z, inputs, q))
        assert any(outputs(F, G, h, z + form.V2[:, rng.randrange(form.nu)], inputs, q))
        inputs[rng.randrange(len(F))] += form.Sigma_dagger * rng.randrange(1, q)
        assert any(outputs(F, G, h, z, inputs, q))


@examples(60)
@given(systems())
def test_the_scalar_filter_gives_the_corrections_of_the_normal_form(system):
    rng, sizes, G, H, q = system
    F, channels = dense_shift(sizes), fast_channels(sizes, G, H, q)
    b_ini = draw(rng, q, len(F))
    corrector = Corrector(Recurrence(channels), b_ini)
    slow = [ZeroDynamics(normal_form(F, G, h, q), b_ini, q) for h in H]
    assert channels.nu.tolist() == [dynamics.form.nu or 0 for dynamics in slow]
    assert congruent(corrector.b_tilde_ini, np.concatenate([d.b_tilde_ini for d in slow]), q)
    for b_v in draw(rng, q, 9, G.shape[1]):
        expected = np.array([dynamics.step(b_v) for dynamics in slow], dtype=object)
        assert congruent(corrector.correct(b_v), expected, q)


@examples(60)
@given(systems())
def test_a_mask_can_be_steered_to_any_target(system):
    rng, sizes, G, H, q = system
    F, channels = dense_shift(sizes), fast_channels(sizes, G, H, q)
    tau, mask = draw(rng, q, len(H), 14), draw(rng, q, len(F))
    asked = []

    def target(rows, steps):
        asked.extend(zip(rows.tolist(), steps.tolist(), strict=True))
        return tau[rows, steps]

    corrector = Corrector(Recurrence(channels), mask, target)
    recurrence, b_tilde = Recurrence(channels), corrector.b_tilde_ini
    every = [Columns(recurrence, mask, b_tilde, 1, j) for j in range(len(H))]
    for t, b_v in enumerate(draw(rng, q, 9, G.shape[1])):
        for j, h in enumerate(H):
            # A channel that no input reaches is zero, mask and all, once its start has passed.
            steered = channels.nu[j] or t < channels.T2_rows[j]
            assert congruent(h @ (mask - every[j].sent()[1]), tau[j, t] if steered else 0, q)
            assert congruent(every[0].residue(False)[j], tau[j, t] if steered else 0, q)
        b_tilde = corrector.correct(b_v)
        for columns in every:
            columns.advance(b_v, b_tilde)
        mask = F @ mask + G @ b_v
    assert len(set(asked)) == len(asked)
