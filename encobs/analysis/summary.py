"""What a run amounts to: attacks detected and missed, false alarms, and unseen damage."""

from dataclasses import dataclass

import numpy as np

from encobs.arrays import Flags, Floats
from encobs.scenario.attack import Attack
from encobs.scenario.model import Scenario


@dataclass(frozen=True, eq=False)
class Signals:
    step: np.ndarray
    time: Floats
    residue: Floats
    threshold: Floats
    alarm: Flags  # the network side's, which needs no key
    keyholder_alarm: Flags
    error: Floats
    error_bound: Floats

    @property
    def any_alarm(self) -> Flags:
        return self.alarm | self.keyholder_alarm


@dataclass(frozen=True)
class Outcome:
    attack: int  # its index in the scenario
    delay: int | None  # steps from its start to the first alarm; None if it was missed
    keyless: bool  # whether the network side saw it


@dataclass(frozen=True)
class Summary:
    """An episode is its first and last step."""

    outcomes: tuple[Outcome, ...]
    alarms: tuple[tuple[int, int], ...]
    keyholder_alarms: tuple[tuple[int, int], ...]
    false_alarms: tuple[tuple[int, int], ...]
    quiet_error: float | None  # the largest error after warm-up while no alarm sounded
    bound_broken: int  # the steps whose error passed its bound while no alarm sounded

    @property
    def detected(self) -> int:
        return sum(outcome.delay is not None for outcome in self.outcomes)


def episodes(flags: Flags) -> tuple[tuple[int, int], ...]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return tuple(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))


def reach(attack: Attack, l_max: int) -> slice:
    """An attack shows one step after it starts, and lingers l_max steps after its last."""
    return slice(attack.start + 1, attack.stop + l_max)


def summarise(signals: Signals, scenario: Scenario, l_max: int) -> Summary:
    alarm = signals.any_alarm
    explained = np.zeros_like(alarm)
    outcomes = []
    for index, attack in scenario.active_attacks:
        steps = reach(attack, l_max)
        explained[steps] = True
        delay = int(alarm[steps].argmax()) + 1 if alarm[steps].any() else None
        outcomes.append(Outcome(index, delay, bool(signals.alarm[steps].any())))
    quiet = signals.error[l_max:][~alarm[l_max:]]
    return Summary(
        outcomes=tuple(outcomes),
        alarms=episodes(signals.alarm),
        keyholder_alarms=episodes(signals.keyholder_alarm),
        false_alarms=episodes(alarm & ~explained),
        quiet_error=float(quiet.max()) if np.isfinite(quiet).any() else None,
        bound_broken=int((~alarm & (signals.error > signals.error_bound)).sum()),
    )
