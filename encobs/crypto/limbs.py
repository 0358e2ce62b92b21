"""Exact big-integer linear algebra on float64 BLAS.

An integer is held as limbs a_k with value Σ a_k·2^(16k), limb index first. float64 holds every
whole number below 2^53, so a product of limb arrays is exact, in any order of summation, while
the sum of its terms' magnitudes stays below that. Each product here derives its digit count
from that bound. Limbs may be signed and may exceed 16 bits: carries wait for `to_integers`.
"""

from functools import reduce

import numpy as np

from encobs.arrays import Floats, Integers

LIMB_BITS = 16
EXACT_BITS = 53
_LIMBS_A_WORD = 64 // LIMB_BITS
_SUMS_A_WORD = 256  # of exact float sums, within the 2^62 that `to_integers` takes


def limb_count(q: int) -> int:
    return max(1, -(-(q - 1).bit_length() // LIMB_BITS))


def to_limbs(values: Integers, count: int) -> Floats:
    """Split integers in [0, 2^(16·count))."""
    data = b"".join([value.to_bytes(2 * count, "little") for value in values.flat])
    by_value = np.frombuffer(data, dtype="<u2").reshape(values.size, count)
    return by_value.T.astype(np.float64, order="C").reshape(count, *values.shape)


def to_integers(limbs: np.ndarray) -> Integers:
    """Carry and join limbs, each of magnitude below 2^62."""
    count, shape = limbs.shape[0], limbs.shape[1:]
    size = limbs[0].size
    # Every fourth limb, offset to be positive, is a run of 64-bit words. Four long additions
    # then carry for the whole array at once; a spare word keeps neighbours apart.
    words = -(-count // _LIMBS_A_WORD) + 1
    padded = np.zeros((size, words * _LIMBS_A_WORD), dtype="<i8")
    padded[:, :count] = limbs.reshape(count, size).T
    padded[:, :count] += 1 << 62
    total = 0
    for phase in range(min(count, _LIMBS_A_WORD)):
        run = padded[:, phase::_LIMBS_A_WORD].tobytes()
        total += int.from_bytes(run, "little") << (LIMB_BITS * phase)
    offset = ((1 << LIMB_BITS * count) - 1) // ((1 << LIMB_BITS) - 1) << 62
    rows = np.frombuffer(total.to_bytes(8 * words * size, "little"), dtype=f"V{8 * words}")
    from_bytes = int.from_bytes
    values = [from_bytes(row, "little") - offset for row in rows.tolist()]
    return np.array(values, dtype=object).reshape(shape)


def to_digits(matrix: Integers, terms: int, spare_bits: int = 0) -> Floats:
    """Split a signed matrix into the fewest limbs whose products with limb arrays stay exact.

    A result may add up `terms` rows' products, and leaves `spare_bits` unused where
    16-bit digits allow.
    """
    room = 2.0 ** (EXACT_BITS - LIMB_BITS - spare_bits) / terms
    magnitude = np.abs(matrix)
    bits = int(magnitude.max(initial=0)).bit_length()
    if bits <= EXACT_BITS:
        whole = matrix.astype(np.float64)
        if np.abs(whole).sum(axis=-1).max(initial=0) < room:
            return whole[None]
    digits = to_limbs(magnitude, -(-bits // LIMB_BITS))
    while len(digits) > 2:  # the top digit may be wide, where there is room for it
        merged = np.concatenate([digits[:-2], [digits[-2] + digits[-1] * (1 << LIMB_BITS)]])
        if merged.sum(axis=(0, -1)).max() >= room:
            break
        digits = merged
    if digits.sum(axis=(0, -1)).max() >= room * 2**spare_bits:
        raise OverflowError("the matrix has too many columns for exact limb products")
    return digits * np.where(matrix < 0, -1.0, 1.0)


class IntegerMatrix:
    """A fixed integer matrix. `M @ x` is congruent to Mx mod q, and is not reduced."""

    def __init__(self, entries: Integers, q: int) -> None:
        self.entries = entries
        self._q = q
        self._limbs = limb_count(q)
        self._digits = to_digits(entries, terms=1)

    def __matmul__(self, x: Integers) -> Integers:
        rows, columns = self.entries.shape
        if rows * x.size < 400:  # below this, converting costs more than it saves
            return self.entries @ x
        count, width = self._limbs, x.size // columns
        limbs = to_limbs(x % self._q, count).reshape(count, columns, width)
        by_column = limbs.transpose(1, 0, 2).reshape(columns, count * width)
        total = np.zeros((rows, count + len(self._digits) - 1, width))
        for place, digit in enumerate(self._digits):
            total[:, place : place + count] += (digit @ by_column).reshape(rows, count, width)
        return to_integers(total.transpose(1, 0, 2)).reshape(rows, *x.shape[1:])


def dot_ternary(limbs: Floats, bound: int, key: Floats) -> Integers:
    """`limbs @ key` for limbs of magnitude at most `bound` and a key in {−1, 0, 1}."""
    stride = (1 << EXACT_BITS) // max(bound, 1)
    sums = [
        (limbs[..., at : at + stride] @ key[at : at + stride]).astype(np.int64)
        for at in range(0, len(key), stride)
    ]
    first, *more = (
        to_integers(reduce(np.add, sums[at : at + _SUMS_A_WORD]))
        for at in range(0, len(sums), _SUMS_A_WORD)
    )
    return sum(more, first)
