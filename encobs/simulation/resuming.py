"""Taking a run up again after its attacks have changed, without going back to step 0."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from encobs.attacks.signals import first_needed
from encobs.numeric.arrays import Floats
from encobs.observers import design_of
from encobs.protocol.observer import Memory, filed, within
from encobs.scenario.model import Scenario
from encobs.simulation.trace import Trace, packed, unpacked


@dataclass(frozen=True, eq=False)
class Resumption:
    checkpoint: Memory
    heard: Floats  # see `Loop`
    changed: int  # the first step at which the two runs may differ

    @classmethod
    def of(cls, scenario: Scenario, earlier: Trace, checkpoint: Memory, changed: int) -> Self:
        step = int(checkpoint["step"])
        first = step - len(checkpoint["recent"])
        copied = [first_needed(a) for _, a in scenario.active_attacks if first_needed(a) < a.start]
        return cls(checkpoint, earlier.true_reading[min([first, *copied]) : step], changed)

    def to_bytes(self) -> bytes:
        rest = {"heard": self.heard, "changed": np.array(self.changed)}
        return packed(filed("checkpoint", self.checkpoint) | rest)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        arrays = unpacked(data)
        return cls(within("checkpoint", arrays), arrays["heard"], int(arrays["changed"]))


def shared_steps(earlier: Scenario, later: Scenario) -> int:
    """How many steps the two runs have in common, but for their keys."""
    aside = {"attacks": (), "name": "", "steps": 1}
    if earlier.model_copy(update=aside) != later.model_copy(update=aside):
        return 0
    old, new = ([attack for _, attack in s.active_attacks] for s in (earlier, later))
    ends = [min(earlier.steps, later.steps - 1)]
    if earlier.steps != later.steps:
        if not _sized_alike(earlier, later):
            return 0
        ends += [attack.start for attack in new if attack.kind == "stealthy"]  # it looks ahead
    for start in sorted({attack.start for attack in old + new}):
        if [a for a in old if a.start <= start] != [a for a in new if a.start <= start]:
            return min(start, *ends)
    return min(ends)


def _sized_alike(earlier: Scenario, later: Scenario) -> bool:
    """A longer run may have larger signals, and so another design."""
    old, new = design_of(earlier), design_of(later)
    steps = slice(0, min(earlier.steps, later.steps, 2 * old.warm_up))
    return (
        np.array_equal(old.public.observer.input_gains, new.public.observer.input_gains)
        and np.array_equal(old.public.observer.H, new.public.observer.H)
        and np.array_equal(
            old.error_bounds(steps)[old.warm_up :], new.error_bounds(steps)[old.warm_up :]
        )
    )
