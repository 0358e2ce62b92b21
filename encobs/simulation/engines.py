"""From input to verdict, a step at a time: on ciphertexts, or on the messages alone."""

from dataclasses import dataclass
from time import perf_counter
from typing import Protocol

import numpy as np

from encobs.attacks.attacker import Falsified
from encobs.attacks.wire import Cover, corrupt_seed, shift_entries
from encobs.crypto.lwe import SecretKey
from encobs.crypto.sampling import Randomness
from encobs.design.modular import drawn_blur
from encobs.numeric.arrays import Floats, Integers, integer_zeros, quantised
from encobs.protocol.gaps import NO_GAPS, Gaps
from encobs.protocol.key_holder import KeyHolder
from encobs.protocol.network_side import Disclosure, NetworkSide, remove_scale
from encobs.protocol.observer import Monitor, Reader, Recovery
from encobs.protocol.packets import Packet
from encobs.protocol.plant_side import PlantSide
from encobs.protocol.public import PublicData


@dataclass(frozen=True, eq=False)
class Start:
    """z at step `first`. A run that is taken up midway is watched only from a later step."""

    z: Floats
    first: int = 0
    watch_from: int = 0


class Engine(Protocol):
    monitor: Monitor
    reader: Reader

    def observe(self) -> tuple[Disclosure | None, Recovery]:
        """The outputs for z(t). It is asked once a step."""

    def feed(self, v: Floats, missing: tuple[int, ...], falsified: Falsified) -> None:
        """Take in v(t), with what the attacker does to its packet."""

    def take_up(self, earlier: Gaps, latest: Gaps) -> None:
        """The gaps that the parties had counted at the last step observed, and have since."""


class EncryptedEngine:
    """The three parties under a fresh key, and the adversary on the wire."""

    packet: Packet  # the latest

    def __init__(
        self, public: PublicData, start: Start, covers_tracks: bool, randomness: Randomness
    ) -> None:
        public.require_room()
        key, self._q = SecretKey(public.lwe, randomness), public.lwe.q
        self.plant_side = PlantSide(public, key, start.z, randomness, start.first)
        initial = self.plant_side.initial_packet
        self.network_side = NetworkSide(public, initial, start.first, start.watch_from)
        self.key_holder = KeyHolder(public, key)
        self.monitor, self.reader = self.network_side.monitor, self.key_holder.reader
        self._cover = Cover(public) if covers_tracks else None
        self._untouched = integer_zeros(2, public.inputs)
        self.seconds = [0.0, 0.0, 0.0]  # this step's: plant side, network side, key holder

    def observe(self) -> tuple[Disclosure | None, Recovery]:
        began = perf_counter()
        disclosure, state = self.network_side.disclose(), self.network_side.state()
        disclosed = perf_counter()
        recovery = self.key_holder.recover(state)
        self.seconds = [0.0, disclosed - began, perf_counter() - disclosed]
        return disclosure, recovery

    def take_up(self, earlier: Gaps, latest: Gaps) -> None:
        self.key_holder.gaps, self.network_side.gaps = earlier, latest

    def feed(self, v: Floats, missing: tuple[int, ...], falsified: Falsified) -> None:
        began = perf_counter()
        packet = self.plant_side.encrypt(v, missing)
        self.seconds[0] = perf_counter() - began
        self.packet = self._tampered(packet, falsified)
        began = perf_counter()
        self.network_side.receive(self.packet)
        self.seconds[1] += perf_counter() - began

    def _tampered(self, packet: Packet, falsified: Falsified) -> Packet:
        openly, covered = self._untouched if falsified.wire is None else falsified.wire[:, 0]
        if falsified.wire is not None:
            packet = shift_entries(packet, openly, self._q)
        if self._cover:
            packet = self._cover.shift_entries(packet, covered)
        return corrupt_seed(packet) if falsified.seed_corrupted[0] else packet


class PlainEngine:
    """The same arithmetic mod q and the same tests, with no encryption and so no encryption error.
    The blur is drawn from `rng` if `sample_blur`, and else left out."""

    def __init__(
        self, public: PublicData, start: Start, rng: np.random.Generator, sample_blur: bool
    ) -> None:
        self._public, self._rng, self._blur = public, rng, float(public.beta) * sample_blur
        self._stand_in = Randomness(rng.spawn(1)[0].bytes)
        self.monitor, self.reader = public.monitor(), public.detector.reader(public)
        self._step, self._watch_from = start.first, max(start.watch_from, public.withheld_steps)
        self._seen = public.L * quantised(start.z, public.observer.start_gain)
        self._hidden: Integers | None = None  # in z, but not in the disclosed residue
        self._gaps = NO_GAPS

    def observe(self) -> tuple[Disclosure | None, Recovery]:
        public, disclosure = self._public, None
        if self._step >= self._watch_from:
            counts = remove_scale(public.H @ self._seen, public.L, public.lwe.q)
            residue = public.observer.to_real(counts)
            if self._blur:
                residue = residue + drawn_blur(self._rng, self._blur, 1, len(residue))[:, 0]
            verdict = self.monitor.see(self._step, residue, self._gaps)
            disclosure = Disclosure(counts, residue, verdict)
        z = self._seen if self._hidden is None else self._seen + self._hidden
        return disclosure, self.reader.read(self._step, public.sent(z), self._gaps)

    def take_up(self, earlier: Gaps, latest: Gaps) -> None:
        self._gaps = latest

    def feed(self, v: Floats, missing: tuple[int, ...], falsified: Falsified) -> None:
        public, F = self._public, self._public.observer.F
        message, hidden = public.L * quantised(v, public.observer.input_gains), None
        if falsified.wire is not None:
            message, hidden = message + falsified.wire[0, 0], falsified.wire[1, 0]
        if falsified.seed_corrupted[0]:  # a wrong mask comes off
            hidden = self._stand_in.uniform(public.inputs, public.lwe.q)
        self._seen = F @ self._seen + public.G @ message
        if self._hidden is not None:
            self._hidden = F @ self._hidden
        if hidden is not None:
            self._hidden = public.G @ hidden + (0 if self._hidden is None else self._hidden)
        self._step, self._gaps = self._step + 1, self._gaps.after(missing)
