"""Keys, errors and A have the distributions that the security tables assume."""

import os
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from encobs.crypto.sampling import Randomness, SeedExpander
from tests.support.exact import PRIMES, joined
from tests.support.randomness import expand, seeded

UNLIKELY = 1e-4


def is_uniform(values, size: int) -> bool:
    counts = np.bincount(np.array(values, dtype=int), minlength=size)
    return len(counts) == size and stats.chisquare(counts).pvalue > UNLIKELY


@pytest.mark.parametrize(
    "q", [*PRIMES, 2**30, 2**30 + 3, 2**32, 3 << 63], ids=lambda q: q.bit_length()
)
@pytest.mark.parametrize("rows, N", [(1, 1), (3, 37)])
def test_a_seed_expands_as_documented(q, rows, N):
    expander = SeedExpander(rows, N, q)
    for seed in (bytes(32), bytes(range(32))):
        assert np.array_equal(joined(expander(seed))[:, :N], expand(seed, rows, N, q))


@pytest.mark.parametrize("q", [3, 257, 2**16 + 1, 3 * 2**15 + 1])
def test_an_expanded_matrix_is_uniform_right_up_to_q(q):
    limbs = SeedExpander(4, 250_000, q)(bytes(range(32))).astype(np.int64)
    entries = sum(limb << 30 * k for k, limb in enumerate(limbs)).ravel()
    assert entries.max() == q - 1 and is_uniform(entries, q)


def test_a_key_is_uniformly_ternary():
    assert is_uniform(seeded().ternary(3_000_000) + 1, 3)


@pytest.mark.parametrize("q", [2, 5, 257])
def test_uniform_draws_on_a_small_ring(q):
    assert is_uniform(seeded().uniform(30_000, q), q)


def test_uniform_draws_on_a_large_ring():
    q = 3 * 2**107 + 1
    drawn = seeded().uniform(20_000, q)
    assert is_uniform(drawn * 16 // q, 16) and is_uniform(drawn % 16, 16)


def test_errors_follow_the_discrete_gaussian_of_the_standard():
    drawn = seeded().gaussian(200_000, Fraction("19.2")).astype(int)
    support = np.arange(-19, 20)
    expected = np.bincount(support.clip(-12, 12) + 12, np.exp(-(support**2) / (2 * 3.2**2)))
    counts = np.bincount(drawn.clip(-12, 12) + 12)
    assert np.abs(drawn).max() <= 19
    assert stats.chisquare(counts, expected * len(drawn) / expected.sum()).pvalue > UNLIKELY
    assert abs(np.corrcoef(drawn[1:], drawn[:-1])[0, 1]) < 0.01


@pytest.mark.parametrize("cut", [10**6, 2**51 - 1, 2**51, 2**53, 10**30, 2**700 + 1])
def test_a_wide_gaussian_is_normal_and_has_random_low_bits(cut):
    drawn = seeded().gaussian(10_000, Fraction(cut))
    assert np.abs(drawn).max() <= cut
    assert stats.kstest((6 * drawn / cut).astype(float), "norm").pvalue > UNLIKELY
    for shift in range(0, cut.bit_length() - 12, max(4, cut.bit_length() // 16)):
        assert is_uniform((drawn >> shift) % 16, 16)


def test_an_error_is_never_handed_out_twice():
    randomness = seeded()
    drawn = np.concatenate([randomness.gaussian(n, Fraction(10**30)) for n in (0, 7, 900, 0, 7)])
    assert len(set(drawn)) == len(drawn) == 914


@pytest.mark.parametrize("cut", ["1e-60", "0.99"])
def test_a_cut_below_one_leaves_no_error(cut):
    assert not seeded().gaussian(100, Fraction(cut)).any()


def test_the_default_source_is_the_operating_system():
    assert Randomness.__init__.__defaults__ == (os.urandom,)
    assert len({Randomness().seed() for _ in range(5)}) == 5
