"""Z_q, the masking term, Dec′, primes and the security tables."""

import copy
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sympy import isprime, prevprime

from encobs.common import limits
from encobs.crypto import security
from encobs.crypto.lwe import LweParameters, Masker, SecretKey
from encobs.crypto.primes import modulus_above
from encobs.crypto.sampling import Randomness
from encobs.crypto.zq import centred, divide_rounded, pack, unpack
from tests.support.exact import congruent
from tests.support.randomness import Recorded, examples, expand

DELTA = Fraction("19.2")


@examples(200)
@given(st.integers(), st.integers(2, 9) | st.integers(2, 2**1024))
def test_reduction_and_rounding_follow_their_definitions(a, q):
    reduced = centred(a, q)
    assert -q <= 2 * reduced < q and (a - reduced) % q == 0
    assert -Fraction(1, 2) < divide_rounded(a, q) - Fraction(a, q) <= Fraction(1, 2)
    assert unpack(pack(np.array([a, -1], dtype=object), q), q).tolist() == [a % q, q - 1]


def test_a_mask_is_A_sk_plus_a_bounded_error_under_a_fresh_seed():
    lwe, randomness = LweParameters(4096, DELTA, 2**109 - 31), Recorded()
    masker = Masker(SecretKey(lwe, randomness), 2, randomness)
    (seed, b), (other_seed, _) = masker.draw(), masker.draw()
    e = randomness.errors[0]
    assert congruent(b, expand(seed, 2, lwe.N, lwe.q) @ randomness.sk + e, lwe.q)
    assert 0 < np.abs(e).max() <= DELTA and seed != other_seed


@pytest.mark.parametrize("byte, sign", [(0, -1), (2, 1)])
def test_the_longest_key_of_one_sign_against_all_ones_limbs(byte, sign):
    N = limits.KEY_LENGTH
    key = SecretKey(LweParameters(N, DELTA, 2**1024), Randomness(lambda n: bytes([byte]) * n))
    A = np.full((35, 1, N), 2**30 - 1, dtype=np.int32)
    assert key.times(A).tolist() == [sign * N * (2**1050 - 1)]


@pytest.mark.parametrize("leak", [pickle.dumps, copy.deepcopy])
def test_a_key_refuses_to_be_copied_out(leak):
    with pytest.raises(TypeError, match="never serialised"):
        leak(SecretKey(LweParameters(8, DELTA, 251), Randomness()))


@pytest.mark.parametrize("bound", [0, 1, 2, 3, 250, 251, 255, 256, 2**109 - 32, 2**109 - 31])
def test_a_modulus_is_a_prime_above_the_bound_with_the_fewest_bits(bound):
    q = modulus_above(bound)
    assert q > bound and isprime(q)
    assert q < 4 or prevprime(1 << q.bit_length() - 1) <= bound


@pytest.mark.parametrize(
    "N, old, new",
    [
        (1024, (27, 19, 14), (26,)),
        (2048, (54, 37, 29), (53, 36, 27)),
        (4096, (109, 75, 58), (106, 73, 56)),
        (8191, (109, 75, 58), (106, 73, 56)),
        (8192, (218, 152, 118), (214, 147, 114)),
        (16384, (438, 305, 237), (430, 297, 230)),
        (32768, (881, 611, 476), (868, 597, 462)),
    ],
)
def test_a_level_ends_exactly_at_its_entry_in_the_table(N, old, new):
    for name, row in (("level_2018", old), ("level_2024", new)):
        for bits, level, lower in zip(row, (128, 192, 256), (0, 128, 192), strict=False):
            rated = [security.rate(LweParameters(N, DELTA, 2**bits + more)) for more in (0, 1)]
            assert [getattr(rating, name) for rating in rated] == [level, lower]


@pytest.mark.parametrize("N, Delta", [(1023, DELTA), (4096, Fraction("19.1"))])
def test_the_tables_do_not_vouch_for_a_short_key_or_a_small_error(N, Delta):
    rating = security.rate(LweParameters(N, Delta, 251))
    assert rating.level_2018 == rating.level_2024 == 0


@pytest.mark.parametrize("N, bits", [(2048, 53), (4096, 106), (8192, 214), (32768, 868)])
def test_the_estimate_is_near_the_2024_table_and_falls_as_q_grows(N, bits):
    at_table = security.estimate_bits(LweParameters(N, DELTA, 2**bits))
    assert 128 <= at_table <= 133
    assert security.estimate_bits(LweParameters(N, DELTA, 4**bits)) < 0.6 * at_table
