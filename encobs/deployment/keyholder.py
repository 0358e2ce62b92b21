"""The key holder as a process. It decrypts the estimate, and tests what the network side sent."""

import json
from typing import Any

import numpy as np

from encobs.crypto.zq import byte_length, unpack
from encobs.deployment.folders import Folder
from encobs.deployment.link import Delivery
from encobs.deployment.messages import is_sound, open_stub, unseal
from encobs.deployment.party import Options
from encobs.deployment.receiver import Receiver, suspects_row
from encobs.deployment.steering import seal_estimate
from encobs.deployment.table import flattened
from encobs.numeric.arrays import Integers
from encobs.protocol.key_holder import SeededKeyHolder
from encobs.simulation.safe import Safe, SafeEstimator


class KeyHolderParty(Receiver):
    _holder: SeededKeyHolder
    _estimator: SafeEstimator
    _safe: Safe

    def __init__(self, folder: Folder, options: Options) -> None:
        self._secrets, unknown = folder.secrets(), np.full(folder.system.n, np.nan)
        self._threshold = float(folder.public.detector.thresholds(np.array([folder.warm_up]))[0])
        self._blank: dict[str, Any] = {"residue": np.nan, "threshold": np.nan, "alarm": False}
        self._blank |= {
            "error_bound": np.nan,
            "keyholder_alarm": False,
            "suspects": "",
            "naming": "",
        }
        self._blank |= {"keyholder_residue": np.nan, "safe_basis": ""}
        self._blank |= dict.fromkeys(("estimate", "safe_estimate", "bound"), unknown)
        super().__init__(folder, options, ["state"], self._blank)
        self._estimates = self.connect_apart(options.estimates) if options.estimates else None

    def take_packet(self, delivery: Delivery) -> None:
        """The plant side's own signed header comes inside, so the network side cannot choose a seed
        or pass an old step off as new."""
        outer = unseal(self.folder, "network", "state", delivery.payload)
        inner = outer and open_stub(self.folder, "plant", "packet", outer.body)
        if not (outer and inner):
            self.counts["refused"] += 1
        elif not is_sound(inner.header, self.folder):
            self.reject(inner.header)
        elif self.admits(inner.header, delivery):
            q = self.folder.public.lwe.q
            if len(inner.body) == self.folder.public.sent_rows * byte_length(q):
                self._step_on(inner.header, outer.header, unpack(inner.body, q))
            else:
                self.lose("bad_packet")

    def _step_on(self, header: dict[str, Any], told: dict[str, Any], first: Integers) -> None:
        folder, seed = self.folder, bytes.fromhex(header["seed"])
        if header["index"] < 0:
            self._holder = SeededKeyHolder(folder.public, self._secrets.key, seed)
            self._estimator = SafeEstimator(folder.system, self._holder.reader)
        else:
            entries = unpack(bytes.fromhex(header["u"]), folder.public.lwe.q)
            u = self._holder.follow(seed, entries, tuple(header["missing"]))
            self._estimator.advance(self._safe, u)
        recovery = self._holder.recover(first)
        self._safe = safe = self._estimator.estimate(recovery)
        row, is_warm = self._blank, self._holder.step >= folder.warm_up
        if is_warm:
            bounds, residue = recovery.bounds, told.get("residue")
            assert bounds is not None
            row = (
                row
                | suspects_row(recovery.suspects, folder)
                | {"unfamiliar": recovery.is_unfamiliar}
            )
            row |= {
                "residue": residue if isinstance(residue, float) else np.nan,
                "threshold": self._threshold,
            }
            row |= {"alarm": told.get("alarm") is True, "keyholder_alarm": recovery.alarm}
            row |= {
                "keyholder_residue": recovery.residue_size,
                "safe_basis": safe.basis.name.lower(),
            }
            row |= {"estimate": recovery.estimate, "safe_estimate": safe.estimate}
            row |= {"bound": bounds, "error_bound": float(bounds.max())}
        if is_warm and self._secrets.feedback != "state":
            believed = safe.estimate if self._secrets.feedback == "safe" else recovery.estimate
            self.send(
                "estimate",
                seal_estimate(self._secrets.link, header["epoch"], self._holder.step, believed),
            )
        # Its residue has no blur, so it is told to nobody who does not get the estimate.
        gaps, names = self._holder.gaps, ("suspects", "naming", "unfamiliar")
        row = self.conclude(header, recovery.alarm, row, names, gaps, recovery.is_bounded)
        if self._estimates and is_warm:
            report = flattened(row)
            self._estimates.publish(self._estimates.address.topic, json.dumps(report).encode())
