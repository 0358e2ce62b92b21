"""The adversary between the plant side and the network side. It has public data, and no key."""

from dataclasses import replace

import numpy as np

from encobs.crypto.columns import Corrector
from encobs.numeric.arrays import Integers, integer_zeros
from encobs.protocol.packets import Packet
from encobs.protocol.public import PublicData


def shift_entries(packet: Packet, amounts: Integers, q: int) -> Packet:
    return replace(packet, first=(packet.first + amounts) % q)


def corrupt_seed(packet: Packet) -> Packet:
    """One flipped bit changes all of A, and so every entry of the message once decrypted."""
    return replace(packet, seed=bytes([packet.seed[0] ^ 1]) + packet.seed[1:])


class Cover:
    """Hides a shift from the disclosed residue, by correcting it as if it were more mask.

    The corrections have memory, so every packet must pass through, shifted or not.
    """

    def __init__(self, public: PublicData) -> None:
        self._q = public.lwe.q
        self._corrector = Corrector(public.recurrence, integer_zeros(public.observer.F.l))

    def shift_entries(self, packet: Packet, amounts: Integers) -> Packet:
        corrections = np.add(packet.corrections, self._corrector.correct(amounts)) % self._q
        return replace(shift_entries(packet, amounts, self._q), corrections=corrections)
