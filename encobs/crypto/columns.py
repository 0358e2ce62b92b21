"""The outer columns of all n_r encrypted states, and the corrections that drive the last ones.

Both sides step the same recurrence: a column z⁺ = F̄z + Ḡv, and each channel's scalar filter.
"""

from collections.abc import Callable

import numpy as np

from encobs.common.caching import cached_property
from encobs.crypto.wide import Program, Registers, Residues, Rows, lay_out, numbers
from encobs.crypto.zero_dynamics import Channels
from encobs.crypto.zq import centred
from encobs.numeric.arrays import Integers, integer_zeros

# τ: the mask wanted on some channels, each at its own step.
Target = Callable[[np.ndarray, np.ndarray], Integers]


def _beside(
    rows: Integers, sources: np.ndarray, *more: tuple[int | Integers, np.ndarray]
) -> tuple[Integers, np.ndarray]:
    """Factors and sources: `rows` on sources that they share, then more terms of each row's own."""
    factors = [rows, *(np.broadcast_to(np.array(factor, object), len(rows)) for factor, _ in more)]
    shared = np.broadcast_to(sources, rows.shape)
    return np.column_stack(factors), np.column_stack([shared, *(own for _, own in more)])


class Recurrence:
    """Its registers and programs. All of it is public."""

    def __init__(self, channels: Channels, output: Integers | None = None) -> None:
        """`output` maps a column to the rows that the key holder gets, unless it gets all."""
        self.output, sent = output, 0 if output is None else len(output)
        self.channels, count, (l, inputs) = channels, channels.count, channels.G.entries.shape
        runs = lay_out(inputs, l, *[count] * 4, l, l, 2 * sent, (channels.F.l_max + 1) * count)
        self.v, self.z, self.b_tilde, self.tau, self.scaled, self.residue = runs[:6]
        self.first, self.w, self.sent, self.outputs = runs[6:]
        self._outputs = numbers(self.outputs).reshape(-1, count)  # hF̄^d·w, then zeros

    def program(self, *parts: Rows) -> Program:
        return Program(self.channels.q, self.outputs.stop, parts)

    def _shifted(self, column: slice, gains: Integers, inputs: np.ndarray) -> Rows:
        """z⁺ = F̄z + gains·inputs. From the last row up, so that each moves before it is lost."""
        z, moves = numbers(column), (self.channels.F.depth > 0).astype(int)
        factors, sources = _beside(gains, inputs, (moves, z - 1))
        return Rows(z[::-1], factors[::-1], sources[::-1])

    def outer_columns(self, j: int) -> tuple[Rows, list[Rows]]:
        """The step of channel j's w, and the rows that give the key holder z − w and w."""
        gains = self.channels.G.entries[:, [self.channels.input[j]]]
        z, w, first = numbers(self.z), numbers(self.w), numbers(self.first)
        parts = [Rows(first, np.tile([1, -1], (len(z), 1)).astype(object), np.column_stack([z, w]))]
        if self.output is not None:
            halves = np.split(numbers(self.sent), 2)
            parts += [Rows(halves[0], self.output, first), Rows(halves[1], self.output, w)]
        return self._shifted(self.w, gains, numbers(self.scaled)[[j]]), parts

    def _filters(self) -> tuple[Rows, Rows]:
        """w⁺ = F̄w + ḠΣ†b̃_v, as each channel sees it."""
        channels, scaled, outputs = self.channels, numbers(self.scaled), self._outputs
        gains = centred(channels.markov, channels.q).reshape(-1, 1)
        inputs = np.tile(scaled, len(outputs) - 1)[:, None]
        return (
            Rows(scaled, channels.sigma_inverse[:, None], numbers(self.b_tilde)[:, None]),
            Rows(outputs[:-1].ravel(), *_beside(gains, inputs, (1, outputs[1:].ravel()))),
        )

    @cached_property
    def correcting(self) -> Program:
        """b̃_v(t) = hF̄^ν(β − w) + Σb_v − τ(t+ν), where hF̄^ν·β + Σb_v = hF̄^(ν−1)·β⁺."""
        channels, driven = self.channels, self.channels.driven
        ahead, tau = self._outputs[channels.nu[driven], driven], numbers(self.tau)[: len(driven)]
        terms = _beside(channels.leading_rows(), numbers(self.z), (-1, ahead), (-1, tau))
        return self.program(
            self._shifted(self.z, self.channels.G.entries, numbers(self.v)),
            Rows(numbers(self.b_tilde)[driven], *terms),
            *self._filters(),
        )

    @cached_property
    def following(self) -> Program:
        return self.program(
            self._shifted(self.z, self.channels.G.entries, numbers(self.v)), *self._filters()
        )

    @cached_property
    def disclosing(self) -> Program:
        """r₁ = H̄z − hw."""
        terms = _beside(self.channels.H.entries, numbers(self.z), (-1, self._outputs[0]))
        return self.program(Rows(numbers(self.residue), *terms))

    def start(self, z: Integers, b_tilde_ini: Integers, channel: int = 0) -> Registers:
        """Each channel's w(0) is V₂b̃_ini."""
        channels, registers = self.channels, Registers(self.channels.q, self.outputs.stop)
        F, H, outputs = channels.F, channels.H.entries, integer_zeros(*self._outputs.shape)
        by_channel = np.split(b_tilde_ini, np.cumsum(channels.T2_rows)[:-1])
        for j, ((rows, V2), b_tilde) in enumerate(zip(channels.V2, by_channel, strict=True)):
            w = V2 @ b_tilde % channels.q
            for row, value in zip(rows, w, strict=True):
                below = H[j, row : F.blocks[F.sensor_of_row[row]].stop]
                outputs[: len(below), j] += below * value
                if j == channel:
                    registers.put(self.w.start + row, np.array([value], object))
        registers.put(self.z.start, z)
        registers.put(self.outputs.start, outputs.ravel())
        return registers


