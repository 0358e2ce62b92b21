"""An alarm's flickers, gathered into incidents, each with the signals that it points to."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from encobs.design.base import Design
from encobs.design.interfaces.running import Doubt
from encobs.numeric.arrays import Floats, any_along
from encobs.numeric.spans import Span, episodes
from encobs.observers import kind_of
from encobs.protocol.observer import RANKED, Naming
from encobs.simulation.trace import Trace

# An alarm that returns to the same signal goes on the same incident, after a pause as long as
# the incident so far, between these limits.
_PAUSES = (32, 120)
_FLICKER = 12  # steps, whichever signal it returns to
_SETTLED = 24  # steps for which a new suspect must lead alone, to start an incident of its own
_JUMP, _ONSET = 3, 4  # a residue that grows so many times at once, after its first few steps
_LEAD = 12  # steps for which a fault may have stood before its alarm
_OFTEN = 0.3  # of the steps at which the first suspect is named
# A rival is ruled out if it leaves twice as much unexplained as the best, and this much more: in
# all, and for each step.
_CLEARLY, _CLEARLY_A_STEP = 30, 1


@dataclass(frozen=True, eq=False)
class Incident:
    steps: np.ndarray  # those in alarm
    signals: tuple[int, ...]  # among the inputs and then the sensors, the likeliest first
    naming: Naming

    @property
    def span(self) -> Span:
        return int(self.steps[0]), int(self.steps[-1])


def doubt_of(signal: int, steps: np.ndarray) -> Doubt:
    return Doubt(signal, slice(max(int(steps[0]) - _LEAD, 0), int(steps[-1]) + 1))


def as_sent(trace: Trace) -> Floats:
    """The inputs and readings. What is missing is as the log's neighbours have it."""
    return np.hstack([trace.input, np.where(trace.missing, trace.true_reading, trace.reading)])


class _Blame:
    def __init__(self, design: Design, trace: Trace) -> None:
        self._design, self._trace, self._inputs = design, trace, design.scenario.plant.m
        self._hindsight, self._sent = kind_of(design).running.hindsight, as_sent(trace)
        is_named = any_along(trace.suspects, 1)[:, None]
        self._sensors = np.where(is_named, trace.suspects, trace.left_out)
        alone = np.where(self._sensors.sum(axis=1) == 1, self._inputs + self._sensors.argmax(1), -1)
        self.leader = trace.ranking[:, 0] if self._hindsight else alone

    def leading(self, steps: np.ndarray) -> int:
        """The signal that comes first most often, or −1."""
        return int(np.bincount(self.leader[steps] + 1).argmax()) - 1

    def of(self, steps: np.ndarray) -> Incident:
        """Of the signals that were ranked most often, those that best explain all of it."""
        listed = np.bincount(self._trace.ranking[steps].ravel() + 1, minlength=1)[1:]
        if not (self._hindsight and listed.any()):
            return self._by_subsets(steps)
        often = [int(i) for i in np.argsort(-listed, kind="stable")[: RANKED + 1] if listed[i]]
        unexplained = partial(self._hindsight.unexplained, self._design, self._sent)
        left = {signal: unexplained(doubt_of(signal, steps)) for signal in often}
        best = min(left.values())
        margin = max(best, 0) + _CLEARLY + _CLEARLY_A_STEP * len(steps)
        named = [
            signal for signal in sorted(left, key=left.__getitem__) if left[signal] < best + margin
        ]
        return Incident(
            steps, tuple(named[:RANKED]), Naming.AMBIGUOUS if named[1:] else Naming.LIKELY
        )

    def _by_subsets(self, steps: np.ndarray) -> Incident:
        namings = self._trace.naming[steps]
        # Where only the key holder alarms, its own suspects stand in.
        namings = np.where(
            (namings == 0) & self._sensors[steps].any(axis=1), Naming.LIKELY, namings
        )
        surest = [n for n in (Naming.UNIQUE, Naming.LIKELY, Naming.AMBIGUOUS) if n in namings]
        naming = surest[0] if surest else Naming(namings.max())
        votes = self._sensors[steps[namings == naming]].sum(axis=0)
        named = [
            int(i) for i in np.argsort(-votes, kind="stable") if votes[i] > _OFTEN * votes.max()
        ]
        return Incident(steps, tuple(self._inputs + i for i in named), naming)


def incidents(design: Design, trace: Trace) -> list[Incident]:
    blame, cuts = _Blame(design, trace), design.scenario.recording
    stretch = np.searchsorted(cuts.restarts if cuts else (), trace.step, "right")
    flicker = design.warm_up if design.forgets else _FLICKER
    groups: list[list[np.ndarray]] = []
    for first, last in episodes(trace.any_alarm):
        steps, is_same = np.arange(first, last + 1), False
        if groups and stretch[end := groups[-1][-1][-1]] == stretch[first]:
            pause, length = first - end, end - groups[-1][0][0]
            is_same = pause <= flicker or (
                not design.forgets
                and pause <= np.clip(length, *_PAUSES)
                and blame.leading(steps) == blame.leading(np.concatenate(groups[-1][-50:]))
            )
        if is_same:
            groups[-1].append(steps)
        else:
            groups.append([steps])
    whole = (np.concatenate(group) for group in groups)
    sizes = np.fmax(trace.residue, trace.keyholder_residue)
    parts = (_parted(steps, blame.leader[steps], sizes[steps]) for steps in whole)
    return [blame.of(part) for each in parts for part in each]


def _parted(steps: np.ndarray, leaders: np.ndarray, sizes: Floats) -> list[np.ndarray]:
    """Where a sudden fault follows far milder alarms, or one fault gives way to another."""
    is_sudden = sizes[1:] > _JUMP * np.maximum.accumulate(sizes)[:-1]
    is_apart = (np.diff(steps) > 1) | (np.arange(1, len(steps)) >= _ONSET)
    cuts = (np.flatnonzero(is_sudden & is_apart)[:1] + 1).tolist()
    edges = [0, *(np.flatnonzero(np.diff(leaders)) + 1).tolist(), len(steps)]
    settled = [a for a, b in pairwise(edges) if b - a >= _SETTLED and leaders[a] >= 0]
    for before, start in pairwise(settled):
        is_cut = any(before < cut <= start for cut in cuts)
        cuts += [start] * int(leaders[before] != leaders[start] and not is_cut)
    return np.split(steps, sorted(cuts))
