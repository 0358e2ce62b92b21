"""LWE with a ternary key: the masking term of Enc, and Dec′."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from encobs.crypto.kernels.layout import LIMB_BITS
from encobs.crypto.limbs import dot_ternary, padded, to_integers
from encobs.crypto.sampling import Randomness, SeedExpander
from encobs.crypto.zq import centred
from encobs.numeric.arrays import Floats, Integers


@dataclass(frozen=True)
class LweParameters:
    N: int
    Delta: Fraction
    q: int


@dataclass(frozen=True)
class Ciphertext:
    """An h × (N + 2) ciphertext, unreduced. Its N middle columns come in runs of rows, each as
    limbs and the bits between them."""

    first: Integers
    middle: tuple[tuple[np.ndarray, int], ...]
    N: int
    last: Integers

    def to_matrix(self, q: int) -> Integers:
        middle = np.vstack([to_integers(limbs, radix)[:, : self.N] for limbs, radix in self.middle])
        return centred(np.column_stack([self.first, middle, self.last]), q)


def _padded_key(entries: Floats) -> np.ndarray:
    return np.pad(entries.astype(np.int32), (0, padded(len(entries)) - len(entries)))


class SecretKey:
    def __init__(self, lwe: LweParameters, randomness: Randomness) -> None:
        self.lwe = lwe
        self._sk = _padded_key(randomness.ternary(lwe.N))

    def __reduce__(self) -> str:
        raise TypeError("a secret key is never serialised")

    def export(self) -> str:
        """A digit an entry, for a key file alone."""
        return "".join(str(int(entry) + 1) for entry in self._sk[: self.lwe.N])

    @classmethod
    def restore(cls, lwe: LweParameters, digits: str) -> "SecretKey":
        if len(digits) != lwe.N or not set(digits) <= set("012"):
            raise ValueError("the key is damaged")
        key = cls.__new__(cls)
        key.lwe, key._sk = lwe, _padded_key(np.array(list(map(int, digits))) - 1.0)
        return key

    def times(self, A: np.ndarray) -> Integers:
        """A·sk for an expanded seed."""
        return dot_ternary(A, LIMB_BITS, self._sk)

    def decrypt(self, c: Ciphertext) -> Integers:
        """Dec′(c) = c·[1; −sk; 1], unreduced."""
        products = [dot_ternary(limbs, radix, self._sk) for limbs, radix in c.middle]
        return c.first - np.concatenate(products) + c.last


class Masker:
    """Draws what Enc needs for messages of one length: the seed of A, and b = A·sk + e."""

    def __init__(self, key: SecretKey, rows: int, randomness: Randomness) -> None:
        self._key, self._rows, self._randomness = key, rows, randomness
        self._expand = SeedExpander(rows, key.lwe.N, key.lwe.q)

    def draw(self) -> tuple[bytes, Integers]:
        seed = self._randomness.seed()
        e = self._randomness.gaussian(self._rows, self._key.lwe.Delta)
        return seed, self._key.times(self._expand(seed)) + e
