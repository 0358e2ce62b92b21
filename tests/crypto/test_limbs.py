"""Products on float64 limbs equal products on Python integers, at the largest values too."""

import random

import numpy as np
import pytest

from encobs import limits
from encobs.crypto.block import StateBlock, block_bytes
from encobs.crypto.limbs import (
    IntegerMatrix,
    dot_ternary,
    limb_count,
    to_digits,
    to_integers,
    to_limbs,
)
from encobs.shift import Shift
from tests.support.exact import PRIMES, congruent, dense_shift, draw, joined

# Around each width at which a matrix needs another digit.
WIDTHS = [1, 15, 16, 17, *range(19, 40), 47, 48, 49, 52, 53, 54, 63, 64, 65, 80, 200]


@pytest.mark.parametrize("q", [*PRIMES, 2**16, 2**1024])
def test_limbs_hold_every_residue_and_no_limb_is_spare(q):
    values = np.array([0, 1, q // 2, q - 1], dtype=object)
    limbs = to_limbs(values, limb_count(q))
    assert limbs.min() >= 0 and limbs.max() < 2**16 and limbs[-1].any()
    assert joined(limbs).tolist() == to_integers(limbs).tolist() == values.tolist()


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 7, 8, 9, 64, 70])
def test_carries_at_the_largest_limbs_stay_within_their_own_number(count):
    top = 2**62 - 1
    mixed = np.random.default_rng(count).choice([top, -top, 0, -1], size=(count, 8))
    limbs = np.hstack([np.tile([top, -top, top, 0, -top, -top], (count, 1)), mixed])
    assert to_integers(limbs).tolist() == joined(limbs).tolist()


@pytest.mark.parametrize("bits", WIDTHS)
def test_digits_add_up_and_leave_the_room_asked_for(bits):
    matrix = np.array([[2**bits - 1] * 5, [1 - 2**bits] * 5, [2**bits, 0, 1, -1, 0]], dtype=object)
    digits = to_digits(matrix, terms=6, spare_bits=9)
    assert np.array_equal(joined(digits), matrix)
    assert int(np.abs(digits).sum(axis=(0, 2)).max()) * 6 << 16 + 9 <= 2**53


@pytest.mark.parametrize("bits", WIDTHS)
@pytest.mark.parametrize("sign", [1, -1])
def test_matrix_products_with_all_ones_limbs(bits, sign):
    q, entries = 2**112, np.full((12, 37), sign * (2**bits - 1), dtype=object)
    x = np.full((37, 2), q - 1, dtype=object)
    assert congruent(IntegerMatrix(entries, q) @ x, entries @ x, q)


@pytest.mark.parametrize("q", PRIMES, ids=lambda q: q.bit_length())
@pytest.mark.parametrize("shape", [(30,), (30, 1), (30, 3)])
def test_matrix_products_with_signed_unreduced_operands(q, shape):
    rng = random.Random(q)
    entries, x = draw(rng, 2 ** rng.choice(WIDTHS), 20, 30), draw(rng, q**2, *shape)
    assert congruent(IntegerMatrix(entries, q) @ x, entries @ x, q)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("bits", [16, 37, 38, 41, 45, 46, 49])
def test_the_longest_key_against_limbs_at_their_bound(sign, bits):
    N, bound = limits.KEY_LENGTH, 2**bits - 1
    limbs = np.full((2, 1, N), float(bound))
    limbs[:, :, 1::3] -= 1
    total = sign * (N * bound - len(range(1, N, 3)))
    assert dot_ternary(limbs, bound, np.full(N, float(sign))).tolist() == [total + (total << 16)]


@pytest.mark.parametrize("bits", WIDTHS)
@pytest.mark.parametrize("N", [1, 31, 1024])
def test_the_block_and_its_decryption_with_every_term_at_its_largest(bits, N):
    sizes, q = [6, 0, 2], 2 ** (16 * (bits // 16 + 1))
    G = np.full((8, 3), (-1) ** bits * (2**bits - 1), dtype=object)
    ones = np.full((limb_count(q), 8, N), 0xFFFF, dtype=np.uint16)
    block = StateBlock(Shift(sizes), G, q, ones)
    column = np.full(8, q - 1, dtype=object)
    for _ in range(7):
        block.advance(ones[:, :3].copy())
        column = dense_shift(sizes) @ column + G.sum(axis=1) * (q - 1)
        assert np.abs(block.limbs).max() <= block.bound
        assert congruent(joined(block.limbs[:, :, -1])[block.order], column, q)
    product = dot_ternary(block.limbs, block.bound, np.ones(N))[block.order]
    assert congruent(product, N * column, q)
    assert block_bytes(G, Shift(sizes), N, q) == block.nbytes


@pytest.mark.parametrize("bits", [16, 64])
def test_the_largest_design_that_the_limits_admit_has_exact_digits(bits):
    """A sensor's rows of Ḡ use every input and its own reading."""
    F, q = Shift([limits.STATES]), 2**109 - 31
    G = np.full((F.l, limits.INPUTS + 1), 2**bits - 1, dtype=object)
    assert block_bytes(G, F, limits.KEY_LENGTH, q) >= 8 * 7 * F.l * limits.KEY_LENGTH
