"""What a run leaves behind. It holds no key."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from encobs.arrays import Flags, Floats
from encobs.attacks.plan import AttackPlan
from encobs.design.base import Design


@dataclass(frozen=True, eq=False)
class Signals:
    """What a run with encryption and a run without have in common."""

    step: np.ndarray
    time: Floats
    residue: Floats
    threshold: Floats
    alarm: Flags  # the network side's, which needs no key
    keyholder_alarm: Flags
    error: Floats  # the largest of any state
    error_bound: Floats  # likewise
    bound_share: Floats  # the largest of any state's error over its own bound
    attack: Floats
    filled: Flags  # the log had no row for this step
    unsettled: Flags  # the observer still remembers a filled step, or the stretch before a gap

    @property
    def any_alarm(self) -> Flags:
        return self.alarm | self.keyholder_alarm


def true_states(design: Design, steps: slice) -> Floats:
    x = design.experiment.trajectory.x
    unknown = (steps.stop - steps.start, design.scenario.plant.n)
    return np.full(unknown, np.nan) if x is None else x[steps]


def judged(design: Design, plan: AttackPlan, steps: slice, estimate: Floats) -> dict[str, Any]:
    """The signals that follow from the estimate and the scenario."""
    step, bounds = np.arange(steps.start, steps.stop), design.error_bounds(steps)
    recording = design.scenario.recording
    errors = np.abs(estimate - true_states(design, steps))
    return {
        "step": step,
        "time": step * design.scenario.plant.Ts,
        "threshold": design.public.detector.thresholds(step),
        "error": errors.max(axis=1),
        "error_bound": bounds.max(axis=1),
        "bound_share": (errors / bounds).max(axis=1),
        "attack": plan.offsets(steps),
        "filled": recording.is_filled(steps) if recording else np.zeros(len(step), bool),
        "unsettled": design.unsettled[steps],
    }


@dataclass(frozen=True, eq=False)
class Trace(Signals):
    """An encrypted run. Every array has a row a step; what is unknown or withheld is NaN."""

    keyholder_residue: Floats
    state: Floats
    estimate: Floats
    safe_estimate: Floats  # the estimate that leaves the suspects out
    bound: Floats  # on each state's error
    reading: Floats
    input: Floats
    suspects: Flags  # a column a sensor
    naming: np.ndarray  # see `protocol.observer.Naming`
    subset_residue: Floats  # the largest residue of each subset, or of each group of subsets
    packet_excerpt: np.ndarray  # bytes of the step's packet: some of its seed, its last entries
    seconds: Floats  # spent by the plant side, the network side and the key holder

    def __len__(self) -> int:
        return len(self.step)

    @property
    def safe_error(self) -> Floats:
        return np.abs(self.safe_estimate - self.state).max(axis=1)

    @property
    def safe_share(self) -> Floats:
        return (np.abs(self.safe_estimate - self.state) / self.bound).max(axis=1)

    def arrays(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def rows(self, rows: slice) -> Self:
        return type(self)(**{name: array[rows] for name, array in self.arrays().items()})

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        names = [field.name for field in fields(cls)]
        return cls(**{name: np.concatenate([getattr(p, name) for p in parts]) for name in names})

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        np.savez(buffer, allow_pickle=False, **self.arrays())
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        with np.load(io.BytesIO(data), allow_pickle=False) as stored:
            return cls(**stored)
