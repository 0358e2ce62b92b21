"""One threshold over many tests, the error bound that it buys, and both parties' use of it."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from encobs.common.caching import cached_property
from encobs.crypto.zq import centred, divide_rounded
from encobs.numeric.arrays import Flags, Floats, Integers
from encobs.observers.kalman.bank import AVERAGES, Bank
from encobs.observers.kalman.coarse import Coarse
from encobs.observers.kalman.filters import Filters, Gains, Prior
from encobs.observers.kalman.quantised import QuantisedWindow
from encobs.observers.kalman.watch import CEILING, Watch
from encobs.protocol.gaps import Gaps
from encobs.protocol.observer import Memory, Naming, Recovery, Suspects, Verdict
from encobs.protocol.public import PublicData
from encobs.scenario.fields import Row

# z′: an honest subset's own error passes this many deviations once in 500 million times.
BOUND_SIGMAS = 6
_LARGEST = 1e100  # a residue that has wrapped mod q must not overflow the filters


@dataclass(frozen=True, eq=False)
class Detector:
    coarse: Coarse
    filters: Filters
    spread: Row  # see `Bank`
    false_alarm_rate: float
    pauses: frozenset[int] = frozenset()  # the steps whose window spans a cut in the log
    unsettled_steps: int = 0  # its filters skip a missing reading
    threshold: float | None = None  # where another detector's is to be shared

    def waits(self, step: int) -> bool:
        """After a cut the filters start afresh, as they do at first."""
        return step < self.coarse.lags or step in self.pauses

    @property
    def subsets(self) -> Flags:
        """With k = 0 the one subset is that of all sensors."""
        return self.filters.members[1:] if len(self.filters.members) > 1 else self.filters.members

    @property
    def tests(self) -> int:
        """A step, on the network side and at the key holder together."""
        return 2 * (len(AVERAGES) * self.filters.system.p + self.filters.steady.separation.size)

    @cached_property
    def z(self) -> float:
        """By the union bound."""
        return self.threshold or -NormalDist().inv_cdf(self.false_alarm_rate / (2 * self.tests))

    def thresholds(self, steps: np.ndarray) -> Floats:
        return np.full(len(steps), self.z)

    def _error_bound(self, gains: Gains, doubt: Floats | float = 0) -> Floats:
        """max over Λ of z·√(P_Λ − P) + z′·√P_Λ."""
        bounds = BOUND_SIGMAS * gains.spread
        bounds[1:] += self.z * gains.separation * self.spread[-1] + doubt
        return bounds.max(axis=0) * self.coarse.model.state_units

    @cached_property
    def steady_bound(self) -> Floats:
        return self._error_bound(self.filters.steady)

    def error_bound(self, bank: Bank) -> Floats:
        gains = bank.gains
        if bank.doubt is not None:
            return self._error_bound(gains, bank.doubt[..., 0])
        return self.steady_bound if gains is self.filters.steady else self._error_bound(gains)

    @cached_property
    def _no_bound(self) -> Floats:
        """Past the most that ξ can be, a bound says nothing."""
        reach = np.abs(self.coarse.taps).sum(axis=(1, 2)) * self.coarse.model.state_units
        return np.maximum(reach, 10 * self.steady_bound)

    def is_bounded(self, bank: Bank) -> bool:
        """Not while there is doubt: a liar could pause to have the bound widened."""
        is_settled = bank.gains is self.filters.steady
        return bank.doubt is None and bool(
            is_settled or (self._error_bound(bank.gains) < self._no_bound).all()
        )

    def bank(self, columns: int = 1, *, linear: bool = False, prior: Prior | None = None) -> Bank:
        ceiling = np.inf if linear else CEILING * self.z
        return Bank(self.filters, self.spread, columns, ceiling=ceiling, prior=prior)

    def watch(self) -> Watch:
        return Watch(self.filters, self.spread, self.z)

    def monitor(self, public: PublicData) -> "Monitor":
        return Monitor(self, public)

    def reader(self, public: PublicData) -> "Reader":
        return Reader(self, public)


def _within(values: Floats, size: float) -> Floats:
    """`np.clip` takes several times as long on a step's few values."""
    return np.minimum(np.maximum(values, -size), size)


