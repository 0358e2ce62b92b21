"""The N middle columns of the encrypted state, which all n_r observers share."""

import numpy as np

from encobs.crypto import kernels
from encobs.crypto.kernels.layout import LIMB_BITS, dealt, require_planes
from encobs.crypto.limbs import aligned_zeros, limb_count, padded, to_digits
from encobs.numeric.arrays import Integers
from encobs.numeric.shift import Shift

_GAP = 48  # words between a ring's planes, or they would compete for the same lines of the cache


def _planes(places: int, radix: int, q: int) -> int:
    return LIMB_BITS // radix * (limb_count(q) - 1) + places


class _Block:
    """Row r becomes the row `carried[r]`, if that is not −1, plus Σ_c digits[:, r, c]·source c."""

    def __init__(
        self, digits: np.ndarray, radix: int, carried: np.ndarray, q: int, columns: int
    ) -> None:
        places, height, sources = digits.shape
        self.radix, stride, count = radix, LIMB_BITS // radix, _planes(places, radix, q)
        self.limbs = aligned_zeros((count, height, columns), np.int64)
        self.middle: tuple[tuple[np.ndarray, int], ...] = ((self.limbs, self.radix),)
        rows, terms, first = [], [], 0
        for plane in range(count):
            limbs = np.arange(limb_count(q))
            limbs = limbs[(plane >= stride * limbs) & (plane - stride * limbs < places)]
            # From the last row up, so that a row is carried before it is overwritten.
            met = digits[plane - stride * limbs, ::-1].transpose(1, 0, 2)
            row, limb, column = met.nonzero()
            terms.append(np.column_stack([met[row, limb, column], limbs[limb] * sources + column]))
            ends = first + np.searchsorted(row, np.arange(height + 1))
            targets = plane * height + np.arange(height)
            before = np.where(carried < 0, -1, plane * height + carried)
            rows.append(np.column_stack([targets[::-1], before[::-1], ends[:-1], ends[1:]]))
            first = ends[-1]
        self._rows = np.vstack(rows).astype(np.int64)
        self._terms = np.vstack(terms).astype(np.int32)
        self._arguments = (
            *(self.limbs.ctypes.data, columns),
            *(self._rows.ctypes.data, len(self._rows), self._terms.ctypes.data),
        )

    def _combine(self, addresses: np.ndarray) -> None:
        """`addresses` has those of the sources' planes: [limb, source]."""
        kernels.loops().combine()(*self._arguments, addresses.ctypes.data)


class StateBlock(_Block):
    """Z⁺ = F̄Z + ḠA in place. F̄ is nilpotent, so Z is a sum of at most l_max products, and never
    needs reducing."""

    def __init__(self, F: Shift, G: Integers, q: int, A_ini: np.ndarray) -> None:
        count, _, columns = A_ini.shape
        carried = np.where(F.depth > 0, np.arange(F.l) - 1, -1)
        super().__init__(*to_digits(G, F.l_max), carried, q, columns)
        self.limbs[:: LIMB_BITS // self.radix][:count] = dealt(A_ini)
        self._shape = count, G.shape[1], columns
        self._offsets = 4 * columns * np.arange(count * G.shape[1], dtype=np.uintp)

    @staticmethod
    def size(F: Shift, G: Integers, q: int, N: int) -> int:
        """In bytes."""
        digits, radix = to_digits(G, F.l_max)
        return 8 * _planes(len(digits), radix, q) * F.l * padded(N)

    def advance(self, A: np.ndarray) -> None:
        require_planes(A, self._shape, np.int32)
        self._combine(self._offsets + A.ctypes.data)


def _window_digits(F: Shift, P: Integers) -> tuple[np.ndarray, int]:
    """[digit, row, lag, input], without the oldest lags if P does not reach them."""
    digits, radix = to_digits(P, 1)
    by_lag = digits.reshape(*digits.shape[:2], len(F.sizes), F.l_max).swapaxes(2, 3)
    return by_lag[:, :, : 1 + np.flatnonzero(by_lag.any(axis=(0, 1, 3))).max(initial=0)], radix


class NewestBlock:
    """For a state of which only the newest inputs are wanted."""

    def __init__(self, F: Shift, A_ini: np.ndarray) -> None:
        self.advance(np.ascontiguousarray(A_ini[:, F.heads]))

    def advance(self, A: np.ndarray) -> None:
        self.middle: tuple[tuple[np.ndarray, int], ...] = ((A, LIMB_BITS),)


class WindowBlock(_Block):
    """For a state that only delays its inputs. It keeps the latest matrices A in a ring, and
    `middle` has the rows of P·Z, then the newest A."""

    def __init__(self, F: Shift, P: Integers, q: int, A_ini: np.ndarray) -> None:
        count, _, columns = A_ini.shape
        digits, radix = _window_digits(F, P)
        places, rows, lags, inputs = digits.shape
        super().__init__(digits.reshape(places, rows, -1), radix, np.full(rows, -1), q, columns)
        ring = aligned_zeros((count, lags, inputs, columns + _GAP), np.int32)
        self._ring, self._newest = ring[..., :columns], 0
        self._ring[:] = A_ini.reshape(count, inputs, F.l_max, columns).swapaxes(1, 2)[:, :lags]
        planes = np.arange(count * lags * inputs, dtype=np.uintp).reshape(count, lags, inputs)
        addresses = ring.ctypes.data + ring.strides[2] * planes
        self._turns = [np.roll(addresses, -turn, axis=1) for turn in range(lags)]
        self._combine(addresses)
        self.middle += ((self._ring[:, 0].copy(), LIMB_BITS),)

    @staticmethod
    def size(F: Shift, P: Integers, q: int, N: int) -> int:
        """In bytes."""
        digits, radix = _window_digits(F, P)
        places, rows, lags, inputs = digits.shape
        ring = 4 * limb_count(q) * lags * inputs * (padded(N) + _GAP)
        return ring + 8 * _planes(places, radix, q) * rows * padded(N)

    def advance(self, A: np.ndarray) -> None:
        self._newest = (self._newest - 1) % len(self._turns)
        self._ring[:, self._newest] = A
        self._combine(self._turns[self._newest])
        self.middle = self.middle[0], (A, LIMB_BITS)
