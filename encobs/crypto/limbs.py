"""Matrices with N columns of large integers, held as planes of limbs: [limb, row, column].

An entry is Σ a_k·2^(radix·k). A matrix from a seed has 30-bit limbs in 32-bit words. Sums of their
multiples are signed, in 64-bit words, and are never carried. Rows are padded to whole vectors.
"""

import numpy as np

from encobs.crypto import kernels
from encobs.crypto.kernels.layout import LANES, LIMB_BITS, RUN, require_planes, word_bytes
from encobs.crypto.wide import Words
from encobs.crypto.zq import centred
from encobs.numeric.arrays import Integers

_ROOM = (1 << 63 - LIMB_BITS) - 2  # what the factors of the limbs in one sum may add up to
_LARGEST_DIGIT = 1 << 31
_LINE_BYTES = 64


def limb_count(q: int) -> int:
    return max(1, -(-(q - 1).bit_length() // LIMB_BITS))


def padded(N: int) -> int:
    return -(-N // LANES) * LANES


def aligned_zeros(shape: tuple[int, ...], kind: type) -> np.ndarray:
    """No vector straddles two lines of the processor's cache."""
    size = int(np.prod(shape)) * np.dtype(kind).itemsize
    raw = np.zeros(size + _LINE_BYTES, np.uint8)
    return raw[-raw.ctypes.data % _LINE_BYTES :][:size].view(kind).reshape(shape)


def to_limbs(matrix: Integers, q: int) -> np.ndarray:
    """Of entries in [0, q)."""
    limbs = aligned_zeros((limb_count(q), len(matrix), padded(matrix.shape[1])), np.int32)
    for k, limb in enumerate(limbs):
        limb[:, : matrix.shape[1]] = matrix >> LIMB_BITS * k & (1 << LIMB_BITS) - 1
    return limbs


def to_integers(limbs: np.ndarray, radix: int) -> Integers:
    if limbs.dtype == np.int64:
        limbs = limbs.reshape(-1, 2, RUN).swapaxes(1, 2).reshape(limbs.shape)
    first, *more = (limb.astype(object) << radix * k for k, limb in enumerate(limbs))
    return sum(more, first)


def _digits(matrix: Integers, terms: int, radix: int) -> np.ndarray | None:
    """Centred, which halves their size. The top one is as wide as there is room for."""
    rest, digits, used = matrix, [], 0
    while (sizes := np.abs(rest)).any() and terms * used < _ROOM:
        if sizes.max() < _LARGEST_DIGIT and terms * (used + sizes.sum(axis=1).max()) < _ROOM:
            break
        digits.append(centred(rest, 1 << radix))
        rest, used = rest - digits[-1] >> radix, used + np.abs(digits[-1]).sum(axis=1).max()
    return np.array([*digits, rest]).astype(np.int64) if terms * used < _ROOM else None


def to_digits(matrix: Integers, terms: int) -> tuple[np.ndarray, int]:
    """Digits for which a sum of `terms` rows' products with limbs, and one more limb, stays within
    64 bits, and the bits between them: a limb's, or else half as many."""
    for radix in (LIMB_BITS, LIMB_BITS // 2):
        if (digits := _digits(matrix, terms, radix)) is not None:
            return digits, radix
    raise OverflowError("the matrix has too many columns for exact limb products")


def dot_ternary(limbs: np.ndarray, radix: int, key: np.ndarray) -> Integers:
    """Each row's product with a padded key in {−1, 0, 1}."""
    count, rows, columns = limbs.shape
    require_planes(limbs, (count, rows, columns), np.int32, np.int64)
    require_planes(key, (columns,), np.int32)
    width = word_bytes(columns.bit_length() + radix * (count - 1) + 64)
    out = Words(width, rows)
    kernel = kernels.loops().dot_ternary(8 * limbs.itemsize, radix, 8 * width)
    kernel(limbs.ctypes.data, count, rows, columns, key.ctypes.data, out.memory)
    return out[:]
