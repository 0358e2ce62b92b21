"""The key holder: recovers the estimate, and tests the columns that the network side cannot."""

from dataclasses import dataclass

import numpy as np

from encobs.arrays import Floats, Integers
from encobs.crypto.lwe import SecretKey
from encobs.crypto.zq import centred, divide_rounded
from encobs.protocol.packets import StatePacket
from encobs.protocol.public import PublicData


@dataclass(frozen=True, eq=False)
class Recovery:
    decrypted: Integers  # Dec′(z): L·z̄ and the encryption errors
    counts: Integers  # x̄
    residue_size: float
    alarm: bool


def recover_state(scaled: Integers, public: PublicData) -> Integers:
    """x̄ = ⌈(Φ̄†·Dec′(z) mod q) / L⌋, from the product."""
    return divide_rounded(centred(scaled, public.lwe.q), public.L)


def decrypted_residue(decrypted: Integers, public: PublicData) -> Floats:
    """s₁²s₂·(H̄·Dec′(z) mod q) / L."""
    scaled = centred(public.H @ decrypted, public.lwe.q).astype(np.float64)
    return scaled * (1 / public.L) * public.observer.unit


class KeyHolder:
    def __init__(self, public: PublicData, key: SecretKey) -> None:
        self._public, self._key = public, key

    def recover(self, packet: StatePacket) -> Recovery:
        public = self._public
        decrypted = self._key.decrypt(packet.ciphertext)
        size = float(np.abs(decrypted_residue(decrypted, public)).max())
        threshold = public.detector.threshold(packet.step) + public.decryption_allowance
        counts = recover_state(public.Phi_dagger @ decrypted, public)
        return Recovery(decrypted, counts, size, size > threshold)

    def recover_from_subset(self, recovery: Recovery, subset: int) -> Integers:
        """x̄_Λ."""
        dagger = self._public.observer.subset_dagger(subset)
        return recover_state(dagger @ recovery.decrypted, self._public)
