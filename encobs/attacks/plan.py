"""The attacks on a whole run at once, which an open loop allows: none of them moves the plant."""

import numpy as np

from encobs.attacks.attacker import Attacker
from encobs.design.base import Design
from encobs.numeric.arrays import Floats, Integers, integer_zeros


class AttackPlan:
    def __init__(self, design: Design) -> None:
        attacker, self.run = Attacker(design), design.experiment.honest
        feedthrough = design.experiment.feedthrough(self.run.u)
        self.true_readings = self.run.y + feedthrough
        self.falsified = falsified = attacker.falsify(
            0, self.true_readings, design.missing[:, design.scenario.plant.m :]
        )
        v = np.hstack([self.run.u, falsified.readings - feedthrough])
        self._v = design.stand_ins().all_filled(v, design.missing)
        self.covers_tracks, self.is_tampered = attacker.covers_tracks, falsified.wire is not None
        self.seed_corrupted = falsified.seed_corrupted

    def inputs(self, steps: slice) -> Floats:
        """v = [u; y] as the plant side encrypts it."""
        return self._v[steps]

    def wire_amounts(self, steps: slice) -> Integers:
        """What is added to the packets' first columns: openly, and with the tracks covered."""
        wire = self.falsified.wire
        return integer_zeros(2, *self._v[steps].shape) if wire is None else wire[:, steps].copy()
