"""What a run amounts to: attacks detected and missed, false alarms, and unseen damage.

An attack gets credit only for an alarm that the same run without it would not raise.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from encobs.common.caching import cached_property
from encobs.design.base import Design
from encobs.numeric.arrays import Flags, Floats
from encobs.numeric.spans import episodes
from encobs.observers import design_of
from encobs.outcomes.harm import Harm, can_come_to_harm, harm_of
from encobs.scenario.attack import Attack
from encobs.scenario.model import Scenario
from encobs.simulation.plaintext import preview
from encobs.simulation.trace import Signals, Trace, leading_residue

_SHORT_STEPS = 2000


@dataclass(frozen=True)
class Outcome:
    attack: int  # its index in the scenario
    delay: int | None  # steps from its start to its first alarm; None if it raised none
    keyless: bool  # whether the network side saw it
    edges_only: bool = False  # the alarm was silent through the later half of it
    masked: bool = False  # an alarm sounded, but would have without it


@dataclass(frozen=True)
class Summary:
    """An episode is its first and last step."""

    outcomes: tuple[Outcome, ...]
    alarms: tuple[tuple[int, int], ...]
    keyholder_alarms: tuple[tuple[int, int], ...]
    false_alarms: tuple[tuple[int, int], ...]
    quiet_error: float | None  # the largest error after warm-up while no alarm sounded
    bound_broken: int  # the steps at which a state passed its bound while no alarm sounded
    quiet_share: float | None = None  # the largest quiet error, as a share of its state's bound
    harm: Harm | None = None  # None for a log, and for an open loop with no limit or mismatch

    @property
    def detected(self) -> int:
        return sum(outcome.delay is not None for outcome in self.outcomes)


def reach(attack: Attack, design: Design) -> slice:
    """An attack shows one step after it starts at the soonest, and may show after its end."""
    return slice(attack.start + 1, attack.stop + design.memory)


def is_never_sent(attack: Attack, design: Design) -> bool:
    """Its sensors are silent throughout."""
    missing = design.missing[attack.start : attack.stop, design.scenario.plant.m :]
    return attack.via == "sensor" and bool(missing.size and missing[:, attack.columns].all())


def _ends(design: Design) -> bool:
    """Whether an attack leaves no trace past its reach. A plant that it has moved remembers."""
    return design.forgets and not design.scenario.plant.is_steered


@dataclass(frozen=True, eq=False)
class Twin:
    """The alarms of a run without encryption."""

    residue: Floats
    alarms: Flags  # the keyless one and the key holder's, a row each
    undecided: Flags
    state: Floats | None  # in closed loop


def _twin(scenario: Scenario, sample_blur: bool) -> Twin:
    run = preview(design_of(scenario), sample_blur)
    state = run.state if scenario.plant.is_steered else None
    return Twin(
        leading_residue(scenario, run),
        np.array([run.alarm, run.keyholder_alarm]),
        run.undecided,
        state,
    )


# The points of a sweep often share their runs without attack, seed for seed.
_short_twin, _long_twin = (lru_cache(maxsize=count)(_twin) for count in (1024, 8))


class Counterfactuals:
    """The same run with some attacks taken out. `sample_blur` says how the run itself was made."""

    def __init__(self, design: Design, sample_blur: bool = False) -> None:
        self._design, self._sample_blur = design, sample_blur
        self._attacks = dict(design.scenario.active_attacks)
        self.dropouts = [index for index, attack in self._attacks.items() if not attack.is_lie]

    def _with_only(self, kept: Collection[int]) -> Twin:
        attacks = tuple(self._attacks[index] for index in sorted(kept))
        scenario = self._design.scenario.model_copy(update={"attacks": attacks})
        twin = _short_twin if scenario.steps <= _SHORT_STEPS else _long_twin
        return twin(scenario, self._sample_blur)

    def others(self, index: int) -> list[int]:
        """The attacks that can affect the steps within this one's reach."""
        design, own = self._design, reach(self._attacks[index], self._design)

        def matters(other: Attack) -> bool:
            span = reach(other, design)
            # A freeze, a delay or a replay can copy what an earlier attack left.
            is_over = _ends(design) and span.stop <= own.start and not self._copies
            return span.start < own.stop and not is_over

        return [i for i, other in self._attacks.items() if i != index and matters(other)]

    @cached_property
    def _copies(self) -> bool:
        return any(a.kind in ("freeze", "delay", "replay") for a in self._attacks.values())

    def honest(self) -> Twin:
        """With the gaps, and no lie."""
        return self._with_only(self.dropouts)

    def attack_free(self, signals: Signals) -> Floats:
        """The state of this run, had there been no attack."""
        if isinstance(signals, Trace):
            return signals.attack_free
        is_moved = self._attacks and self._design.scenario.plant.is_steered
        state = self._with_only(()).state if is_moved else None
        return signals.state if state is None else state

    def without(self, index: int) -> Twin:
        return self._with_only(self.others(index))

    def caused(self, alarms: Flags, kept: Collection[int]) -> Flags:
        """Those of these alarms that a run with only the `kept` attacks would not raise.

        An encrypted run's blur cannot be drawn again. Where it decides the other run's alarm,
        only an alarm that was certain counts.
        """
        design = self._design
        is_silent = design.honest_ceiling <= design.public.detector.thresholds(np.array([np.inf]))
        if not alarms.any() or (is_silent and not kept):
            return alarms
        other = self._with_only(kept)
        caused = alarms & ~other.alarms
        if (caused & other.undecided).any():
            whole = self._with_only(self._attacks)
            caused &= ~other.undecided | (whole.alarms & ~whole.undecided)
        return caused


