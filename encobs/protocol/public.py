"""What every party, and any eavesdropper, may know."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from encobs import limits
from encobs.arrays import infinity_norm
from encobs.crypto.block import block_bytes
from encobs.crypto.limbs import IntegerMatrix
from encobs.crypto.lwe import LweParameters
from encobs.crypto.zero_dynamics import Channels
from encobs.errors import InputError
from encobs.observer.detector import Detector
from encobs.observer.quantised import QuantisedObserver


@dataclass(frozen=True, eq=False)
class PublicData:
    observer: QuantisedObserver
    lwe: LweParameters
    L: int
    detector: Detector
    beta: Fraction  # the blur's cut in residue units; 0 under exact disclosure

    @cached_property
    def G(self) -> IntegerMatrix:
        return IntegerMatrix(self.observer.G, self.lwe.q)

    @cached_property
    def H(self) -> IntegerMatrix:
        return IntegerMatrix(self.observer.H, self.lwe.q)

    @cached_property
    def Phi_dagger(self) -> IntegerMatrix:
        return IntegerMatrix(self.observer.Phi_dagger, self.lwe.q)

    @cached_property
    def channels(self) -> Channels:
        return Channels(self.observer.F, self.G, self.H, self.lwe.q)

    @property
    def inputs(self) -> int:
        """m + p."""
        return self.observer.whole_G.shape[1]

    @property
    def withheld_steps(self) -> int:
        return self.observer.F.l_max if self.beta else 0

    @cached_property
    def decryption_allowance(self) -> float:
        """The most that the encryption errors can add to the key holder's residue."""
        observer = self.observer
        H_norm = Fraction(infinity_norm(observer.H_real)) / observer.s1
        error = H_norm * (1 + observer.F.l_max * observer.G_norm) * self.lwe.Delta
        return float(min(error, Fraction(self.lwe.q, 2)) / self.L) * observer.unit

    @cached_property
    def state_bytes(self) -> int:
        return block_bytes(self.observer.G, self.observer.F, self.lwe.N, self.lwe.q)

    def require_room(self) -> None:
        if self.state_bytes > limits.ENCRYPTED_STATE_BYTES:
            raise InputError(
                f"the encrypted state would take {self.state_bytes // limits.MB:,} MB, past the "
                f"limit of {limits.ENCRYPTED_STATE_BYTES // limits.MB:,} MB; use a smaller N or "
                "q (a larger ε allows both), or fewer sensors",
                "parameters.N",
            )