class Columns:
    """What the network side keeps: enough for every channel's residue, and for the outer columns of
    one `channel`."""

    def __init__(
        self,
        recurrence: Recurrence,
        first: Integers,
        b_tilde_ini: Integers,
        scale: int,
        channel: int,
    ) -> None:
        self._recurrence, residue = recurrence, numbers(recurrence.residue)
        self._registers = recurrence.start(first, b_tilde_ini, channel)
        factors = np.full((len(residue), 1), scale, object)
        self._scaling = recurrence.program(Rows(residue, factors, residue[:, None]))
        step, sending = recurrence.outer_columns(channel)
        self._last, self._sending = recurrence.program(step), recurrence.program(*sending)

    def advance(self, first: Integers, b_tilde_v: Integers | Residues) -> None:
        recurrence, registers = self._recurrence, self._registers
        registers.put(recurrence.v.start, first)
        registers.put(recurrence.b_tilde.start, b_tilde_v)
        recurrence.following.run(registers)
        self._last.run(registers)

    def residue(self, is_scaled: bool) -> Integers:
        """r₁, or `scale` times it, centred."""
        self._recurrence.disclosing.run(self._registers)
        if is_scaled:
            self._scaling.run(self._registers)
        return self._registers[self._recurrence.residue]

    def sent(self) -> tuple[Integers, Integers]:
        """The first and the last column of the key holder's rows."""
        recurrence = self._recurrence
        self._sending.run(self._registers)
        whole = slice(recurrence.first.start, recurrence.w.stop)
        both = self._registers[whole if recurrence.output is None else recurrence.sent]
        return both[: len(both) // 2], both[len(both) // 2 :]


class Corrector:
    """Computes b̃_ini and each b̃_v(t), so that every channel's mask equals its target, or zero."""

    def __init__(
        self, recurrence: Recurrence, b_ini: Integers, target: Target | None = None
    ) -> None:
        self._recurrence, self._channels, self._target = recurrence, recurrence.channels, target
        self._ahead = self._channels.nu[self._channels.driven]  # t + ν
        self.b_tilde_ini = self._initial_correction(b_ini)
        self._registers = recurrence.start(b_ini, self.b_tilde_ini)

    def _initial_correction(self, b: Integers) -> Integers:
        """b̃_ini = T₂b_ini − [τ(0); …; τ(ν−1)], channel after channel."""
        channels = self._channels
        table = integer_zeros(channels.count, channels.F.l_max)
        for d in range(channels.T2_rows.max(initial=0)):
            deep = np.flatnonzero(channels.T2_rows > d)
            table[deep, d] = (channels.H @ b)[deep]
            if self._target:
                table[deep, d] -= self._target(deep, np.full(deep.size, d))
            b = channels.F @ b
        return table[np.arange(channels.F.l_max) < channels.T2_rows[:, None]] % channels.q

    def correct(self, b_v: Integers) -> Residues:
        recurrence, registers = self._recurrence, self._registers
        registers.put(recurrence.v.start, b_v)
        if self._target:
            registers.put(recurrence.tau.start, self._target(self._channels.driven, self._ahead))
            self._ahead = self._ahead + 1
        recurrence.correcting.run(registers)
        return registers.copy(recurrence.b_tilde)
