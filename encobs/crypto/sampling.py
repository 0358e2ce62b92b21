"""Keys, errors and seeds from the operating system's generator, and A from a seed."""

import os
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from encobs.arrays import Floats, Integers
from encobs.crypto.limbs import LIMB_BITS, limb_count

SEED_BYTES = 32
CUT_IN_SIGMAS = 6
_BATCH = 4096
_COARSE_BITS = 52
_FEW = 32


class Randomness:
    """Every random draw of the protocol. Only tests and previews pass a `source` of their own."""

    def __init__(self, source: Callable[[int], bytes] = os.urandom) -> None:
        self._source = source
        self._gaussians: dict[Fraction, list[int]] = {}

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
        pool = self._gaussians.setdefault(cut, [])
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
    """Expands a seed to a rows × N matrix, exactly uniform on [0, q), as 16-bit limbs.

    The AES-256-CTR stream, from counter zero, gives every entry's lowest limb, then every
    entry's next one, and so on; the top limb is masked to the length of q − 1. The entries that
    reach q are drawn again from the same stream, in the same way, until none is left.
    """

    def __init__(self, rows: int, N: int, q: int) -> None:
        count = limb_count(q)
        self._shape = (count, rows, N)
        self._largest = [(q - 1) >> (LIMB_BITS * k) & 0xFFFF for k in range(count)]
        self._mask = (1 << self._largest[-1].bit_length()) - 1
        self._zeros = bytes(2 * count * rows * N)
        self._buffer = np.empty(len(self._zeros) + 16, dtype=np.uint8)

    def __call__(self, seed: bytes) -> np.ndarray:
        """The matrix, in a buffer that the next call overwrites."""
        stream = Cipher(algorithms.AES(seed), modes.CTR(bytes(16))).encryptor()
        stream.update_into(self._zeros, self._buffer.data)
        limbs = self._buffer[: len(self._zeros)].view("<u2").reshape(self._shape[0], -1)
        rejected = self._mask_and_reject(limbs)
        while rejected.size:
            fresh = bytearray(stream.update(bytes(2 * len(limbs) * rejected.size)))
            redrawn = np.frombuffer(fresh, dtype="<u2").reshape(len(limbs), -1)
            again = self._mask_and_reject(redrawn)
            limbs[:, rejected] = redrawn
            rejected = rejected[again]
        return limbs.reshape(self._shape)

    def _mask_and_reject(self, limbs: np.ndarray) -> np.ndarray:
        limbs[-1] &= self._mask
        suspects = (limbs[-1] >= self._largest[-1]).nonzero()[0]
        if suspects.size < _FEW:  # as for a q just under a power of two
            largest = self._largest[::-1]
            entries = zip(suspects.tolist(), limbs[::-1, suspects].T.tolist(), strict=True)
            return np.array([at for at, entry in entries if entry > largest], dtype=np.intp)
        excess = limbs[::-1, suspects] - np.array(self._largest[::-1])[:, None]
        first_difference = (excess != 0).argmax(axis=0)
        return suspects[excess[first_difference, np.arange(suspects.size)] > 0]
