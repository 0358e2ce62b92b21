"""The l × N block of the encrypted state, which all n_r observers share."""

import numpy as np
from scipy.linalg.blas import dgemm

from encobs.arrays import Floats, Integers
from encobs.crypto.limbs import EXACT_BITS, LIMB_BITS, limb_count, to_digits
from encobs.crypto.zq import centred
from encobs.shift import Shift

# Decryption is fastest if it can add N entries in this many exact stretches.
_DECRYPTION_STRETCHES = 16
# Rows a power of two apart compete for the same lines of the processor's cache.
_PADDING = 8


def digits_for_decryption(matrix: Integers, terms: int, N: int, q: int) -> Floats:
    spare_bits = (max(N // _DECRYPTION_STRETCHES, 1)).bit_length()
    return to_digits(centred(matrix, q), terms, spare_bits)


def _columns_used(digits: Floats, F: Shift) -> list[list[int]]:
    """A sensor's rows of Ḡ meet only u and its own y."""
    return [np.flatnonzero(digits[:, rows].any(axis=(0, 1))).tolist() for rows in F.blocks]


def block_bytes(G: Integers, F: Shift, N: int, q: int) -> int:
    digits = digits_for_decryption(G, F.l_max, N, q)
    rows = F.l + len(digits) * max(map(len, _columns_used(digits, F)))
    return 8 * rows * (limb_count(q) + len(digits) - 1) * (N + _PADDING)


class StateBlock:
    """Z⁺ = F̄Z + ḠA in place, on limbs: one BLAS call a sensor.

    F̄ is nilpotent, so Z is a sum of at most l_max products and never needs reducing. No row
    moves: each sensor's rows are a ring, and `order` says where each row of Z lies now.
    """

    def __init__(self, F: Shift, G: Integers, q: int, A_ini: np.ndarray) -> None:
        count, _, N = A_ini.shape
        digits = digits_for_decryption(G, F.l_max, N, q)
        row_sums = np.abs(digits).sum(axis=(0, 2))
        self.bound = (1 + max(int(row_sums[rows].sum()) for rows in F.blocks)) << LIMB_BITS
        assert self.bound <= 1 << EXACT_BITS
        shape = count + len(digits) - 1, N + _PADDING
        rows = np.zeros((F.l, *shape))
        self.limbs = rows[:, :, :N].transpose(1, 0, 2)
        self.limbs[:count] = A_ini
        self._rows = rows.reshape(F.l, -1)
        self.order = np.arange(F.l)
        self._turn = np.concatenate([np.roll(self.order[block], 1) for block in F.blocks])
        self._step = 0
        used = _columns_used(digits, F)
        # The rows of A that one sensor needs, once for each digit, moved up by that digit's place.
        self._operand = np.zeros((max(map(len, used)), len(digits), *shape))
        self._slots = [
            [slot[place, place : place + count, :N] for place in range(len(digits))]
            for slot in self._operand
        ]
        self._sensors = [
            (block, columns, _two_turns(digits[:, block][:, :, columns]))
            for block, columns in zip(F.blocks, used, strict=True)
            if block.stop > block.start
        ]

    @property
    def nbytes(self) -> int:
        return self._rows.nbytes + self._operand.nbytes

    def advance(self, A: np.ndarray) -> None:
        self.order = self.order[self._turn]
        self._step += 1
        operand = self._operand.reshape(-1, self._rows.shape[1])
        loaded = [-1] * len(self._slots)
        for block, columns, G in self._sensors:
            ring = self._rows[block]
            turned = self._step % len(ring)
            ring[-turned] = 0  # the row that F̄ drops is the new first row
            for slot, column in enumerate(columns):
                if loaded[slot] != column:
                    loaded[slot] = column
                    for target in self._slots[slot]:
                        target[...] = A[:, column]
            if columns:
                # Transposed views are in Fortran order, so BLAS adds into the state with no copy.
                gains = G[turned : turned + len(ring)]
                dgemm(1.0, operand[: G.shape[1]].T, gains.T, 1.0, ring.T, overwrite_c=True)


def _two_turns(digits: Floats) -> Floats:
    """A sensor's rows of Ḡ twice over, so that any turn of its ring is a slice."""
    by_row = digits.transpose(1, 2, 0).reshape(digits.shape[1], -1)
    return np.vstack([by_row, by_row])
