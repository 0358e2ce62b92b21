"""The plant side: quantises, encrypts, and corrects each residue channel's mask."""

import numpy as np

from encobs.crypto.columns import Corrector
from encobs.crypto.lwe import Masker, SecretKey
from encobs.crypto.sampling import Randomness
from encobs.numeric.arrays import Floats, Integers, integer_zeros, quantised
from encobs.protocol.packets import Packet
from encobs.protocol.public import PublicData


class PlantSide:
    def __init__(
        self,
        public: PublicData,
        key: SecretKey,
        z_ini: Floats,
        randomness: Randomness,
        first_step: int = 0,
    ) -> None:
        self._public, self._randomness = public, randomness
        observer = public.observer
        self._blur_cut = public.beta / observer.count
        self._masker = Masker(key, public.inputs, randomness)
        self._step = self._first_step = first_step
        seed, b_ini = Masker(key, observer.F.l, randomness).draw()
        target = self._blurred_target if public.beta else None
        self._corrector = Corrector(public.recurrence, b_ini, target)
        first = self._first_column(quantised(z_ini, observer.start_gain), b_ini)
        self.initial_packet = Packet(None, seed, first, self._corrector.b_tilde_ini)

    def encrypt(self, v: Floats, missing: tuple[int, ...] = ()) -> Packet:
        """Enc_t^(j)(L·v̄) for every j, where v = [u; y] holds stand-ins for the `missing`."""
        seed, b_v = self._masker.draw()
        first = self._first_column(quantised(v, self._public.observer.input_gains), b_v)
        packet = Packet(self._step, seed, first, self._corrector.correct(b_v), missing)
        self._step += 1
        return packet

    def _first_column(self, message: Integers, b: Integers) -> Integers:
        return (self._public.L * message + b) % self._public.lwe.q

    def _blurred_target(self, channels: np.ndarray, steps: np.ndarray) -> Integers:
        """τ is uniform in warm-up, which discloses nothing, and L·η afterwards."""
        public = self._public
        if self._step >= public.withheld_steps + self._first_step:
            return public.L * self._randomness.gaussian(len(steps), self._blur_cut)
        early = steps < public.withheld_steps
        count = int(early.sum())
        tau = integer_zeros(len(steps))
        tau[early] = self._randomness.uniform(count, public.lwe.q)
        tau[~early] = public.L * self._randomness.gaussian(len(steps) - count, self._blur_cut)
        return tau
