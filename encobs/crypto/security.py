"""The security level of (N, Δ, q): two published tables, and an estimate."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from encobs.crypto.lwe import LweParameters
from encobs.crypto.sampling import CUT_IN_SIGMAS

LEVELS = (128, 192, 256)
STANDARD_DELTA = Fraction("19.2")  # σ = 3.2, which both tables assume

# The largest log₂ q at each level, for a ternary key and a classical attacker.
# 2018: the HomomorphicEncryption.org standard. 2024: Bossuat et al., "Security Guidelines for
# Implementing Homomorphic Encryption", Table 5.2.
TABLES: dict[int, dict[int, tuple[int, int, int]]] = {
    2018: {
        1024: (27, 19, 14),
        2048: (54, 37, 29),
        4096: (109, 75, 58),
        8192: (218, 152, 118),
        16384: (438, 305, 237),
        32768: (881, 611, 476),
    },
    2024: {
        1024: (26, 0, 0),
        2048: (53, 36, 27),
        4096: (106, 73, 56),
        8192: (214, 147, 114),
        16384: (430, 297, 230),
        32768: (868, 597, 462),
    },
}


@dataclass(frozen=True)
class Security:
    """A level of 0 means that the table does not vouch for these parameters."""

    level_2018: int
    level_2024: int
    estimated_bits: int


def ceiling_bits(N: int, level: int = 128, year: int = 2024) -> int:
    """The largest log₂ q allowed. Between rows of the table, the smaller N decides."""
    allowed = [row[LEVELS.index(level)] for size, row in TABLES[year].items() if size <= N]
    return max(allowed, default=0)


def smallest_N(q: int, level: int = 128) -> int | None:
    return next((N for N in TABLES[2024] if q <= 1 << ceiling_bits(N, level)), None)


def rate(lwe: LweParameters) -> Security:
    def level(year: int) -> int:
        met = [bits for bits in LEVELS if lwe.q <= 1 << ceiling_bits(lwe.N, bits, year)]
        return max(met, default=0) if lwe.Delta >= STANDARD_DELTA else 0

    return Security(level(2018), level(2024), estimate_bits(lwe))


def is_insecure(lwe: LweParameters) -> bool:
    return not rate(lwe).level_2018


def estimate_bits(lwe: LweParameters) -> int:
    """The cost 0.292·b + 16.4 + log₂(8d) of the primal uSVP attack. It knows no other attack."""
    if lwe.Delta < 1:
        return 0  # every error is zero, and the key follows by linear algebra
    N, log_q = lwe.N, math.log(lwe.q)
    log_sigma = math.log(lwe.Delta / CUT_IN_SIGMAS)
    log_key_scale = max(0.0, log_sigma - 0.5 * math.log(2 / 3))
    b = np.arange(40, max(2 * N, 41))
    log_delta = np.log((np.pi * b) ** (1 / b) * b / (2 * np.pi * math.e)) / (2 * (b - 1))
    deficit = max((N + 1) * log_q - N * log_key_scale, 1.0)
    d = np.maximum(np.sqrt(deficit / log_delta), np.maximum(b, N + 2))
    succeeds = log_sigma + 0.5 * np.log(b) <= (2 * b - d) * log_delta + log_q - deficit / d
    best = int(succeeds.argmax()) if succeeds.any() else -1
    brute_force = N * math.log2(3) / 2  # meeting in the middle, which wins for a tiny N
    return int(min(0.292 * b[best] + 16.4 + math.log2(8 * d[best]), brute_force))
