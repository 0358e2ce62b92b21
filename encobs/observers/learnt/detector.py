"""Both parties' use of the learnt tests, and the key holder's estimate beside them."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from encobs.common.caching import cached_property
from encobs.crypto.wide import lay_out
from encobs.crypto.zq import centred
from encobs.numeric.arrays import Flags, Floats, Integers
from encobs.observers.kalman import detector as kalman
from encobs.observers.learnt import naming
from encobs.observers.learnt.learning import Kinds
from encobs.observers.learnt.scores import Scorer
from encobs.protocol.gaps import Gaps
from encobs.protocol.observer import Memory, Recovery, Suspects, Verdict, filed, within
from encobs.protocol.public import PublicData


@dataclass(frozen=True, eq=False)
class Tests:
    kinds: Kinds
    limits: Floats  # of each test
    gain: Floats  # a signal is gain·v + shift, with v in units of its range
    shift: Floats
    familiar: Floats  # the least and the most of each signal, as two rows

    def taps(self, lags: int) -> Floats:
        """Of all channels on v, without their constants."""
        padded = [np.pad(k.taps, ((0, 0), (0, 0), (0, lags - k.lags))) for k in self.kinds]
        return np.concatenate(padded) * self.gain[:, None]

    @cached_property
    def constants(self) -> Floats:
        return np.concatenate([k.offset + k.taps.sum(axis=2) @ self.shift for k in self.kinds])

    def read_back(self, residue: Floats) -> Floats:
        """v, from forecast errors: each is added to its forecast. Both have a row a step."""
        forecast = self.kinds[0]
        inverse, lags = np.linalg.inv(forecast.taps[:, :, 0]), forecast.lags - 1
        past = inverse @ forecast.taps[:, :, :0:-1].swapaxes(1, 2).reshape(len(inverse), -1)
        errors = residue[1:, : len(inverse)] + self.constants[: len(inverse)] - forecast.offset
        z = np.zeros((lags + len(residue), len(inverse)))
        for step, news in enumerate(errors @ inverse.T):
            value = news - past @ z[step : step + lags].ravel()
            z[step + lags] = np.minimum(np.maximum(value, -self.gain), self.gain)
        return (z[lags:] - self.shift) / self.gain

    def is_unfamiliar(self, v: Floats, gaps: Gaps) -> bool:
        z = self.gain * v + self.shift
        is_outside = (z < self.familiar[0]) | (z > self.familiar[1])
        is_outside[list(gaps.missing)] = False
        return bool(is_outside.any())


class Judge:
    """One party's tests through a run. `blur` is the deviation that its channels carry besides."""

    def __init__(self, tests: Tests, inputs: int, blur: float = 0.0) -> None:
        self._tests, self._inputs, self._width = tests, inputs, np.hypot(1, blur)
        self.nobody = Suspects.nobody(len(tests.gain) - inputs)
        self._columns = lay_out(*map(len, tests.kinds))
        self.restart()

    def restart(self) -> None:
        self._scorers = [Scorer(kind) for kind in self._tests.kinds]
        self._recent: deque[Floats] = deque(maxlen=naming.WEIGHED_STEPS)

    def memory(self) -> Memory:
        memory = {"recent": np.array(self._recent)}
        for index, scorer in enumerate(self._scorers):
            memory |= filed(str(index), scorer.memory())
        return memory

    def recall(self, memory: Memory) -> None:
        self._recent = deque(memory["recent"], naming.WEIGHED_STEPS)
        for index, scorer in enumerate(self._scorers):
            scorer.recall(within(str(index), memory))

    def sizes(self, channels: Floats, gaps: Sequence[Gaps]) -> Floats:
        """For each step, the largest test over its threshold. `channels` has a row a step."""
        values = (channels + self._tests.constants) / self._width
        parts = zip(self._scorers, (values[:, kind] for kind in self._columns), strict=True)
        scores = np.concatenate([scorer.run(part, gaps) for scorer, part in parts], axis=1)
        return np.exp((scores - self._tests.limits).max(axis=1))

    def step(self, channels: Floats, gaps: Gaps) -> tuple[float, Suspects]:
        size = float(self.sizes(channels[None], [gaps])[0])
        self._recent.append(np.array([scorer.latest for scorer in self._scorers]))
        if size <= 1:
            return size, self.nobody
        evidence = naming.weighed(np.array(self._recent), [len(k) for k in self._tests.kinds])
        return size, naming.suspects(evidence, self._inputs)


