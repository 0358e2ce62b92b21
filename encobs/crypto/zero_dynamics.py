"""Zero-dynamics over Z_q: what it takes to steer each residue channel's masking term.

For channel j with row h, let w be the last column of its encrypted state, and β the masking term
of the uncorrected first column. The channel's mask is then h(β − w). F̄ is nilpotent, so the
values hF̄^d·w for d < l_max are all that a channel must remember: a scalar filter stands in for
the paper's normal form, and gives the same corrections.
"""

from itertools import accumulate

import numpy as np

from encobs.crypto.wide import IntegerMatrix
from encobs.crypto.zq import inverse, right_inverse
from encobs.numeric.arrays import Integers, integer_zeros
from encobs.numeric.shift import Shift


class Channels:
    """What the zero-dynamics need of (F̄, Ḡ, H̄), for every row of H̄. All of it is public."""

    def __init__(self, F: Shift, G: IntegerMatrix, H: IntegerMatrix, q: int) -> None:
        self.F, self.G, self.H, self.q = F, G, H, q
        self.count = len(H.entries)
        self.nu = np.zeros(self.count, dtype=int)  # 0 where there is no relative degree
        self.input = np.zeros(self.count, dtype=int)  # the i of Σ† = e_i/Σ_i
        self.markov = integer_zeros(F.l_max, self.count)  # hF̄^d·Ḡe_i
        self.sigma_inverse = integer_zeros(self.count)
        powers = accumulate(range(F.l_max - 1), lambda FG, _: F @ FG, initial=G.entries)
        self._powers = np.array(list(powers), dtype=object)
        nonzero = H.entries % q != 0
        self._find_relative_degrees(np.flatnonzero(nonzero.any(axis=1)))
        self.driven = np.flatnonzero(self.nu)
        # T₂ has ν rows; where no input reaches a channel, it has every non-zero hF̄^d.
        reach = np.where(nonzero, F.depth + 1, 0).max(axis=1)
        self.T2_rows = np.where(self.nu > 0, self.nu, reach)
        self.V2 = [self._V2(j, nonzero[j]) for j in range(self.count)]

    def _find_relative_degrees(self, pending: np.ndarray) -> None:
        for d, FG in enumerate(self._powers):
            for i in np.flatnonzero((FG != 0).any(axis=0)).tolist():
                if not pending.size:
                    return
                sigma = (self.H @ FG[:, i])[pending] % self.q
                found, pending = pending[sigma != 0], pending[sigma == 0]
                if found.size:
                    self.nu[found], self.input[found] = d + 1, i
                    self.sigma_inverse[found] = [inverse(s, self.q) for s in sigma[sigma != 0]]
                    self.markov[:, found] = (self.H @ self.impulse_response(i))[found].T

    def impulse_response(self, i: int) -> Integers:
        """F̄^d·Ḡe_i, a column for each d < l_max."""
        return self._powers[:, :, i].T

    def _V2(self, j: int, nonzero: np.ndarray) -> tuple[list[int], Integers]:
        h, rows = self.H.entries[j], self.T2_rows[j]
        if rows == 0:
            return [], integer_zeros(0, 0)
        if rows == 1:
            pivot = int(nonzero.argmax())
            return [pivot], np.array([[inverse(h[pivot], self.q)]], dtype=object)
        T2 = [h]
        for _ in range(rows - 1):
            T2.append(self.F.after(T2[-1]))
        return right_inverse(np.array(T2), self.q)

    def leading_rows(self) -> Integers:
        """hF̄^(ν−1), the row through which an input first shows, for each driven channel."""
        rows = self.H.entries[self.driven]
        for d in range(1, self.F.l_max):
            later = self.nu[self.driven] > d
            rows[later] = self.F.after(rows[later])
        return rows
