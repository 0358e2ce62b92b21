"""A scenario's attacks, worked out step by step."""

from dataclasses import dataclass

import numpy as np

from encobs.arrays import Flags, Floats, Integers, integer_zeros, quantised
from encobs.attacks.signals import falsify
from encobs.design.base import Design
from encobs.scenario.attack import Attack


@dataclass(frozen=True, eq=False)
class _WireAttack:
    start: int
    columns: list[int]
    covered: bool
    amounts: Integers


class AttackPlan:
    """Attacks at the sensor act in their order, each on what the one before it left. What comes
    out is clipped to the sensor's range, as a converter would."""

    def __init__(self, design: Design) -> None:
        self._design = design
        run = design.experiment.trajectory
        self._feedthrough = design.experiment.feedthrough(run.u)
        self.true_readings: Floats = design.experiment.readings
        self.readings: Floats = self.true_readings.copy()
        self._on_wire = np.zeros_like(run.y)
        self._wire: list[_WireAttack] = []
        self.tampered: Flags = np.zeros(len(run.y), dtype=bool)
        self.seed_corrupted: Flags = np.zeros(len(run.y), dtype=bool)
        for _, attack in design.scenario.active_attacks:
            window = slice(attack.start, attack.stop)
            if attack.via == "sensor":
                self.readings[window, attack.columns] = self._falsified(attack)
            elif attack.via == "seed":
                self.seed_corrupted[window] = True
            else:
                self._add_wire_attack(attack, window)
        np.clip(self.readings, -design.sensor_range, design.sensor_range, out=self.readings)

    def _falsified(self, attack: Attack) -> Floats:
        if attack.kind != "stealthy":
            return falsify(attack, self.readings, self._design.scenario.seed)
        before = self.readings[attack.start : attack.stop, attack.columns]
        return before + self._design.worst_case(attack).signal

    def _add_wire_attack(self, attack: Attack, window: slice) -> None:
        settings = self._design.settings
        before = self.readings[window, attack.columns]
        gains = self._design.public.observer.input_gains[self._design.scenario.plant.m :]
        gains = gains[attack.columns]
        if attack.kind == "integer":
            q = settings.lwe.q
            amount = (attack.exact_amount(q, settings.L) + q // 2) % q - q // 2
            amounts = np.full(before.shape, amount, dtype=object)
            offset = np.full(before.shape, amount / settings.L) / gains
        else:
            offset = self._falsified(attack) - before
            amounts = settings.L * quantised(offset, gains)
        self._on_wire[window, attack.columns] += offset
        self.tampered[window] = True
        covered = attack.via == "covered"
        self._wire.append(_WireAttack(attack.start, attack.columns, covered, amounts))

    @property
    def covers_tracks(self) -> bool:
        return any(attack.covered for attack in self._wire)

    def offsets(self, steps: slice) -> Floats:
        """a(t), in each sensor's units, wherever it is added."""
        return self.readings[steps] - self.true_readings[steps] + self._on_wire[steps]

    def inputs(self, steps: slice) -> Floats:
        """v = [u; y] as the plant side has it."""
        u = self._design.experiment.trajectory.u
        return np.hstack([u[steps], self.readings[steps] - self._feedthrough[steps]])

    def wire_amounts(self, start: int, stop: int) -> tuple[Integers, Integers]:
        """What is added to the packets' first columns: openly, and with the tracks covered."""
        plant = self._design.scenario.plant
        added = integer_zeros(2, stop - start, plant.m + plant.p)
        for attack in self._wire:
            first = max(start, attack.start)
            amounts = attack.amounts[first - attack.start : max(stop - attack.start, 0)]
            rows = slice(first - start, first - start + len(amounts))
            added[int(attack.covered), :, plant.m :][rows, attack.columns] += amounts
        return added[0], added[1]
