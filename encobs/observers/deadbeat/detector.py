"""Theorem 1's threshold and error bound, and the two parties' tests against that threshold."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from encobs.crypto.zq import centred
from encobs.numeric.arrays import Flags, Floats, Integers, infinity_norm
from encobs.observers.deadbeat.isolation import Isolator
from encobs.observers.deadbeat.quantised import QuantisedObserver
from encobs.protocol.gaps import Gaps
from encobs.protocol.key_holder import recover_state
from encobs.protocol.observer import Memory, Recovery, Suspects, Verdict
from encobs.protocol.public import PublicData


@dataclass(frozen=True, eq=False)
class Detector:
    observer: QuantisedObserver
    epsilon: float
    warm_up_size: float  # κ·z̃_ini
    residue_budget: float  # δ(H)

    @property
    def unsettled_steps(self) -> int:
        """It takes a stand-in for a reading, and forgets it as it does any other."""
        return self.observer.F.l_max

    @property
    def subsets(self) -> Flags:
        return self.observer.subsets

    def threshold(self, step: int) -> float:
        return 2 * self.warm_up_size * (step < self.observer.F.l_max) + self.epsilon

    def thresholds(self, steps: np.ndarray) -> Floats:
        return 2 * self.warm_up_size * (steps < self.observer.F.l_max) + self.epsilon

    def error_bounds(self, steps: np.ndarray) -> Floats:
        return 3 * self.warm_up_size * (steps < self.observer.F.l_max) + 2 * self.epsilon

    def monitor(self, public: PublicData) -> "Monitor":
        return Monitor(self, public)

    def reader(self, public: PublicData) -> "Reader":
        return Reader(self, public)

    def decryption_allowance(self, public: PublicData) -> float:
        """The most that the encryption errors can add to the key holder's residue."""
        observer = self.observer
        H_norm = Fraction(infinity_norm(observer.H_real)) / observer.s1
        error = H_norm * (1 + observer.F.l_max * observer.G_norm) * public.lwe.Delta
        return float(min(error, Fraction(public.lwe.q, 2)) / public.L) * observer.unit


class _Namer:
    """Follows an alarm from step to step."""

    def __init__(
        self, detector: Detector, public: PublicData, allowance: float, beta: float
    ) -> None:
        self._detector, budget = detector, detector.residue_budget + allowance
        self._isolator = Isolator(detector.observer, public.lwe.q, budget, beta)
        self._viable: Flags | None = None

    def _name(self, step: int, residue: Floats | None) -> Suspects:
        """There is a residue while the alarm sounds."""
        detector, suspects = self._detector, self._isolator.nobody
        if residue is not None:
            transient = detector.threshold(step) - detector.epsilon
            suspects = self._isolator.name(residue, transient, self._viable)
        self._viable = suspects.viable
        return suspects

    def memory(self) -> Memory:
        return {} if self._viable is None else {"viable": self._viable}

    def recall(self, memory: Memory) -> None:
        self._viable = memory.get("viable")


class Monitor(_Namer):
    def __init__(self, detector: Detector, public: PublicData) -> None:
        super().__init__(detector, public, 0.0, float(public.beta))

    def see(self, step: int, residue: Floats, gaps: Gaps) -> Verdict:
        by_subset = np.abs(residue).reshape(len(self._detector.subsets), -1).max(axis=1)
        size = float(by_subset.max())
        alarm = size > self._detector.threshold(step)
        return Verdict(size, alarm, self._name(step, residue if alarm else None), by_subset)


def decrypted_residue(decrypted: Integers, public: PublicData) -> Floats:
    """s₁²s₂·(H̄·Dec′(z) mod q) / L."""
    return public.observer.to_real((public.readout @ decrypted)[: len(public.observer.H)]) * (
        1 / public.L
    )


class Reader(_Namer):
    def __init__(self, detector: Detector, public: PublicData) -> None:
        self._public, self._allowance = public, detector.decryption_allowance(public)
        super().__init__(detector, public, self._allowance, 0.0)
        self._bounds = np.full(len(detector.observer.whole_dagger), 2 * detector.epsilon)

    def read(self, step: int, decrypted: Integers, gaps: Gaps) -> Recovery:
        public = self._public
        both = public.readout @ decrypted
        n_r = len(public.observer.H)
        residue = both[:n_r].tolist()
        size = (
            float(max(max(residue), -min(residue))) * self._detector.observer.unit * (1 / public.L)
        )
        alarm = size > self._detector.threshold(step) + self._allowance
        counts = recover_state(both[n_r:], public)
        suspects = self._name(step, self._unwrapped(decrypted) if alarm else None)
        bounds = self._bounds if step >= public.observer.F.l_max else None
        estimate = public.observer.to_state(counts)
        return Recovery(decrypted, counts, estimate, size, alarm, suspects, bounds)

    def _unwrapped(self, decrypted: Integers) -> Floats:
        """The residue over the reals. Where a lie wraps mod q, it spoils only its own sensor's rows
        of z, so the sensor can still be named."""
        observer, public = self._detector.observer, self._public
        z = centred(decrypted, public.lwe.q).astype(np.float64) / (public.L * observer.start_gain)
        return observer.H_real @ np.clip(z, -1e100, 1e100)

    def without_suspects(self, latest: Recovery, subset: int) -> Floats:
        observer = self._detector.observer
        scaled = centred(observer.subset_dagger(subset) @ latest.decrypted, self._public.lwe.q)
        return observer.to_state(recover_state(scaled, self._public))
