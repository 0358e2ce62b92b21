"""The network side as a process. It runs the observer on first columns, and raises the alarm."""

from dataclasses import replace
from typing import Any

import numpy as np

from encobs.common.errors import InputError
from encobs.crypto.zq import pack
from encobs.deployment.folders import Folder
from encobs.deployment.link import Delivery
from encobs.deployment.messages import Message, is_sound, seal, unseal
from encobs.deployment.party import Options
from encobs.deployment.receiver import Receiver, suspects_row
from encobs.protocol.network_side import OuterColumns
from encobs.protocol.packets import STEP_WRAP, Packet

_BLANK = {"residue": np.nan, "threshold": np.nan, "alarm": False, "suspects": "", "naming": ""}


class NetworkParty(Receiver):
    _columns: OuterColumns
    _latest: Packet | None = None

    def __init__(self, folder: Folder, options: Options) -> None:
        self._threshold = float(folder.public.detector.thresholds(np.array([folder.warm_up]))[0])
        recurrence = folder.public.recurrence
        _ = recurrence.following, recurrence.disclosing  # before a packet has to wait for them
        super().__init__(folder, options, ["plant", "again/keyholder"], _BLANK)

    def _packet_in(self, message: Message) -> Packet | None:
        """Its own step has only 32 bits, so the header's stands."""
        if not is_sound(message.header, self.folder):
            return None
        try:
            packet = Packet.from_bytes(message.body, self.folder.public)
        except InputError:
            return None
        if (index := message.header["index"]) < 0:
            return packet if packet.step is None else None
        return replace(packet, step=index) if packet.step == index % STEP_WRAP else None

    def health(self) -> dict[str, Any]:
        """With each sensor's entry of the packet that led to this step."""
        entries = self._latest.first[self.folder.system.m :] if self._latest else ()
        return super().health() | {"ciphertexts": " ".join(map(str, entries))}

    def take_packet(self, delivery: Delivery) -> None:
        folder, public = self.folder, self.folder.public
        if delivery.topic.endswith("again/keyholder"):
            return self.send_again("state", "keyholder", delivery.payload)
        if not (message := unseal(folder, "plant", "packet", delivery.payload)):
            self.counts["refused"] += 1
            return None
        if not (packet := self._packet_in(message)):
            return self.reject(message.header)
        if not self.admits(message.header, delivery):
            return None
        if packet.step is None:
            self._columns = OuterColumns(public, packet, watch_from=folder.warm_up)
        else:
            self._columns.receive(packet)
            self._latest = packet
        row, is_bounded = _BLANK, True
        if disclosure := self._columns.disclose():
            verdict = disclosure.verdict
            is_bounded = verdict.is_bounded
            row = {"residue": verdict.size, "threshold": self._threshold, "alarm": verdict.alarm}
            row |= suspects_row(verdict.suspects, folder)
        told, gaps = ("residue", "threshold", "suspects", "naming"), self._columns.gaps
        self.conclude(message.header, bool(row["alarm"]), row, told, gaps, is_bounded)
        state = pack(self._columns.first_column(), public.lwe.q)
        sent = seal(
            folder,
            "state",
            {"residue": row["residue"], "alarm": row["alarm"]},
            message.stub + state,
        )
        return self.send_packet("state", message.header, sent)
