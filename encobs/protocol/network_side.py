"""The network side: runs the encrypted observer and the detector, from public data alone."""

from dataclasses import dataclass

import numpy as np

from encobs.common.errors import InputError
from encobs.crypto.columns import Columns
from encobs.crypto.lwe import Ciphertext
from encobs.crypto.sampling import SeedExpander
from encobs.crypto.zq import centred, divide_rounded, inverse
from encobs.numeric.arrays import Floats, Integers
from encobs.protocol.gaps import NO_GAPS
from encobs.protocol.observer import Verdict
from encobs.protocol.packets import Packet, StatePacket
from encobs.protocol.public import PublicData


@dataclass(frozen=True, eq=False)
class Disclosure:
    counts: Integers  # r̄, plus η under blurred disclosure
    residue: Floats  # the same in the residue's unit
    verdict: Verdict


def remove_scale(first_column: Integers, L: int, q: int) -> Integers:
    """r̄ = L⁻¹·r₁ mod q. Without an inverse only division is left, which fails on overflow."""
    if L_inverse := inverse(L, q):
        return centred(first_column * L_inverse, q)
    return divide_rounded(centred(first_column, q), L)


class OuterColumns:
    """The first and last columns of z^(j)(t) for all j, which are all that the detector needs."""

    def __init__(
        self,
        public: PublicData,
        initial: Packet,
        first_step: int = 0,
        watch_from: int = 0,
        channel: int = 0,
    ) -> None:
        """A run that is taken up midway has steps before `watch_from` only to fill z. The key
        holder gets the state of `channel`; any one serves."""
        if initial.step is not None:
            raise InputError("the first packet must carry the initial state")
        self._public, self.step, self.gaps = public, first_step, NO_GAPS
        self._watch_from = max(watch_from, first_step + public.withheld_steps)
        self._L_inverse = inverse(public.L, public.lwe.q)
        self._columns = Columns(
            public.recurrence,
            initial.first,
            np.asarray(initial.corrections),
            self._L_inverse,
            channel,
        )
        self.monitor = public.monitor()
        self._disclosure: Disclosure | None = None

    def receive(self, packet: Packet) -> None:
        """z^(j)(t+1) = F̄z^(j)(t) + Ḡ·Enc_t^(j)."""
        if packet.step != self.step:
            raise InputError(f"expected the packet of step {self.step}, not of {packet.step}")
        self.disclose()  # the monitor must see every step
        self._columns.advance(packet.first, packet.corrections)
        self.step, self.gaps = self.step + 1, self.gaps.after(packet.missing)
        self._disclosure = None

    def residue_first_column(self) -> Integers:
        """r₁."""
        return self._columns.residue(is_scaled=False)

    def disclose(self) -> Disclosure | None:
        """The residue and the keyless alarm; None while the residue is withheld."""
        public = self._public
        if self._disclosure is None and self.step >= self._watch_from:
            counts = self._columns.residue(is_scaled=bool(self._L_inverse))
            if not self._L_inverse:
                counts = remove_scale(counts, public.L, public.lwe.q)
            residue = public.observer.to_real(counts)
            verdict = self.monitor.see(self.step, residue, self.gaps)
            self._disclosure = Disclosure(counts, residue, verdict)
        return self._disclosure

    def first_column(self) -> Integers:
        """Of the rows that go to the key holder, with the last column added, as Dec′ adds it."""
        return np.add(*self._columns.sent())


class NetworkSide(OuterColumns):
    """Also holds the N middle columns, as one block for all j."""

    def __init__(
        self,
        public: PublicData,
        initial: Packet,
        first_step: int = 0,
        watch_from: int = 0,
        channel: int = 0,
    ) -> None:
        super().__init__(public, initial, first_step, watch_from, channel)
        N, q = public.lwe.N, public.lwe.q
        self._block = public.new_block(SeedExpander(public.observer.F.l, N, q)(initial.seed))
        self._expand = SeedExpander(public.inputs, N, q)

    def receive(self, packet: Packet) -> None:
        super().receive(packet)
        self._block.advance(self._expand(packet.seed))

    def state(self) -> StatePacket:
        """z^(j)(t). It shares the block's memory, so it holds only until the next `receive`."""
        first, last = self._columns.sent()
        ciphertext = Ciphertext(first, self._block.middle, self._public.lwe.N, last)
        return StatePacket(self.step, ciphertext, self.gaps.missing)
