"""A scenario's attacks, applied to readings as they come: a step at a time, or many at once."""

from dataclasses import dataclass

import numpy as np

from encobs.attacks.signals import added_signal, copied_steps, first_needed, replaced
from encobs.common.caching import cached_property
from encobs.design.base import Design
from encobs.numeric.arrays import Flags, Floats, Integers, integer_zeros, quantised
from encobs.observers import kind_of
from encobs.scenario.attack import Attack


@dataclass(frozen=True, eq=False)
class Falsified:
    """A row a step."""

    readings: Floats  # as the plant side gets them; NaN where one is missing
    offsets: Floats  # a(t), in each sensor's units, wherever it is added
    wire: Integers | None  # added to the packets' first columns: openly, and with tracks covered
    seed_corrupted: Flags


class _Forger:
    """One attack, with what it has recorded of its sensors."""

    def __init__(self, design: Design, attack: Attack, steps: int) -> None:
        self._design, self.attack, self._columns = design, attack, attack.columns
        self.first, self.stop = first_needed(attack), min(attack.stop, steps)

    @cached_property
    def _tape(self) -> Floats:
        return np.zeros((self.stop - self.first, len(self._columns)))

    @cached_property
    def _signal(self) -> Floats | None:
        if self.attack.kind == "stealthy":
            return kind_of(self._design).running.worst_case(self._design, self.attack).signal
        return added_signal(self.attack, self.stop, self._design.scenario.seed)

    @cached_property
    def _silences(self) -> Flags:
        return self.attack.silences(self.stop, self._design.scenario.seed)

    def silence(self, first: int, missing: Flags) -> None:
        """Mark a dropout in these flags, which start at step `first`."""
        start, stop = max(self.attack.start, first), min(self.stop, first + len(missing))
        if start < stop:
            silences = self._silences[start - self.attack.start : stop - self.attack.start]
            missing[start - first : stop - first, self._columns] |= silences

    def forge(self, first: int, readings: Floats) -> tuple[slice, Floats] | None:
        """The rows that it changes, of readings from step `first` on, and their new values."""
        attack, stop = self.attack, min(self.stop, first + len(readings))
        if stop <= (heard := max(self.first, first)):
            return None
        self._tape[heard - self.first : stop - self.first] = readings[
            heard - first : stop - first, self._columns
        ]
        if stop <= (start := max(attack.start, first)):
            return None
        copied = self._tape[copied_steps(attack, np.arange(start, stop)) - self.first]
        rows = slice(start - first, stop - first)
        if self._signal is None:
            return rows, replaced(attack, copied)
        return rows, copied + self._signal[start - attack.start : stop - attack.start]


class Attacker:
    """Attacks at the sensor act in their order, each on what the one before it left. What comes
    out is clipped to the sensor's range, as a converter would."""

    def __init__(self, design: Design) -> None:
        self._design, self._range, scenario = design, design.sensor_range, design.scenario
        self._forgers = [_Forger(design, a, scenario.steps) for _, a in scenario.active_attacks]
        self.covers_tracks = any(forger.attack.via == "covered" for forger in self._forgers)

    def inject(self, attack: Attack, step: int) -> None:
        """Into a run with no end, which is now at this step."""
        going_on = [forger for forger in self._forgers if forger.stop > step]
        self._forgers = [*going_on, _Forger(self._design, attack, attack.stop)]

    def falsify(self, first: int, true: Floats, missing: Flags | None = None) -> Falsified:
        """`true` has the readings from step `first` on, of which some may be `missing`. No step
        may be skipped."""
        readings, on_wire, wire = true.copy(), 0.0 * true, None
        corrupted, plant = np.zeros(len(true), dtype=bool), self._design.scenario.plant
        for forger in self._forgers:
            attack = forger.attack
            if not attack.is_lie:
                missing = np.zeros(true.shape, bool) if missing is None else missing.copy()
                forger.silence(first, missing)
            elif attack.via == "seed":
                corrupted[max(attack.start - first, 0) : max(attack.stop - first, 0)] = True
            elif (forged := forger.forge(first, readings)) and attack.via == "sensor":
                readings[forged[0], attack.columns] = forged[1]
            elif forged:
                rows, wanted = forged
                offset, amounts = self._on_the_wire(attack, wanted - readings[rows, attack.columns])
                wire = integer_zeros(2, len(true), plant.m + plant.p) if wire is None else wire
                wire[int(attack.via == "covered"), :, plant.m :][rows, attack.columns] += amounts
                on_wire[rows, attack.columns] += offset
        readings = np.maximum(np.minimum(readings, self._range), -self._range)
        offsets = readings - true + on_wire
        if missing is not None:
            readings[missing], offsets[missing] = np.nan, 0.0
        return Falsified(readings, offsets, wire, corrupted)

    def _on_the_wire(self, attack: Attack, offset: Floats) -> tuple[Floats, Integers]:
        """The change in the sensors' units, and in the packet's."""
        design = self._design
        q, L = design.settings.lwe.q, design.settings.L
        gains = design.public.observer.input_gains[design.scenario.plant.m :][attack.columns]
        if attack.kind != "integer":
            return offset, L * quantised(offset, gains)
        amount = (attack.exact_amount(q, L) + q // 2) % q - q // 2
        return np.full(offset.shape, amount / L) / gains, np.full(
            offset.shape, amount, dtype=object
        )