def _only_edges(signals: Signals, attack: Attack, warm_up: int) -> bool:
    sizes = np.abs(signals.attack[attack.start : attack.stop, attack.columns]).max(axis=1)
    strong = attack.start + np.flatnonzero(sizes >= sizes.max() / 2)
    late = strong[len(strong) // 2 :]
    is_long = sizes.any() and len(late) > warm_up
    return bool(is_long and not signals.any_alarm[late[0] + 1 : late[-1] + 2].any())


def summarise(signals: Signals, design: Design, sample_blur: bool = False) -> Summary:
    """Of a whole run. A part of one has its alarms listed, and nothing judged."""
    if len(signals.step) < design.scenario.steps:
        return Summary((), episodes(signals.alarm), episodes(signals.keyholder_alarm), (), None, 0)
    alarm, alarms = signals.any_alarm, np.array([signals.alarm, signals.keyholder_alarm])
    others, attacks = Counterfactuals(design, sample_blur), design.scenario.lies
    explained, outcomes = np.zeros_like(alarm), []
    for index, attack in attacks:
        if is_never_sent(attack, design):
            continue
        steps, within = reach(attack, design), np.zeros_like(alarm)
        within[steps] = True
        explained[steps if _ends(design) else slice(steps.start, None)] = True
        caused = others.caused(alarms & within, others.others(index))
        during = slice(attack.start + 1, attack.stop + 1)
        # Under an alarm that sounds anyway, a later end of it tells nobody of this attack.
        is_drowned = 2 * alarm[during].sum() > len(alarm[during]) and not caused[:, during].any()
        if caused.any() and not is_drowned:
            delay = int(caused.any(axis=0).argmax()) - attack.start
            edges = _only_edges(signals, attack, design.warm_up)
            outcomes.append(Outcome(index, delay, bool(caused[0].any()), edges_only=edges))
        else:
            masked = alarm[attack.start + 1 : attack.stop + design.warm_up].any()
            outcomes.append(Outcome(index, None, False, masked=bool(masked)))
    is_quiet = ~alarm & (signals.step >= design.warm_up) & np.isfinite(signals.error)
    by_attacks = others.caused(alarms & explained, others.dropouts).any(axis=0)
    return Summary(
        outcomes=tuple(outcomes),
        alarms=episodes(signals.alarm),
        keyholder_alarms=episodes(signals.keyholder_alarm),
        false_alarms=episodes(alarm & ~by_attacks & ~signals.unsettled),
        quiet_error=float(signals.error[is_quiet].max()) if is_quiet.any() else None,
        bound_broken=int((~alarm & (signals.bound_share > 1)).sum()),
        quiet_share=float(signals.bound_share[is_quiet].max()) if is_quiet.any() else None,
        harm=harm_of(signals, others.attack_free(signals), design)
        if can_come_to_harm(design)
        else None,
    )
