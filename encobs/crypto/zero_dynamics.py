"""Zero-dynamics over Z_q: the corrections that steer each residue channel's masking term.

For channel j with row h, let w be the last column of its encrypted state, and β the masking term
of the uncorrected first column. The channel's mask is then h(β − w). F̄ is nilpotent, so the
values hF̄^d·w for d < l_max are all that a channel must remember: a scalar filter stands in for
the paper's normal form, and gives the same corrections.
"""

from collections import deque
from collections.abc import Callable
from itertools import accumulate

import numpy as np

from encobs.arrays import Integers, integer_zeros
from encobs.crypto.limbs import IntegerMatrix
from encobs.crypto.zq import inverse, right_inverse
from encobs.shift import Shift

# τ: the mask wanted on some channels, each at its own step.
Target = Callable[[np.ndarray, np.ndarray], Integers]


def zero_target(channels: np.ndarray, steps: np.ndarray) -> Integers:
    return integer_zeros(len(channels))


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


class LastColumns:
    """The last columns w of all n_r encrypted states, as the corrections drive them."""

    def __init__(self, channels: Channels, b_tilde_ini: Integers) -> None:
        self._channels = channels
        F, H = channels.F, channels.H.entries
        self.outputs = integer_zeros(F.l_max + 1, channels.count)  # hF̄^d·w
        self._initial = []
        by_channel = np.split(b_tilde_ini, np.cumsum(channels.T2_rows)[:-1])
        for j, ((rows, V2), b_tilde) in enumerate(zip(channels.V2, by_channel, strict=True)):
            w = V2 @ b_tilde % channels.q
            self._initial.append(w)
            for row, value in zip(rows, w, strict=True):
                below = H[j, row : F.blocks[F.sensor_of_row[row]].stop]
                self.outputs[: len(below), j] += below * value
        self._inputs: deque[Integers] = deque(maxlen=F.l_max)

    def advance(self, b_tilde_v: Integers) -> None:
        """w⁺ = F̄w + ḠΣ†b̃_v."""
        channels = self._channels
        scaled = b_tilde_v * channels.sigma_inverse % channels.q
        self.outputs[:-1] = self.outputs[1:] + channels.markov * scaled
        self._inputs.appendleft(scaled)

    def column(self, j: int) -> Integers:
        """w for one channel: its recent inputs, and what is left of its start."""
        channels, inputs = self._channels, [scaled[j] for scaled in self._inputs]
        impulse = channels.impulse_response(int(channels.input[j]))
        w = impulse[:, : len(inputs)] @ np.array(inputs, dtype=object)
        if len(inputs) == channels.F.l_max:
            return w
        start = integer_zeros(channels.F.l)
        start[channels.V2[j][0]] = self._initial[j]
        for _ in inputs:
            start = channels.F @ start
        return w + start


class Corrector:
    """Computes b̃_ini and each b̃_v(t), so that every channel's mask equals its target."""

    def __init__(self, channels: Channels, b_ini: Integers, target: Target = zero_target) -> None:
        self._channels, self._target = channels, target
        self._leading = IntegerMatrix(channels.leading_rows(), channels.q)
        self._beta = b_ini
        self._step = 0
        self.b_tilde_ini = self._initial_correction(b_ini)
        self._last = LastColumns(channels, self.b_tilde_ini)

    def _initial_correction(self, b: Integers) -> Integers:
        """b̃_ini = T₂b_ini − [τ(0); …; τ(ν−1)], channel after channel."""
        channels = self._channels
        table = integer_zeros(channels.count, channels.F.l_max)
        for d in range(channels.T2_rows.max(initial=0)):
            deep = np.flatnonzero(channels.T2_rows > d)
            table[deep, d] = (channels.H @ b)[deep] - self._target(deep, np.full(deep.size, d))
            b = channels.F @ b
        return table[np.arange(channels.F.l_max) < channels.T2_rows[:, None]] % channels.q

    def correct(self, b_v: Integers) -> Integers:
        """b̃_v(t) = hF̄^ν(β − w) + Σb_v − τ(t+ν), where hF̄^ν·β + Σb_v = hF̄^(ν−1)·β⁺."""
        channels = self._channels
        driven = channels.driven
        nu = channels.nu[driven]
        self._beta = channels.F @ self._beta + channels.G @ b_v
        b_tilde_v = integer_zeros(channels.count)
        b_tilde_v[driven] = (
            self._leading @ self._beta
            - self._last.outputs[nu, driven]
            - self._target(driven, self._step + nu)
        ) % channels.q
        self._last.advance(b_tilde_v)
        self._step += 1
        return b_tilde_v
