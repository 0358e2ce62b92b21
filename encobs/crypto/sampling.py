"""Keys, errors and seeds from the operating system's generator, and A from a seed."""

import os
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from encobs.crypto import kernels
from encobs.crypto.limbs import aligned_zeros, limb_count, padded, to_limbs
from encobs.numeric.arrays import Floats, Integers

SEED_BYTES = 32
CUT_IN_SIGMAS = 6
_BATCH = 4096
_COARSE_BITS = 52
_FROM_ZERO = modes.CTR(bytes(16))


class Randomness:
    """Every random draw of the protocol. Only tests and previews pass a `source` of their own."""

    def __init__(self, source: Callable[[int], bytes] = os.urandom) -> None:
        self._source = source
        self._gaussians: dict[tuple[int, int], list[int]] = {}

    def seed(self) -> bytes:
        return self._source(SEED_BYTES)

    def ternary(self, count: int) -> Floats:
        trits = np.empty(0, dtype=np.uint8)
        while len(trits) < count:
            draw = np.frombuffer(self._source(count), dtype=np.uint8)
            trits = np.concatenate([trits, draw[draw < 255] % 3])
        return trits[:count] - 1.0

    def uniform(self, count: int, q: int) -> Integers:
        values: list[int] = []
        while len(values) < count:
            values += [v for v in self._bits(count, q.bit_length()) if v < q]
        return np.array(values[:count], dtype=object)

    def gaussian(self, count: int, cut: Fraction) -> Integers:
        """Discrete Gaussian with σ = cut/6, within ±cut."""
        pool = self._gaussians.setdefault(cut.as_integer_ratio(), [])  # a Fraction hashes slowly
        while len(pool) < count:
            pool += self._gaussian_batch(cut)
        drawn = np.array(pool[len(pool) - count :], dtype=object)
        del pool[len(pool) - count :]
        return drawn

    def _gaussian_batch(self, cut: Fraction) -> list[int]:
        """Rejection sampling. The low bits of a wide Gaussian are uniform: a scaled float would
        leave them zero, and so show the low bits of the value that it should hide."""
        limit = int(cut)
        if limit == 0:
            return [0] * _BATCH
        bits = limit.bit_length() + 1
        fine_bits = max(0, bits - _COARSE_BITS)
        coarse_bits = bits - fine_bits
        words = np.frombuffer(self._source(16 * _BATCH), dtype="<u8").reshape(2, _BATCH)
        coarse = (words[0] >> (64 - coarse_bits)).astype(np.int64) - (1 << coarse_bits - 1)
        in_sigmas = coarse * float(CUT_IN_SIGMAS * (1 << fine_bits) / cut)
        kept = coarse[words[1] * 2.0**-64 < np.exp(-0.5 * in_sigmas**2)].tolist()
        if fine_bits:
            fine = self._bits(len(kept), fine_bits)
            kept = [(high << fine_bits) + low for high, low in zip(kept, fine, strict=True)]
        return [value for value in kept if -limit <= value <= limit]

    def _bits(self, count: int, bits: int) -> list[int]:
        width = (bits + 7) // 8
        rows = np.frombuffer(self._source(count * width), dtype=f"V{width}").tolist()
        return [int.from_bytes(row, "little") >> (8 * width - bits) for row in rows]


class SeedExpander:
    """Expands a seed to a rows × N matrix, exactly uniform on [0, q), as 30-bit limbs.

    N is rounded up to a multiple of 32. The AES-256-CTR stream, from counter zero, gives a 32-bit
    word for every entry's lowest limb, then for every entry's next one, and so on. Each is masked
    to 30 bits, and the top one to the length of q − 1. The entries that reach q are drawn again
    from the same stream, in the same way, until none is left.
    """

    def __init__(self, rows: int, N: int, q: int) -> None:
        count, ones = limb_count(q), (1 << (q - 1).bit_length()) - 1
        self._masks, self._largest = to_limbs(np.array([[ones, q - 1]], object), q)[
            :, 0, :2
        ].T.copy()
        self._zeros = bytes(size := 4 * count * rows * padded(N))
        self._buffer = aligned_zeros((size + 16,), np.uint8).data  # the cipher wants a spare block
        self._limbs = np.frombuffer(self._buffer[:size], np.int32).reshape(count, rows, -1)
        self._arguments = (
            *(self._limbs.ctypes.data, count, rows * padded(N)),
            *(self._masks.ctypes.data, self._largest.ctypes.data),
        )

    def __call__(self, seed: bytes) -> np.ndarray:
        """The matrix, in a buffer that the next call overwrites."""
        stream = Cipher(algorithms.AES(seed), _FROM_ZERO).encryptor()
        stream.update_into(self._zeros, self._buffer)
        # An entry hardly ever reaches a q that is just under a power of two.
        if kernels.loops().mask_and_compare()(*self._arguments):
            limbs = self._limbs.reshape(len(self._limbs), -1)
            rejected = self._too_large(limbs)
            while rejected.size:
                fresh = np.frombuffer(stream.update(bytes(4 * len(limbs) * rejected.size)), "<i4")
                limbs[:, rejected] = redrawn = fresh.reshape(len(limbs), -1) & self._masks[:, None]
                rejected = rejected[self._too_large(redrawn)]
        return self._limbs

    def _too_large(self, limbs: np.ndarray) -> np.ndarray:
        borrow = 0
        for limb, largest in zip(limbs, self._largest, strict=True):
            borrow = (largest - limb + borrow) >> 31
        return np.flatnonzero(borrow)
