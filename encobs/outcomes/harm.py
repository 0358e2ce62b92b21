"""What a run did to the plant itself."""

from dataclasses import dataclass

import numpy as np

from encobs.design.base import Design
from encobs.design.closed_loop import Void
from encobs.design.experiment import RUNAWAY
from encobs.numeric.arrays import Flags, Floats
from encobs.observers import kind_of
from encobs.scenario.plant import Plant
from encobs.simulation.trace import Signals


@dataclass(frozen=True)
class Harm:
    """A step is None if the thing never happened."""

    damage: float
    damaged_state: int
    undetected_damage: float  # up to the first alarm
    attack_step: int | None  # the start of the latest attack before the alarm and the limit
    alarm_step: int | None  # the first after the first attack's start
    limit_step: int | None  # likewise, or the first of all where there is no attack
    limit_state: int | None
    outside_anyway: bool  # the run without the attacks also passes a limit by then
    runaway_step: int | None
    saturated_steps: int
    voids: tuple[Void, ...]


def first_step(flags: Flags | np.bool_) -> int | None:
    return int(flags.argmax()) if flags.any() else None


def damages(plant: Plant, state: Floats, attack_free: Floats) -> Floats:
    """Each state's distance from the run without attacks. If some have limits, only those count."""
    is_limited = plant.safe_sizes < np.inf
    return np.abs(state - attack_free) * (is_limited | ~is_limited.any())


def can_come_to_harm(design: Design) -> bool:
    plant = design.scenario.plant
    is_limited = plant.state_limits is not None or plant.input_limits is not None
    is_ideal = not (plant.is_steered or is_limited) and plant.is_as_modelled
    return not (is_ideal or design.scenario.recording)


def harm_of(signals: Signals, attack_free: Floats, design: Design) -> Harm:
    scenario, plant = design.scenario, design.scenario.plant
    starts = [attack.start for _, attack in scenario.active_attacks]
    start = min(starts, default=None)
    since = signals.step >= (start or 0)
    moved = damages(plant, signals.state, attack_free)
    shares = np.abs(signals.state) / plant.safe_sizes
    alarm = None if start is None else first_step(signals.any_alarm & (signals.step > start))
    limit = first_step((shares > 1).any(axis=1) & since)
    noticed = min(step for step in (alarm, limit, scenario.steps) if step is not None)
    is_outside = (np.abs(attack_free) > plant.safe_sizes).any(axis=1) & since
    limits = plant.safe_sizes[plant.safe_sizes < np.inf]
    usual = max(design.experiment.sizes.states.max(), limits.max(initial=0))
    voids = kind_of(design).running.voids(design, signals)
    return Harm(
        damage=float(moved.max()),
        damaged_state=int(moved.max(axis=0).argmax()),
        undetected_damage=float(moved[: None if alarm is None else alarm + 1].max()),
        attack_step=max((step for step in starts if step < noticed), default=start),
        alarm_step=alarm,
        limit_step=limit,
        limit_state=None if limit is None else int(shares[limit].argmax()),
        outside_anyway=start is not None
        and limit is not None
        and bool(is_outside[: limit + 1].any()),
        runaway_step=first_step(np.abs(signals.state).max(axis=1) > RUNAWAY * usual),
        saturated_steps=int((np.abs(signals.input) >= plant.saturation).any(axis=1).sum()),
        voids=tuple(sorted(voids, key=lambda void: void.step)),
    )
