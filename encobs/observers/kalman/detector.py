"""One threshold over many tests, the error bound that it buys, and both parties' use of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from encobs.arrays import Flags, Floats, Integers
from encobs.caching import cached_property
from encobs.crypto.zq import centred, divide_rounded
from encobs.observers.kalman.bank import AVERAGES, Bank
from encobs.observers.kalman.coarse import Coarse
from encobs.observers.kalman.filters import Filters, Gains
from encobs.observers.kalman.naming import Namer
from encobs.observers.kalman.quantised import QuantisedWindow
from encobs.protocol.observer import Memory, Naming, Recovery, Suspects, Verdict
from encobs.protocol.public import PublicData
from encobs.scenario.fields import Row

# z′: an honest subset's own error passes this many deviations once in 500 million times.
BOUND_SIGMAS = 6
_CEILING = 1.5  # of the averages, in thresholds
_LARGEST = 1e100  # a residue that has wrapped mod q must not overflow the filters


@dataclass(frozen=True, eq=False)
class Detector:
    coarse: Coarse
    filters: Filters
    spread: Row  # see `Bank`
    false_alarm_rate: float
    pauses: frozenset[int] = frozenset()  # the steps whose window holds a gap of the log

    def waits(self, step: int) -> bool:
        """After a gap the filters start afresh, as they do at first."""
        return step < self.coarse.lags or step in self.pauses

    @property
    def subsets(self) -> Flags:
        """With k = 0 the one subset is that of all sensors."""
        return self.filters.members[1:] if len(self.filters.members) > 1 else self.filters.members

    @property
    def corrections(self) -> int:
        return self.filters.system.n

    @property
    def tests(self) -> int:
        """A step, on the network side and at the key holder together."""
        system = self.filters.system
        return 2 * (len(AVERAGES) * system.p + self.filters.steady.separation.size) + system.n

    @cached_property
    def z(self) -> float:
        """By the union bound."""
        return -NormalDist().inv_cdf(self.false_alarm_rate / (2 * self.tests))

    def thresholds(self, steps: np.ndarray) -> Floats:
        return np.full(len(steps), self.z)

    def error_bound(self, gains: Gains) -> Floats:
        """max over Λ of z·√(P_Λ − P) + z′·√P_Λ, and the room that the key holder gives the blur."""
        bounds = BOUND_SIGMAS * gains.spread
        bounds[1:] += self.z * gains.separation * self.spread[-1]
        return (bounds.max(axis=0) + self.z * gains.agreement) * self.coarse.model.state_units

    def bank(
        self, columns: int = 1, *, linear: bool = False, gains: Iterator[Gains] | None = None
    ) -> Bank:
        ceiling = np.inf if linear else _CEILING * self.z
        return Bank(self.filters, self.spread, columns, ceiling=ceiling, gains=gains)

    def monitor(self, public: PublicData) -> "Monitor":
        return Monitor(self, public)

    def reader(self, public: PublicData) -> "Reader":
        return Reader(self, public)


def _within(values: Floats, size: float) -> Floats:
    """`np.clip` takes several times as long on a step's few values."""
    return np.minimum(np.maximum(values, -size), size)


def tamed(residue: Floats) -> Floats:
    return _within(residue, _LARGEST)


class _Watcher:
    """The filters, and the naming that follows them."""

    def __init__(self, detector: Detector) -> None:
        self._detector, ceiling = detector, _CEILING * detector.z
        self._bank = Bank(detector.filters, detector.spread, ceiling=ceiling, every_innovation=True)
        self._namer = Namer(detector.filters.members[1:], detector.z)

    def memory(self) -> Memory:
        return self._bank.memory() | self._namer.memory()

    def recall(self, memory: Memory) -> None:
        self._bank.recall(memory)
        self._namer.recall(memory)


class Monitor(_Watcher):
    def __init__(self, detector: Detector, public: PublicData) -> None:
        super().__init__(detector)
        # No reading within range comes this far, and a residue that has wrapped seldom falls short.
        self._wrapped = max(float(public.lwe.q // 4 * public.observer.count), detector.coarse.gain)

    def see(self, step: int, residue: Floats) -> Verdict:
        detector, bank, namer = self._detector, self._bank, self._namer
        if detector.waits(step):
            bank.restart()
            namer.quiet_step()
            unknown = np.full(len(detector.subsets), np.nan)
            return Verdict(np.nan, False, namer.nobody, unknown, np.zeros(detector.corrections))
        bank.step(tamed(residue)[:, None])
        size = float(bank.sizes()[0])
        if size <= detector.z:
            suspects = namer.quiet_step()
        elif np.abs(residue).max() > self._wrapped:
            suspects = Suspects(Naming.WRAPPED, namer.nobody.sensors)
        else:
            suspects = namer.name(bank.innovations[..., 0])
        by_subset = np.abs(bank.separations).max(axis=(1, 2)) if bank.separations.size else [0.0]
        alarm = not size <= detector.z
        return Verdict(size, alarm, suspects, np.asarray(by_subset), bank.states[0, :, 0])


def decrypted_signals(rows: Integers, public: PublicData, coarse: Coarse) -> tuple[Floats, Floats]:
    """ξ and the newest v from centred rows, each cut to what readings within range can give."""
    n, observer = len(coarse.taps), public.observer
    assert isinstance(observer, QuantisedWindow)
    values = rows.astype(np.float64)
    xi = values[:n] * observer.unit * (1 / public.L)
    v = values[n:] * (1 / public.L) / observer.counts_in_range
    return _within(xi, coarse.gain), _within(v, 1)


def disagreement(correction: Floats, own: Floats, gains: Gains) -> float:
    """Between the network side's filter and the key holder's, in deviations of the blur."""
    return float((np.abs(correction - own) / gains.agreement).max())


class Reader(_Watcher):
    """Forms d and e again from what it decrypts, and runs the same tests on them."""

    def __init__(self, detector: Detector, public: PublicData) -> None:
        super().__init__(detector)
        self._public = public
        self._xi: Floats = np.zeros((detector.corrections, 1))

    def memory(self) -> Memory:
        return super().memory() | {"xi": self._xi}

    def recall(self, memory: Memory) -> None:
        super().recall(memory)
        self._xi = memory["xi"]

    def read(self, step: int, decrypted: Integers, correction: Floats) -> Recovery:
        public, coarse, bank = self._public, self._detector.coarse, self._bank
        rows, before = centred(decrypted, public.lwe.q), self._xi
        counts = divide_rounded(rows[: len(before)], public.L)
        self._xi, v = decrypted_signals(rows[:, None], public, coarse)
        if self._detector.waits(step):
            bank.restart()
            rough = self._xi[:, 0] * coarse.model.state_units * (step >= coarse.lags)
            return Recovery(decrypted, counts, rough, np.nan, False, self._namer.quiet_step())
        bank.step(coarse.channels(self._xi, before, v))
        own = bank.states[0, :, 0]
        size = float(np.maximum(bank.sizes()[0], disagreement(correction, own, bank.gains)))
        estimate = (self._xi[:, 0] + correction) * coarse.model.state_units
        alarm = not size <= self._detector.z
        suspects = self._namer.name(bank.innovations[..., 0]) if alarm else self._namer.quiet_step()
        return Recovery(decrypted, counts, estimate, size, alarm, suspects)

    def bounds(self) -> Floats:
        return self._detector.error_bound(self._bank.gains)

    def without_suspects(self, latest: Recovery, subset: int) -> Floats:
        refined = self._xi + self._bank.states[1 + subset]
        return refined[:, 0] * self._detector.coarse.model.state_units
