"""Whether a detector that is right is also of use: its reach, against the signals' own size."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from encobs.common.notation import listed, percent, short
from encobs.design.base import DRIFT_STEPS, Design
from encobs.design.findings import Check
from encobs.numeric.arrays import Floats

# A fault of this share of a reading's size would be seen by eye.
_PLAIN_TO_SEE = 0.5
_PAST_ITS_RANGE = 1.0  # the same in a log, whose range may be all noise
_CRIES_WOLF = 0.1  # of the clean steps


@dataclass(frozen=True, eq=False)
class Shares:
    """One figure for each of some signals, in its own unit and as a share of its size."""

    names: list[str]
    units: list[str]
    values: Floats
    shares: Floats

    @property
    def typical(self) -> float:
        """Half of the signals are at least this badly off."""
        return float(np.sort(self.shares)[len(self.shares) // 2])

    def worst(self) -> str:
        index = int(self.shares.argmax())
        if not np.isfinite(self.values[index]):
            return f"none on {self.names[index]}"
        size = f"{short(self.values[index], 2)} {self.units[index]}".strip()
        return f"{size} on {self.names[index]}, {percent(self.shares[index])} of its size"


@dataclass(frozen=True)
class Reach:
    bound: Shares | None  # on each state's error
    step: Shares  # the smallest lasting bias that each untrusted sensor would show
    drift: Shares
    false_alarms: float | None  # the share of clean steps, where that was measured

    @classmethod
    def of(cls, design: Design) -> "Reach":
        plant, sizes, found = design.scenario.plant, design.experiment.sizes, design.sensitivity
        indices = design.experiment.structure.sensing.indices
        # A sensor that sees nothing cannot harm the estimate.
        exposed = [i for i in range(plant.p) if indices[i] and i + 1 not in plant.trusted]
        sensors = sizes.sensors if found.spans is None else np.maximum(found.spans, 1e-300)
        if found.spans is not None:
            exposed = [i for i in range(plant.p) if found.spans[i] and i + 1 not in plant.trusted]
        exposed = exposed or list(range(plant.p))
        units = plant.units_of_sensors
        labels = [plant.sensors[i] for i in exposed], [units[i] for i in exposed]
        state_units, bound = plant.units_of_states, found.bound
        return cls(
            None
            if np.isinf(bound).all()
            else Shares(plant.states, state_units, bound, bound / sizes.states),
            Shares(*labels, found.step[exposed], found.step[exposed] / sensors[exposed]),
            Shares(*labels, found.drift[exposed], found.drift[exposed] / sensors[exposed]),
            found.false_alarms,
        )

    def faults(self) -> list[str]:
        """Why the detector is of no use, if it is not."""
        found = []
        if (self.false_alarms or 0) > _CRIES_WOLF:
            found.append(f"it alarms in {percent(self.false_alarms or 0)} of the clean steps")
        if self.bound and self.bound.typical > 1:
            found.append(f"its error bound is {percent(self.bound.typical)} of a typical state")
        for name, shares in (("step", self.step), ("slow drift", self.drift)):
            if shares.typical > (_PLAIN_TO_SEE if self.false_alarms is None else _PAST_ITS_RANGE):
                size = f"{percent(shares.typical)} of the reading's size"
                size = size if np.isfinite(shares.typical) else "any size"
                found.append(f"it misses a {name} of {size}")
        return found


def reach_quantities(design: Design) -> dict[str, Any]:
    """For JSON, where None stands for a fault that never shows, or a bound that is not promised."""
    found = design.sensitivity
    named = {
        "state_bounds": found.bound,
        "smallest_step": found.step,
        "smallest_drift": found.drift,
    }
    return {name: [float(v) if v < np.inf else None for v in row] for name, row in named.items()}


def _remedy(design: Design) -> str:
    if design.scenario.observer.kind != "kalman":
        return "The Kalman observer, which averages the noise out, should do better."
    if design.sensitivity.false_alarms is not None:
        return "More clean rows would help, or signals that can vouch for each other."
    return "Quieter sensors, more of them, or a better model would help."


def usefulness_check(design: Design) -> Check:
    reach = Reach.of(design)
    if not design.can_alarm:
        verdict = (
            "With k = 0 no alarm can sound. Raise k, or use the Kalman observer, which also tests "
            "each sensor against the model."
        )
    elif faults := reach.faults():
        verdict = f"This detector is of no use: {listed(faults)}. {_remedy(design)}"
    else:
        verdict = (
            f"A typical sensor shows a step of {percent(reach.step.typical)} of its size, and a "
            f"drift of {percent(reach.drift.typical)} over {DRIFT_STEPS} steps. The hardest drift "
            f"to see is {reach.drift.worst()}."
        )
        verdict += f" The widest error bound is {reach.bound.worst()}." if reach.bound else ""
        verdict += " These leave the dropouts out." * (
            design.scenario.lies != design.scenario.active_attacks
        )
        verdict += " These allow for the log's gaps." * bool(
            design.experiment.missing.any()
            and reach.bound
            and not design.public.detector.unsettled_steps
        )
    return Check(
        "usefulness",
        "pass" if design.can_alarm and not reach.faults() else "warn",
        "Usable on this plant",
        verdict,
        "Every guarantee can hold while a harmful attack goes unseen.",
    )
