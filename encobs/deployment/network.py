"""The network side as a process. It runs the observer on first columns, and raises the alarm."""

import numpy as np

from encobs.crypto.zq import pack
from encobs.deployment.folders import Folder
from encobs.deployment.link import Delivery
from encobs.deployment.messages import seal, unseal
from encobs.deployment.party import Options
from encobs.deployment.receiver import Receiver, suspects_row
from encobs.protocol.network_side import OuterColumns
from encobs.protocol.packets import Packet

_BLANK = {"residue": np.nan, "threshold": np.nan, "alarm": False, "suspects": "", "naming": ""}


class NetworkParty(Receiver):
    _columns: OuterColumns

    def __init__(self, folder: Folder, options: Options) -> None:
        self._threshold = float(folder.public.detector.thresholds(np.array([folder.warm_up]))[0])
        recurrence = folder.public.recurrence
        _ = recurrence.following, recurrence.disclosing  # before a packet has to wait for them
        super().__init__(folder, options, "plant", _BLANK)

    def take(self, delivery: Delivery) -> None:
        folder, public = self.folder, self.folder.public
        if delivery.topic.endswith("health/plant"):
            return self.hear_of_the_plant(delivery.payload)
        if not (message := unseal(folder, "plant", "packet", delivery.payload)):
            self.counts["refused"] += 1
            return None
        if not self.admits(message.header):
            return None
        packet = Packet.from_bytes(message.body, public)
        if packet.step is None:
            self._columns = OuterColumns(public, packet, watch_from=folder.warm_up)
        else:
            self._columns.receive(packet)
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
        self.counts["packet_bytes"] = len(sent)
        return self.send("state", sent)
