"""The key holder: recovers the estimate, and tests the columns that the network side cannot."""

from encobs.crypto.lwe import SecretKey
from encobs.crypto.sampling import SeedExpander
from encobs.crypto.zq import centred, divide_rounded
from encobs.numeric.arrays import Floats, Integers
from encobs.protocol.gaps import NO_GAPS
from encobs.protocol.observer import Recovery
from encobs.protocol.packets import StatePacket
from encobs.protocol.public import PublicData


def recover_state(scaled: Integers, public: PublicData) -> Integers:
    """x̄ = ⌈(Φ̄†·Dec′(z) mod q) / L⌋, from the centred product."""
    return divide_rounded(scaled, public.L)


class KeyHolder:
    def __init__(self, public: PublicData, key: SecretKey) -> None:
        self._key, self.reader, self.gaps = key, public.detector.reader(public), NO_GAPS

    def recover(self, packet: StatePacket) -> Recovery:
        decrypted = self._key.decrypt(packet.ciphertext)
        self.gaps = self.gaps.after(packet.missing)
        return self.reader.read(packet.step, decrypted, self.gaps)


class SeededKeyHolder:
    """Needs only the state's first column. The middle columns are a public sum of the packets' A,
    so it follows their product with the key from the seeds."""

    def __init__(self, public: PublicData, key: SecretKey, initial_seed: bytes) -> None:
        self._public, self._key, self.reader = public, key, public.detector.reader(public)
        N, q = public.lwe.N, public.lwe.q
        self._mask = key.times(SeedExpander(public.observer.F.l, N, q)(initial_seed))
        self._expand = SeedExpander(public.inputs, N, q)
        self.step, self.gaps = 0, NO_GAPS

    def follow(self, seed: bytes, u_entries: Integers, missing: tuple[int, ...] = ()) -> Floats:
        """Take in a packet's seed. Its first entries give the u that was applied."""
        public, masks = self._public, self._key.times(self._expand(seed))
        self._mask = public.observer.F @ self._mask + public.G @ masks
        self.step, self.gaps = self.step + 1, self.gaps.after(missing)
        scaled = centred(u_entries - masks[: len(u_entries)], public.lwe.q)
        return (
            divide_rounded(scaled, public.L).astype(float)
            / public.observer.input_gains[: len(scaled)]
        )

    def recover(self, first_column: Integers) -> Recovery:
        return self.reader.read(self.step, first_column - self._public.sent(self._mask), self.gaps)