def tamed(residue: Floats) -> Floats:
    return _within(residue, _LARGEST)


class Monitor:
    def __init__(self, detector: Detector, public: PublicData) -> None:
        self._detector, self._watch = detector, detector.watch()
        assert isinstance(public.observer, QuantisedWindow)
        # No reading within range comes this far, and a residue that has wrapped seldom falls short.
        self._wrapped = max(
            float(public.lwe.q // 4 * public.observer.count), public.observer.coarse.gain
        )

    def memory(self) -> Memory:
        return self._watch.memory()

    def recall(self, memory: Memory) -> None:
        self._watch.recall(memory)

    def see(self, step: int, residue: Floats, gaps: Gaps) -> Verdict:
        detector, watch, bank = self._detector, self._watch, self._watch.bank
        if detector.waits(step):
            watch.restart()
            unknown = np.full(len(detector.subsets), np.nan)
            return Verdict(np.nan, False, watch.nobody, unknown, np.nan * bank.states[0, :, 0])
        size = watch.step(tamed(residue)[:, None], gaps)
        alarm, suspects = not size <= detector.z, watch.suspects()
        if alarm and np.abs(residue).max() > self._wrapped:
            suspects = Suspects(Naming.WRAPPED, watch.nobody.sensors)
        by_subset = np.abs(bank.separations).max(axis=(1, 2)) if bank.separations.size else [0.0]
        correction = bank.states[0, :, 0] * detector.coarse.model.state_units
        is_bounded = detector.is_bounded(bank)
        return Verdict(size, alarm, suspects, np.asarray(by_subset), correction, is_bounded)


def decrypted_signals(rows: Integers, public: PublicData, coarse: Coarse) -> tuple[Floats, Floats]:
    """ξ and the newest v from centred rows, each cut to what readings within range can give."""
    n, observer = len(public.observer.Phi_dagger), public.observer
    assert isinstance(observer, QuantisedWindow)
    values = rows.astype(np.float64)
    xi = (
        values[:n] * observer.unit * (1 / public.L)
        if n
        else np.zeros((len(coarse.taps), rows.shape[1]))
    )
    v = values[n:] * (1 / public.L) / observer.counts_in_range
    return _within(xi, coarse.gain), _within(v, 1)


class Reader:
    """Forms d and e again from what it decrypts, and runs its own filters on them."""

    def __init__(self, detector: Detector, public: PublicData) -> None:
        self._detector, self._public, self._watch = detector, public, detector.watch()
        self._xi: Floats = np.zeros((detector.filters.system.n, 1))

    def memory(self) -> Memory:
        return self._watch.memory() | {"xi": self._xi}

    def recall(self, memory: Memory) -> None:
        self._watch.recall(memory)
        self._xi = memory["xi"]

    def read(self, step: int, decrypted: Integers, gaps: Gaps) -> Recovery:
        detector, public, watch = self._detector, self._public, self._watch
        rows, before, coarse = centred(decrypted, public.lwe.q), self._xi, detector.coarse
        counts = divide_rounded(rows[: len(before)], public.L)
        self._xi, v = decrypted_signals(rows[:, None], public, coarse)
        if detector.waits(step):
            watch.restart()
            rough = self._estimate(0) * (step >= coarse.lags)
            return Recovery(decrypted, counts, rough, np.nan, False, watch.nobody)
        size = watch.step(coarse.channels(self._xi, before, v), gaps)
        alarm = not size <= detector.z
        bounds = detector.error_bound(watch.bank), detector.is_bounded(watch.bank)
        return Recovery(
            decrypted, counts, self._estimate(0), size, alarm, watch.suspects(), *bounds
        )

    def _estimate(self, by: int) -> Floats:
        refined = self._xi + self._watch.bank.states[by]
        return refined[:, 0] * self._detector.coarse.model.state_units

    def without_suspects(self, latest: Recovery, subset: int) -> Floats:
        return self._estimate(1 + subset)
