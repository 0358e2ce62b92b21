"""The N middle columns of an encrypted state that only delays its inputs, and of an output."""

import numpy as np

from encobs.arrays import Floats, Integers
from encobs.crypto.block import digits_for_decryption
from encobs.crypto.limbs import EXACT_BITS, LIMB_BITS, limb_count
from encobs.shift import Shift


def _digits_by_lag(P: Integers, F: Shift, N: int, q: int) -> Floats:
    """[digit, row, lag, input], without the oldest lags if P does not reach them."""
    digits = digits_for_decryption(P, 1, N, q)
    by_lag = digits.reshape(*digits.shape[:2], len(F.sizes), F.l_max).swapaxes(2, 3)
    return by_lag[:, :, : 1 + np.flatnonzero(by_lag.any(axis=(0, 1, 3))).max(initial=0)]


def window_bytes(P: Integers, F: Shift, N: int, q: int) -> int:
    places, rows, lags, inputs = _digits_by_lag(P, F, N, q).shape
    count = limb_count(q)
    return 8 * N * ((lags * inputs + rows) * count + (rows + inputs) * (count + places - 1))


class WindowBlock:
    """Keeps the latest matrices A in a ring. `limbs` has the rows of P·Z, then the newest A."""

    def __init__(self, F: Shift, P: Integers, q: int, A_ini: np.ndarray) -> None:
        count, _, N = A_ini.shape
        self._digits = _digits_by_lag(P, F, N, q)
        places, rows, lags, inputs = self._digits.shape
        self.bound = (1 + int(np.abs(self._digits).sum(axis=(0, 2, 3)).max())) << LIMB_BITS
        assert self.bound <= 1 << EXACT_BITS
        by_lag = A_ini.reshape(count, inputs, F.l_max, N).transpose(2, 1, 0, 3)
        self._ring = np.array(by_lag[:lags], dtype=np.float64, order="C")
        self._newest = 0
        self._product = np.empty((rows, count * N))
        self._rows = np.zeros((rows + inputs, count + places - 1, N))
        self.limbs = self._rows.transpose(1, 0, 2)
        self.order = np.arange(rows + inputs)
        self._evaluate()

    def advance(self, A: np.ndarray) -> None:
        self._newest = (self._newest - 1) % len(self._ring)
        self._ring[self._newest] = A.transpose(1, 0, 2)
        self._evaluate()

    def _evaluate(self) -> None:
        lags, inputs, count, N = self._ring.shape
        output, newest = np.split(self._rows, [len(self._product)])
        output[:] = 0
        for place, digit in enumerate(np.roll(self._digits, self._newest, axis=2)):
            np.matmul(
                digit.reshape(len(output), -1),
                self._ring.reshape(lags * inputs, -1),
                out=self._product,
            )
            output[:, place : place + count] += self._product.reshape(-1, count, N)
        newest[:, :count] = self._ring[self._newest]
