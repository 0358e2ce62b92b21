"""The tests. Each kind of channel has four: its mean square and its strongest single signal, each
as log(1 + ·), at one step and averaged over the last few."""

from collections.abc import Sequence

import numpy as np

from encobs.numeric.arrays import Flags, Floats
from encobs.observers.learnt.channels import Channels, Mender
from encobs.protocol.gaps import Gaps
from encobs.protocol.observer import Memory

AVERAGED_STEPS = 12
TESTS_A_KIND = 4


def levels(squares: Floats, strongest: Floats, lost: Floats, count: int) -> Floats:
    """From the channels' sum of squares, and the square along the strongest signal. A channel that
    a gap took counts as a usual one. The new axis is the second."""
    lost = lost.reshape(-1, *[1] * (squares.ndim - 1)).astype(squares.dtype)
    return np.log1p(np.stack([(squares + lost) / max(count, 1), strongest], axis=1))


def is_telling(lost: Floats, count: int) -> Flags:
    return lost < count - 0.5


def with_averages(now: Floats, is_telling: Flags, before: Floats) -> tuple[Floats, Floats]:
    """The tests at each step, and the `before` of the next call. A step that tells nothing keeps
    the last tests, and is left out of the averages."""
    series = np.concatenate([before, now[is_telling]], dtype=now.dtype)
    sums = np.cumsum(series, axis=0)
    averages = (sums[AVERAGED_STEPS:] - sums[:-AVERAGED_STEPS]) / AVERAGED_STEPS
    tests = np.concatenate([series[AVERAGED_STEPS:], averages], axis=1)
    return tests[np.cumsum(is_telling)], series[-AVERAGED_STEPS - 1 :]


def at_rest(*shape: int) -> Floats:
    """A first `before`: the levels of channels that are just as expected."""
    return np.full((AVERAGED_STEPS + 1, 2, *shape), np.log(2))


class Scorer:
    """Of one kind of channel, through a run."""

    def __init__(self, channels: Channels) -> None:
        self._channels, self._mender, self._before = channels, Mender(channels), at_rest()
        self.latest: Floats = np.zeros(1 + channels.signatures.shape[1])  # see `naming.weighed`

    def memory(self) -> Memory:
        return self._mender.memory() | {"before": self._before}

    def recall(self, memory: Memory) -> None:
        self._mender.recall(memory)
        self._before = memory["before"]

    def run(self, values: Floats, gaps: Sequence[Gaps]) -> Floats:
        """`values` has a row a step, and so have the tests."""
        count = len(self._channels)
        mended = self._mender.run(values[:, :, None], gaps)
        squares = (mended.residuals[:, :, 0] ** 2).sum(axis=1)
        self.latest[0], self.latest[1:] = squares[-1], mended.along[-1, :, 0]
        now = levels(squares, (mended.along[:, :, 0] ** 2).max(axis=1), mended.lost, count)
        tests, self._before = with_averages(now, is_telling(mended.lost, count), self._before)
        return tests
