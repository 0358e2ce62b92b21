"""One party's filters through an alarm: who is suspected, and when they are readmitted."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from encobs.numeric.arrays import Floats
from encobs.observers.kalman.bank import AVERAGES, Bank
from encobs.observers.kalman.filters import Filters
from encobs.observers.kalman.naming import Namer
from encobs.observers.kalman.readmission import Probation
from encobs.protocol.gaps import Gaps
from encobs.protocol.observer import Memory, Suspects

CEILING = 1.5  # of the averages, in thresholds
# An alarm flickers as it dies away, so what it showed is kept for this many quiet steps.
_KEPT_STEPS = 32
# The error bound rests on the clean subset's filter, so that is overwritten no more often than
# this, a step, whatever the false-alarm rate.
_WRONGLY_SPOILT = 2e-9


class Watch:
    def __init__(self, filters: Filters, spread: Sequence[float], threshold: float) -> None:
        subsets, self._threshold = filters.members[1:], threshold
        self.bank = Bank(filters, spread, ceiling=CEILING * threshold, every_innovation=True)
        self._namer, self._probation = Namer(subsets, threshold), Probation(subsets, threshold)
        self._lasting = max(spread) / spread[0]  # how much wider than the model's a mean may be
        own_tests = 2 * len(AVERAGES) * filters.system.p
        self._spoilt = max(threshold, -NormalDist().inv_cdf(_WRONGLY_SPOILT / own_tests))
        self._quiet = _KEPT_STEPS  # the steps since the last alarm
        self._due = False  # whether the next step starts with a readmission
        self._by_sensor: Floats = np.zeros(filters.members.shape)
        self.nobody = self._namer.nobody

    def memory(self) -> Memory:
        parts = self.bank.memory() | self._namer.memory() | self._probation.memory()
        return parts | {"quiet": np.array(self._quiet), "due": np.array(self._due)}

    def recall(self, memory: Memory) -> None:
        for part in (self.bank, self._namer, self._probation):
            part.recall(memory)
        self._quiet, self._due = int(memory["quiet"]), bool(memory["due"])

    def restart(self) -> None:
        self.bank.restart()
        self._forget()

    def _forget(self) -> None:
        self._namer.forget()
        self._probation.forget()
        self._quiet, self._due = _KEPT_STEPS, False

    def step(self, channels: Floats, gaps: Gaps) -> float:
        """The largest test, after d and e as a column."""
        if self._due:
            loudest = self._namer.loudest
            spoilt = np.append(True, loudest > self._spoilt)
            is_small = not self._probation.is_blatant(self._namer.viable)
            self.bank.readmit(1 + int(loudest.argmin()), spoilt, is_doubtful=is_small)
            self._forget()
        self.bank.step(channels, gaps)
        size = float(self.bank.sizes()[0])
        if not size <= self._threshold:
            self._quiet = 0
        elif self._quiet < _KEPT_STEPS:
            self._quiet += 1
            if self._quiet == _KEPT_STEPS:
                self._forget()
        if self._quiet < _KEPT_STEPS:
            self._follow_the_alarm()
        return size

    def _follow_the_alarm(self) -> None:
        bank, namer, gains = self.bank, self._namer, self.bank.gains
        self._by_sensor = np.abs(bank.innovations[..., 0]).max(axis=1)
        if not len(namer.loudest):
            return
        namer.hear(self._by_sensor)
        self._probation.hear(bank.innovations[1:, 0, :, 0], gains.residuals.present)
        is_needed = not self._quiet or namer.loudest.max() > self._spoilt
        if is_needed and (viable := namer.viable).any():
            white = gains.residuals.noise[1:] / gains.innovation[1:] ** 2
            self._due = self._probation.is_served(viable, white / self._lasting**2)

    def suspects(self) -> Suspects:
        return self.nobody if self._quiet else self._namer.name(self._by_sensor)
