"""The three parties and the adversary, joined up."""

from collections.abc import Iterator
from dataclasses import dataclass
from time import perf_counter

from encobs.attacks.plan import AttackPlan
from encobs.attacks.wire import Cover, corrupt_seed, shift_entries
from encobs.crypto.lwe import SecretKey
from encobs.crypto.sampling import Randomness
from encobs.design.base import Design
from encobs.protocol.key_holder import KeyHolder
from encobs.protocol.network_side import Disclosure, NetworkSide
from encobs.protocol.observer import Recovery
from encobs.protocol.packets import Packet
from encobs.protocol.plant_side import PlantSide


@dataclass(frozen=True, eq=False)
class Exchange:
    """One step: the outputs for z(t), and the packet that then carried v(t)."""

    step: int
    disclosure: Disclosure | None
    recovery: Recovery
    packet: Packet
    seconds: tuple[float, float, float]  # plant side, network side, key holder


class EncryptedLoop:
    """Each loop has a fresh key."""

    def __init__(self, design: Design, randomness: Randomness | None = None) -> None:
        randomness = randomness or Randomness()
        self._public = public = design.public
        public.require_room()
        self._steps = design.scenario.steps
        self.plan = AttackPlan(design)
        key = SecretKey(public.lwe, randomness)
        self.plant_side = PlantSide(public, key, design.z_ini, randomness)
        self.network_side = NetworkSide(public, self.plant_side.initial_packet)
        self.key_holder = KeyHolder(public, key)
        self._cover = Cover(public) if self.plan.covers_tracks else None

    def __iter__(self) -> Iterator[Exchange]:
        network = self.network_side
        for step in range(self._steps):
            v = self.plan.inputs(slice(step, step + 1))[0]
            began = perf_counter()
            disclosure, state = network.disclose(), network.state()
            disclosed = perf_counter()
            recovery = self.key_holder.recover(state)
            recovered = perf_counter()
            packet = self.plant_side.encrypt(v)
            encrypted = perf_counter()
            packet = self._tampered(packet, step)
            arrived = perf_counter()
            network.receive(packet)
            network_seconds = perf_counter() - arrived + disclosed - began
            seconds = encrypted - recovered, network_seconds, recovered - disclosed
            yield Exchange(step, disclosure, recovery, packet, seconds)

    def _tampered(self, packet: Packet, step: int) -> Packet:
        if self._cover or self.plan.tampered[step]:
            (openly,), (covered,) = self.plan.wire_amounts(step, step + 1)
            packet = shift_entries(packet, openly, self._public.lwe.q)
            if self._cover:
                packet = self._cover.shift_entries(packet, covered)
        return corrupt_seed(packet) if self.plan.seed_corrupted[step] else packet
