"""Plain integer arithmetic for the tests' own side of each comparison."""

import random

import numpy as np

from encobs.bench.literal import mod

PRIMES = (
    2,
    3,
    7,
    251,
    257,
    65521,
    2**16 + 1,
    2**32 + 15,
    2**61 - 1,
    2**64 + 13,
    2**109 - 31,
    2**128 + 51,
    2**521 - 1,
    2**1024 - 105,
)


def integers(values) -> np.ndarray:
    return np.vectorize(int, otypes=[object])(np.array(values, dtype=object))


def draw(rng: random.Random, bound: int, *shape: int, zeros: float = 0.0) -> np.ndarray:
    """Entries within ±`bound`, of which about the share `zeros` are zero."""
    count = int(np.prod(shape))
    values = [0 if rng.random() < zeros else rng.randint(-bound, bound) for _ in range(count)]
    return np.array(values, dtype=object).reshape(shape)


def joined(limbs: np.ndarray, radix: int = 30) -> np.ndarray:
    return sum(integers(limb) << radix * k for k, limb in enumerate(limbs))


def dense_shift(sizes) -> np.ndarray:
    """F̄ = diag(F̄_1, …, F̄_p), each with ones just below its diagonal."""
    F, at = np.zeros((sum(sizes), sum(sizes)), dtype=object), 0
    for size in sizes:
        for row in range(at + 1, at + size):
            F[row, row - 1] = 1
        at += size
    return F


def random_system(rng: random.Random, sizes, inputs: int, bound: int):
    """Ḡ and H̄ for F̄ = `dense_shift(sizes)`, with a mix of relative degrees.

    Inputs enter some blocks at the head alone, and others not at all. H̄ has every unit row that
    ends a block, a zero row, and sparse and dense ones.
    """
    l = sum(sizes)
    G, at = draw(rng, bound, l, inputs, zeros=0.3), 0
    for size in sizes:
        G[at + rng.choice([0, 1, 1, size]) : at + size] = 0
        at += size
    ends = np.eye(l, dtype=object)[[end - 1 for end in np.cumsum(sizes) if end][:3]]
    rows = [draw(rng, bound, 2, l, zeros=zeros) for zeros in (0.0, 0.6, 0.85)]
    return G, np.vstack([*rows, ends * rng.randint(1, bound), np.zeros((1, l), dtype=object)])


def outputs(F, G, H, z, inputs, q: int) -> list:
    """H̄z(t) mod q under z⁺ = F̄z + Ḡv, from t = 0 until all inputs are in."""
    found = [mod(H @ z, q)]
    for v in inputs:
        z = mod(F @ z + G @ v, q)
        found.append(mod(H @ z, q))
    return found


def congruent(a, b, q: int) -> bool:
    return np.shape(a) == np.shape(b) and not np.any((a - b) % q)