@dataclass(frozen=True, eq=False)
class Detector:
    tests: Tests
    estimator: kalman.Detector  # with one filter, whose own tests are not used
    unsettled_steps: int = 0  # see `Mender`

    @property
    def subsets(self) -> Flags:
        return self.estimator.subsets

    def thresholds(self, steps: np.ndarray) -> Floats:
        return np.ones(len(steps))

    def judge(self, blur: float = 0.0) -> Judge:
        return Judge(self.tests, self.estimator.filters.system.m, blur)

    def monitor(self, public: PublicData) -> "Monitor":
        return Monitor(self, public)

    def reader(self, public: PublicData) -> "Reader":
        return Reader(self, public)


class Monitor:
    def __init__(self, detector: Detector, public: PublicData) -> None:
        self._waits, self._judge = detector.estimator.waits, detector.judge(public.blur)

    def memory(self) -> Memory:
        return self._judge.memory()

    def recall(self, memory: Memory) -> None:
        self._judge.recall(memory)

    def see(self, step: int, residue: Floats, gaps: Gaps) -> Verdict:
        size, suspects = np.nan, self._judge.nobody
        if self._waits(step):
            self._judge.restart()
        else:
            size, suspects = self._judge.step(kalman.tamed(residue), gaps)
        return Verdict(size, size > 1, suspects, np.array([size]))


class Reader:
    """Forms the channels again from the readings that it decrypts. In an alarm, a second filter
    goes on without the likeliest suspect."""

    def __init__(self, detector: Detector, public: PublicData) -> None:
        self._detector, self._public, self._judge = detector, public, detector.judge()
        self._coarse, estimator = detector.estimator.coarse, detector.estimator
        self._bank, self._spare, self._is_alarmed = estimator.bank(), estimator.bank(), False
        self._rows = self._coarse.H.swapaxes(1, 2).reshape(len(self._coarse.H), -1)
        lags = self._coarse.lags
        self._window: deque[Floats] = deque(np.zeros((lags, public.inputs)), lags)

    def memory(self) -> Memory:
        own = {"window": np.array(self._window), "alarm": np.array(self._is_alarmed)}
        banks = filed("bank", self._bank.memory()) | filed("spare", self._spare.memory())
        return self._judge.memory() | own | banks

    def recall(self, memory: Memory) -> None:
        self._judge.recall(memory)
        self._bank.recall(within("bank", memory))
        self._spare.recall(within("spare", memory))
        self._is_alarmed = bool(memory["alarm"])
        self._window = deque(memory["window"], self._window.maxlen)

    def read(self, step: int, decrypted: Integers, gaps: Gaps) -> Recovery:
        public, coarse, estimator = self._public, self._coarse, self._detector.estimator
        rows, counts = centred(decrypted, public.lwe.q), decrypted[:0]
        zero, v = kalman.decrypted_signals(rows[:, None], public, coarse)
        self._window.appendleft(v[:, 0])
        if estimator.waits(step):
            self._judge.restart()
            self._bank.restart()
            self._is_alarmed = False
            return Recovery(decrypted, counts, zero[:, 0], np.nan, False, self._judge.nobody)
        size, suspects = self._judge.step(self._rows @ np.concatenate(self._window), gaps)
        shadow = coarse.channels(zero, zero, v)
        self._follow_without(suspects, shadow, gaps)
        self._bank.step(shadow, gaps)
        return Recovery(
            decrypted,
            counts,
            self._refined(self._bank.states),
            size,
            size > 1,
            suspects,
            estimator.error_bound(self._bank),
            is_unfamiliar=self._detector.tests.is_unfamiliar(v[:, 0], gaps),
        )

    def _follow_without(self, suspects: Suspects, shadow: Floats, gaps: Gaps) -> None:
        if suspects.ranking and not self._is_alarmed:
            self._spare.recall(self._bank.memory())
        if suspects.ranking:
            absent = dict(gaps.absent) | {suspects.ranking[0]: 1}
            self._spare.step(shadow, Gaps(tuple(absent.items()), 0))
        self._is_alarmed = bool(suspects.ranking)

    def _refined(self, states: Floats) -> Floats:
        return states[0, :, 0] * self._coarse.model.state_units

    def without_suspects(self, latest: Recovery, subset: int) -> Floats:
        return self._refined(self._spare.states)
