"""The l × N block of the encrypted state, which all n_r observers share."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dgemm

from encobs.arrays import Floats, Integers
from encobs.crypto.limbs import EXACT_BITS, LIMB_BITS, limb_count, to_digits
from encobs.crypto.zq import centred
from encobs.shift import Shift

# Decryption adds N entries in at most this many exact stretches.
_DECRYPTION_STRETCHES = 16
# A sensor's rows of Ḡ use only u and its own y, so large observers multiply in bands.
_BAND_ROWS = 24


@dataclass(frozen=True)
class _Band:
    rows: slice
    columns: np.ndarray
    scratch: Floats


def _digits_of(G: Integers, F: Shift, N: int, q: int) -> Floats:
    spare_bits = (max(N // _DECRYPTION_STRETCHES, 1)).bit_length()
    return to_digits(centred(G, q), terms=F.l_max, spare_bits=spare_bits)


def block_bytes(G: Integers, F: Shift, N: int, q: int) -> int:
    return 8 * (limb_count(q) + len(_digits_of(G, F, N, q)) - 1) * F.l * N


class StateBlock:
    """Z⁺ = F̄Z + ḠA in place, on limbs.

    F̄ is nilpotent, so Z is a sum of at most l_max products and never needs reducing. No row
    moves: each sensor's rows are a ring, and `order` says where each row of Z lies now.
    """

    def __init__(self, F: Shift, G: Integers, q: int, A_ini: np.ndarray) -> None:
        self._count, _, N = A_ini.shape
        digits = _digits_of(G, F, N, q)
        self._digits = len(digits)
        # A row for each row of Ḡ, highest digit first, to meet consecutive limbs of A.
        self._G = digits[::-1].transpose(1, 0, 2)
        self.limbs = np.zeros((self._count + self._digits - 1, F.l, N))
        self.limbs[: self._count] = A_ini
        row_sums = np.abs(digits).sum(axis=(0, 2))
        self.bound = (1 + max(int(row_sums[rows].sum()) for rows in F.blocks)) << LIMB_BITS
        assert self.bound <= 1 << EXACT_BITS
        self.order = np.arange(F.l)
        self._heads = F.heads
        self._turn = np.concatenate([np.roll(self.order[rows], 1) for rows in F.blocks])
        self._bands = self._make_bands(F, N)

    def _make_bands(self, F: Shift, N: int) -> list[_Band]:
        spans: list[slice] = []
        for rows in F.blocks:
            if spans and (rows.stop <= spans[-1].start + _BAND_ROWS and self._digits == 1):
                spans[-1] = slice(spans[-1].start, rows.stop)
            else:
                spans.append(rows)
        used = [np.flatnonzero(self._G[rows].any(axis=(0, 1))) for rows in spans]
        scratch = np.empty(self._count * max(map(len, used)) * N)
        return [
            _Band(rows, columns, scratch[: self._count * columns.size * N].reshape(-1, N))
            for rows, columns in zip(spans, used, strict=True)
            if columns.size
        ]

    def advance(self, A: np.ndarray) -> None:
        self.order = self.order[self._turn]
        G = np.empty_like(self._G)
        G[self.order] = self._G
        dropped = self.order[self._heads]
        for row in dropped.tolist():
            self.limbs[:, row] = 0
        for band in self._bands:
            self._add_product(band, G[band.rows][:, :, band.columns], A)

    def _add_product(self, band: _Band, G: Floats, A: np.ndarray) -> None:
        width = band.columns.size
        A = A if width == A.shape[1] else A[:, band.columns]
        for place, plane in enumerate(self.limbs[:, band.rows]):
            low, high = max(0, place - self._digits + 1), min(place + 1, self._count)
            if place < self._count:
                band.scratch[place * width : high * width] = A[place]
            first = low - place + self._digits - 1
            digits = G[:, first : first + high - low].reshape(len(G), -1)
            # Transposed views are in Fortran order, so BLAS adds into the state with no copy.
            limbs = band.scratch[low * width : high * width]
            dgemm(1.0, limbs.T, digits.T, 1.0, plane.T, overwrite_c=True)
