"""The plant side as a process. It encrypts each reading, or a stand-in for it."""

import secrets
from time import monotonic, time
from typing import Any

import numpy as np

from encobs.attacks.attacker import Attacker
from encobs.common.notation import listed
from encobs.crypto.sampling import Randomness
from encobs.crypto.zq import pack
from encobs.deployment.folders import Folder
from encobs.deployment.link import Delivery
from encobs.deployment.messages import seal, timestamp_of, unseal
from encobs.deployment.party import FAULTS, Options, Party
from encobs.deployment.table import numbered
from encobs.design.base import Design
from encobs.numeric.arrays import Flags, Floats
from encobs.protocol.gaps import numbers_of
from encobs.protocol.packets import Packet
from encobs.protocol.plant_side import PlantSide
from encobs.simulation.sources import Sample

_OTHERS = ("network", "keyholder")
_LATEST = 1e11  # seconds since 1970
_WAIT_SECONDS = 3.0  # for the others, at the start


class PlantParty(Party):
    def __init__(self, folder: Folder, options: Options, design: Design) -> None:
        self._design, self._secrets, self._randomness = design, folder.secrets(), Randomness()
        self._attacker, self._period = Attacker(design), folder.Ts / options.speed
        n, m, p = folder.system.n, folder.system.m, folder.system.p
        sizes = {"state": n, "attack": p, "reading": p, "input": m, "true_reading": p}
        row: dict[str, Any] = {"step": 0, "time": 0} | {
            name: np.zeros(size) for name, size in sizes.items()
        }
        row |= {"missing": "", "timestamp": 0}
        _ = folder.public.channels
        super().__init__(
            folder,
            options,
            ["hello/+", "again/network", "estimate", *(f"health/{r}" for r in _OTHERS)],
            row,
        )
        self._boot, self.epoch = secrets.token_hex(8), secrets.token_hex(16)
        self._nonces: dict[str, str] = {}
        self._side: PlantSide | None = None
        self._stand_ins = design.stand_ins()
        self.step, self.index, self._began = 0, 0, monotonic()

    def begin_epoch(self, fault: str, detail: str = "") -> None:
        """Every draw is fresh from the operating system, so no seed is ever used again."""
        if self.index or fault != self.fault:
            self.note_fault(fault, detail)
        public, previous = self.folder.public, self.epoch
        self._side = PlantSide(
            public, self._secrets.key, np.zeros(public.observer.F.l), self._randomness
        )
        self.epoch, self.index = secrets.token_hex(16), 0
        header: dict[str, Any] = {
            "previous": previous,
            "nonces": self._nonces,
            "boot": self._boot,
            "fault": fault,
        }
        header |= {"first": self.step, "period": self._period}
        self._send_packet(self._side.initial_packet, header, time())

    def _send_packet(self, packet: Packet, header: dict[str, Any], read_at: float) -> None:
        index = -1 if packet.step is None else packet.step
        header |= {
            "epoch": self.epoch,
            "index": index,
            "seed": packet.seed.hex(),
            "read_at": read_at,
        }
        sent = seal(self.folder, "packet", header, packet.to_bytes(self.folder.public))
        self.send_packet("plant", header, sent)

    def encrypt(
        self, sample: Sample, read_at: float, missing: Flags, taken_at: float | None = None
    ) -> dict[str, Any]:
        """`missing` has a flag for each input and sensor. `taken_at` is the reading's own time."""
        experiment, m = self._design.experiment, len(sample.u)
        missing = experiment.with_feedthrough(missing)
        falsified = self._attacker.falsify(self.step, sample.reading[None], missing[None, m:])
        missing[m:] = np.isnan(falsified.readings[0])
        net = falsified.readings[0] - experiment.feedthrough(sample.u)
        v = self._stand_ins.filled(np.concatenate([sample.u, net]), numbers_of(missing))
        assert self._side
        packet = self._side.encrypt(v, numbers_of(missing))
        u = pack(packet.first[:m], self.folder.public.lwe.q).hex()
        header: dict[str, Any] = {"u": u, "missing": packet.missing}
        header |= {"note": self.fault} if self.fault == "clock_set" else {}
        header |= {"taken_at": float(taken_at)} if taken_at and abs(taken_at) < _LATEST else {}
        if is_beyond := self._is_beyond(np.concatenate([sample.u, falsified.readings[0]])):
            header["is_beyond"] = True
        self._send_packet(packet, header, read_at)
        row = {"step": self.step, "time": self.step * self.folder.Ts, "state": sample.state}
        row |= {"attack": falsified.offsets[0], "reading": falsified.readings[0]}
        row |= {"input": v[:m], "true_reading": sample.reading, "missing": numbered(missing[m:])}
        self.record(row | {"timestamp": timestamp_of(header)})
        self.step, self.index = self.step + 1, self.index + 1
        if self.index >= self.folder.warm_up and not missing.all() and not is_beyond:
            self.fault = ""
        return row

    def _is_beyond(self, v: Floats) -> bool:
        """A reading is clipped there, and an input is not decrypted as it was. Either can alarm."""
        beyond = np.flatnonzero(np.abs(v) >= self._design.signal_ranges)
        if beyond.size and self.fault != "out_of_range":
            names = [self._design.scenario.plant.signals[signal] for signal in beyond]
            self.note_fault("out_of_range", listed(names, 4))
        return bool(beyond.size)

    @property
    def has_begun(self) -> bool:
        """It gives the others a moment, so that they see the first step."""
        if not self._side and not self.link.is_connected:
            self._began = monotonic()
        if not self._side and (
            len(self._nonces) == len(_OTHERS) or monotonic() > self._began + _WAIT_SECONDS
        ):
            self.begin_epoch("")
        return self._side is not None

    def take(self, delivery: Delivery) -> None:
        *_, kind, role = delivery.topic.split("/")
        if kind == "again":
            self.send_again("plant", "network", delivery.payload)
        if kind != "hello" or role not in _OTHERS:
            return
        if not (message := unseal(self.folder, role, "hello", delivery.payload)):
            self.counts["refused"] += 1
        elif message.header.get("epoch") == self.epoch:
            self._nonces[role] = str(message.header.get("nonce"))[:64]
            fault = message.header.get("fault")
            if self._side:
                self.begin_epoch(
                    fault
                    if isinstance(fault, str) and fault in FAULTS and fault != "ended"
                    else "lost_packet"
                )

    def lose(self, fault: str) -> None:
        """The others ask for a new epoch once they can."""
        self.note_fault(fault)

    def health(self) -> dict[str, Any]:
        status = "running" if self._side else "waiting"
        return {"status": status, "epoch": self.epoch, "index": self.index, "step": self.step}

    def part(self) -> None:
        if self._side and self.is_done:
            self.begin_epoch("ended")
