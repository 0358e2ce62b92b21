"""LWE with a ternary key: the masking term of Enc, and Dec′."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from encobs.arrays import Floats, Integers
from encobs.crypto.limbs import LIMB_BITS, dot_ternary, to_integers
from encobs.crypto.sampling import Randomness, SeedExpander
from encobs.crypto.zq import centred


@dataclass(frozen=True)
class LweParameters:
    N: int
    Delta: Fraction
    q: int


@dataclass(frozen=True)
class Ciphertext:
    """An h × (N + 2) ciphertext, unreduced.

    Its N middle columns are limbs within ±`bound`, and their row i lies at `order[i]`.
    """

    first: Integers
    middle: Floats
    order: np.ndarray
    bound: int
    last: Integers

    def to_matrix(self, q: int) -> Integers:
        middle = to_integers(self.middle)[self.order]
        return centred(np.column_stack([self.first, middle, self.last]), q)


class SecretKey:
    def __init__(self, lwe: LweParameters, randomness: Randomness) -> None:
        self.lwe = lwe
        self._sk = randomness.ternary(lwe.N)

    def __reduce__(self) -> str:
        raise TypeError("a secret key is never serialised")

    def export(self) -> str:
        """A digit an entry, for a key file alone."""
        return "".join(str(int(entry) + 1) for entry in self._sk)

    @classmethod
    def restore(cls, lwe: LweParameters, digits: str) -> "SecretKey":
        if len(digits) != lwe.N or not set(digits) <= set("012"):
            raise ValueError("the key is damaged")
        key = cls.__new__(cls)
        key.lwe, key._sk = lwe, np.array(list(map(int, digits))) - 1.0
        return key

    def times(self, A: np.ndarray) -> Integers:
        """A·sk for an expanded seed. One limb at a time stays in the processor's cache."""
        assert self.lwe.N << LIMB_BITS < 1 << 53
        return to_integers(np.array([limb.astype(np.float64) @ self._sk for limb in A]))

    def decrypt(self, c: Ciphertext) -> Integers:
        """Dec′(c) = c·[1; −sk; 1], unreduced."""
        return c.first - dot_ternary(c.middle, c.bound, self._sk)[c.order] + c.last


class Masker:
    """Draws what Enc needs for messages of one length: the seed of A, and b = A·sk + e."""

    def __init__(self, key: SecretKey, rows: int, randomness: Randomness) -> None:
        self._key, self._rows, self._randomness = key, rows, randomness
        self._expand = SeedExpander(rows, key.lwe.N, key.lwe.q)

    def draw(self) -> tuple[bytes, Integers]:
        seed = self._randomness.seed()
        e = self._randomness.gaussian(self._rows, self._key.lwe.Delta)
        return seed, self._key.times(self._expand(seed)) + e
