"""The compiled products equal products on Python integers, at the largest values too."""

import random

import numpy as np
import pytest

from encobs.common import limits
from encobs.crypto.block import StateBlock, WindowBlock
from encobs.crypto.kernels.layout import MOST_TERMS
from encobs.crypto.limbs import dot_ternary, limb_count, padded, to_digits, to_integers, to_limbs
from encobs.crypto.wide import IntegerMatrix
from encobs.crypto.zq import centred
from encobs.numeric.shift import Shift
from tests.support.exact import PRIMES, congruent, dense_shift, draw, joined

# Around each width at which a matrix needs another digit.
WIDTHS = [1, 15, 16, *range(27, 34), *range(41, 48), 60, 63, 64, 84, 85, 200]
# Around each length at which a residue, or a sum of them, needs another word.
EDGES = [2**bits + more for bits in (2, 6, 7, 62, 63, 64, 70, 71, 127, 128) for more in (-1, 0, 1)]


@pytest.mark.parametrize("q", [*PRIMES, 2**30, 2**1024])
def test_limbs_hold_every_residue_and_no_limb_is_spare(q):
    values = np.array([[0, 1, q // 2, q - 1]], dtype=object)
    limbs = to_limbs(values, q)
    assert limbs.min() >= 0 and limbs.max() < 2**30 and limbs[-1].any()
    assert (
        joined(limbs)[:, :4].tolist() == to_integers(limbs, 30)[:, :4].tolist() == values.tolist()
    )


@pytest.mark.parametrize("bits", WIDTHS)
def test_digits_add_up_and_leave_the_room_asked_for(bits):
    matrix = np.array([[2**bits - 1] * 5, [1 - 2**bits] * 5, [2**bits, 0, 1, -1, 0]], dtype=object)
    digits, radix = to_digits(matrix, terms=6)
    assert np.array_equal(joined(digits, radix), matrix) and np.abs(digits).max() < 2**31
    assert (1 + int(np.abs(digits).sum(axis=(0, 2)).max()) * 6 << 30) + 2**31 < 2**63


@pytest.mark.parametrize("q", [*PRIMES, *EDGES, 2**1024], ids=lambda q: f"{q.bit_length()}-{q % 8}")
def test_a_product_is_centred_exactly(q):
    rng, half = random.Random(q), q // 2
    for bits in (1, 42, 43, 200):
        entries, x = draw(rng, 2**bits, 20, 30, zeros=0.3), draw(rng, q**2, 30, 3)
        entries[0], entries[1, 1:] = 0, 0
        assert np.array_equal(IntegerMatrix(entries, q) @ x, centred(entries @ x, q))
    ends = np.array([[-half - 1, -half, 0, q - half - 1, q - half, q - 1]], dtype=object)
    for factor in (1, -1, 1 + q * 2**20):
        product = IntegerMatrix(np.array([[factor]], object), q) @ ends
        assert np.array_equal(product, centred(factor * ends, q))


@pytest.mark.parametrize("q", [3, 2**6 - 3, 2**69 + 1, 2**70 - 35, 2**109 - 31])
def test_the_longest_sum_with_every_term_at_its_largest(q):
    entries = np.full((2, MOST_TERMS - 1), 2**84 - 1, dtype=object) * [[1], [-1]]
    x = np.full(MOST_TERMS - 1, q - 1, dtype=object)
    assert np.array_equal(IntegerMatrix(entries, q) @ x, centred(entries @ x, q))
    assert limits.STATES * limits.SENSORS + 2 < MOST_TERMS
    with pytest.raises(OverflowError):
        IntegerMatrix(np.ones((1, MOST_TERMS), object), q) @ np.ones(MOST_TERMS, object)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("limb", [2**31 - 1, 2**31, -(2**31), 2**63 - 2**31 - 1, 1 - 2**63])
def test_the_longest_key_against_limbs_at_their_bound(sign, limb):
    N = limits.KEY_LENGTH
    found = dot_ternary(np.full((2, 1, N), limb, np.int64), 15, np.full(N, sign, np.int32))
    assert found.tolist() == [sign * N * limb * (1 + 2**15)]


def decrypted(block, key):
    return np.concatenate([dot_ternary(limbs, radix, key) for limbs, radix in block.middle])


@pytest.mark.parametrize("bits", WIDTHS)
@pytest.mark.parametrize(
    ("N", "digit"), [(1, "1"), (1057, "1"), (1, "0" + "1" * 14), (1, "0" + "1" * 29)]
)
def test_the_block_and_its_decryption_with_every_term_at_its_largest(bits, N, digit):
    sizes, q = [6, 0, 2], 2 ** (30 * (bits // 30 + 1))
    G = np.full((8, 3), (-1) ** bits * int((digit * bits)[-bits:], 2), dtype=object)
    ones = np.full((limb_count(q), 8, padded(N)), 2**30 - 1, dtype=np.int32)
    block = StateBlock(Shift(sizes), G, q, ones)
    column = np.full(8, q - 1, dtype=object)
    for _ in range(7):
        block.advance(ones[:, :3].copy())
        column = dense_shift(sizes) @ column + G.sum(axis=1) * (q - 1)
        assert np.array_equal(joined(block.limbs[:, :, -1], block.radix), column)
    assert np.array_equal(decrypted(block, np.ones(padded(N), np.int32)), padded(N) * column)
    assert StateBlock.size(Shift(sizes), G, q, N) == block.limbs.nbytes


@pytest.mark.parametrize("bits", [0, 20, 38, 70])
def test_a_window_keeps_every_column_in_its_place(bits):
    rng, F, q = random.Random(bits), Shift([3, 3]), 2**79 - 67
    P, Z = draw(rng, 2**bits - 1, 4, 6), draw(rng, q, 6, 64) % q
    block, key = WindowBlock(F, P, q, to_limbs(Z, q)), draw(rng, 1, 64)
    for _ in range(5):
        expected = np.vstack([P @ Z, Z[F.heads]])
        assert np.array_equal(np.vstack([to_integers(*part) for part in block.middle]), expected)
        assert congruent(decrypted(block, key.astype(np.int32)), expected @ key, q)
        Z = F @ Z
        Z[F.heads] = draw(rng, q, 2, 64) % q
        block.advance(to_limbs(Z[F.heads], q))


@pytest.mark.parametrize("bits", [16, 64, 200])
def test_the_largest_design_that_the_limits_admit_has_exact_digits(bits):
    """A sensor's rows of Ḡ use every input and its own reading."""
    F, q = Shift([limits.STATES]), 2**109 - 31
    G = np.full((F.l, limits.INPUTS + 1), 2**bits - 1, dtype=object)
    assert StateBlock.size(F, G, q, limits.KEY_LENGTH) >= 8 * 4 * F.l * limits.KEY_LENGTH
