"""The key holder: recovers the estimate, and tests the columns that the network side cannot."""

from encobs.arrays import Floats, Integers
from encobs.crypto.lwe import SecretKey
from encobs.crypto.zq import centred, divide_rounded
from encobs.protocol.observer import Recovery
from encobs.protocol.packets import StatePacket
from encobs.protocol.public import PublicData


def recover_state(scaled: Integers, public: PublicData) -> Integers:
    """x̄ = ⌈(Φ̄†·Dec′(z) mod q) / L⌋, from the product."""
    return divide_rounded(centred(scaled, public.lwe.q), public.L)


class KeyHolder:
    def __init__(self, public: PublicData, key: SecretKey) -> None:
        self._key, self._reader = key, public.detector.reader(public)

    def recover(self, packet: StatePacket) -> Recovery:
        decrypted = self._key.decrypt(packet.ciphertext)
        return self._reader.read(packet.step, decrypted, packet.correction)

    def recover_from_subset(self, latest: Recovery, subset: int) -> Floats:
        """x̄_Λ, in the states' units."""
        return self._reader.without_suspects(latest, subset)
