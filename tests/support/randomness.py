"""Reproducible randomness, and an independent expansion of a seed."""

from fractions import Fraction

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from hypothesis import HealthCheck, settings

from encobs.crypto.sampling import Randomness


def examples(count: int) -> settings:
    """Hypothesis settings that give the same `count` cases on every machine."""
    return settings(
        max_examples=count,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=[HealthCheck.too_slow],
    )


def seeded(seed: int = 0) -> Randomness:
    return Randomness(np.random.default_rng(seed).bytes)


class Recorded(Randomness):
    """Keeps the key and the errors that it hands out, for the literal protocol to reuse."""

    def __init__(self, seed: int = 0) -> None:
        super().__init__(np.random.default_rng(seed).bytes)
        self.errors: list[np.ndarray] = []

    def ternary(self, count: int) -> np.ndarray:
        key = super().ternary(count)
        self.sk = np.array([int(entry) for entry in key], dtype=object)
        return key

    def gaussian(self, count: int, cut: Fraction) -> np.ndarray:
        self.errors.append(super().gaussian(count, cut))
        return self.errors[-1].copy()


def expand(seed: bytes, rows: int, N: int, q: int) -> np.ndarray:
    """A, as the docstring of `SeedExpander` defines it. The counter mode is spelt out."""
    cipher = Cipher(algorithms.AES(seed), modes.ECB()).encryptor()

    def words():
        for counter in range(1 << 32):
            block = cipher.update(counter.to_bytes(16, "big"))
            yield from (
                int.from_bytes(block[at : at + 4], "little") % 2**30 for at in (0, 4, 8, 12)
            )

    stream, bits = words(), (q - 1).bit_length()
    size = rows * (N + -N % 32)
    entries, pending = {}, list(range(size))
    while pending:
        limbs = [[next(stream) for _ in pending] for _ in range(0, bits, 30)]
        for index, own in zip(pending, zip(*limbs, strict=True), strict=True):
            entries[index] = sum(limb << 30 * k for k, limb in enumerate(own)) % (1 << bits)
        pending = [index for index in pending if entries[index] >= q]
    return np.array([entries[i] for i in range(size)], dtype=object).reshape(rows, -1)[:, :N]
