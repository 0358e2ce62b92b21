"""What every party, and any eavesdropper, may know."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

import numpy as np

from encobs.common import limits
from encobs.common.caching import cached_property
from encobs.common.errors import InputError
from encobs.crypto.block import NewestBlock, StateBlock, WindowBlock
from encobs.crypto.columns import Recurrence
from encobs.crypto.limbs import limb_count, padded
from encobs.crypto.lwe import LweParameters
from encobs.crypto.sampling import CUT_IN_SIGMAS
from encobs.crypto.wide import IntegerMatrix
from encobs.crypto.zero_dynamics import Channels
from encobs.numeric.arrays import Flags, Floats, Integers
from encobs.protocol.observer import IntegerObserver, Monitor, Reader
from encobs.protocol.view import View


class Detector(Protocol):
    """The public half of a design that is not integer: thresholds, and the tests around them."""

    @property
    def subsets(self) -> Flags:
        """A row for each Λ, true at its sensors."""

    @property
    def unsettled_steps(self) -> int:
        """For how long a stand-in voids its guarantees."""

    def thresholds(self, steps: np.ndarray) -> Floats: ...

    def monitor(self, public: "PublicData") -> Monitor: ...

    def reader(self, public: "PublicData") -> Reader: ...


@dataclass(frozen=True, eq=False)
class PublicData:
    observer: IntegerObserver
    lwe: LweParameters
    L: int
    detector: Detector
    beta: Fraction  # the blur's cut in residue units; 0 where all or nothing is shown
    view: View | None = None  # unless the network side is shown all of the observer's residue

    @cached_property
    def G(self) -> IntegerMatrix:
        return IntegerMatrix(self.observer.G, self.lwe.q)

    @cached_property
    def H(self) -> IntegerMatrix:
        """The channels that are disclosed."""
        return IntegerMatrix((self.view or self.observer).H, self.lwe.q)

    @property
    def covered(self) -> Flags:
        """The sensors that the network side's verdict speaks for."""
        return self.view.covered if self.view else np.ones(self.detector.subsets.shape[1], bool)

    def monitor(self) -> Monitor:
        return (self.view or self.detector).monitor(self)

    @cached_property
    def Phi_dagger(self) -> IntegerMatrix:
        return IntegerMatrix(self.observer.Phi_dagger, self.lwe.q)

    @cached_property
    def readout(self) -> IntegerMatrix:
        """H̄ above Φ̄†."""
        return IntegerMatrix(np.vstack([self.observer.H, self.observer.Phi_dagger]), self.lwe.q)

    @cached_property
    def channels(self) -> Channels:
        return Channels(self.observer.F, self.G, self.H, self.lwe.q)

    @cached_property
    def recurrence(self) -> Recurrence:
        observer = self.observer
        if not observer.is_window:
            return Recurrence(self.channels)
        newest = np.eye(observer.F.l, dtype=object)[observer.F.heads]
        return Recurrence(self.channels, np.vstack([observer.Phi_dagger, newest]))

    @property
    def inputs(self) -> int:
        """m + p."""
        return len(self.observer.input_gains)

    @property
    def n_r(self) -> int:
        return len(self.H.entries)

    @property
    def blur(self) -> float:
        """Its standard deviation."""
        return float(self.beta) / CUT_IN_SIGMAS

    @property
    def withheld_steps(self) -> int:
        return self.observer.F.l_max if self.beta else 0

    @property
    def sent_rows(self) -> int:
        """Of the ciphertext for the key holder."""
        observer = self.observer
        return len(observer.Phi_dagger) + self.inputs if observer.is_window else observer.F.l

    def sent(self, z: Integers) -> Integers:
        """The rows of a state that go to the key holder, unreduced."""
        if not self.observer.is_window:
            return z
        newest = z[self.observer.F.heads]
        return (
            np.concatenate([self.Phi_dagger @ z, newest])
            if len(self.observer.Phi_dagger)
            else newest
        )

    def new_block(self, A_ini: np.ndarray) -> StateBlock | WindowBlock | NewestBlock:
        """The N middle columns of those rows."""
        observer = self.observer
        if not len(observer.Phi_dagger):
            return NewestBlock(observer.F, A_ini)
        if observer.is_window:
            return WindowBlock(observer.F, observer.Phi_dagger, self.lwe.q, A_ini)
        return StateBlock(observer.F, observer.G, self.lwe.q, A_ini)

    @cached_property
    def state_bytes(self) -> int:
        observer, N, q = self.observer, self.lwe.N, self.lwe.q
        if not len(observer.Phi_dagger):
            return 4 * limb_count(q) * observer.F.l * padded(N)  # the initial state's A
        if observer.is_window:
            return WindowBlock.size(observer.F, observer.Phi_dagger, q, N)
        return StateBlock.size(observer.F, observer.G, q, N)

    def require_room(self) -> None:
        if self.state_bytes > limits.ENCRYPTED_STATE_BYTES:
            raise InputError(
                f"the encrypted state would take {self.state_bytes // limits.MB:,} MB, past the "
                f"limit of {limits.ENCRYPTED_STATE_BYTES // limits.MB:,} MB; use a smaller N or "
                "q (a larger ε allows both), or fewer sensors",
                "parameters.N",
            )
