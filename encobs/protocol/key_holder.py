"""The key holder: recovers the estimate, and tests the columns that the network side cannot."""

from encobs.arrays import Integers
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
        self._key, self.reader = key, public.detector.reader(public)

    def recover(self, packet: StatePacket) -> Recovery:
        decrypted = self._key.decrypt(packet.ciphertext)
        return self.reader.read(packet.step, decrypted, packet.correction)
