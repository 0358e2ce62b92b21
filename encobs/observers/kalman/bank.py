"""The filters at work. Several runs with the same gaps can go through at once, each in a column."""

from collections.abc import Sequence

import numpy as np

from encobs.numeric.arrays import Flags, Floats
from encobs.observers.kalman.filters import Filters, Prior
from encobs.protocol.gaps import NO_GAPS, Gaps
from encobs.protocol.observer import Memory

# Each innovation is tested as it is, and averaged over about this many steps.
AVERAGES = (1, 4, 16, 64)
_KEEP = (1 - 1 / np.array(AVERAGES))[:, None, None]
_TAKE = np.sqrt(1 - _KEEP**2)  # which leaves white noise its variance
_AGREED = 4  # deviations of a separation
AS_MODELLED = (1.0,) * (len(AVERAGES) + 1)


class Bank:
    """After each `step`, `innovations` and `separations` are in standard deviations."""

    def __init__(
        self,
        filters: Filters,
        spread: Sequence[float],
        columns: int = 1,
        *,
        ceiling: float = np.inf,
        every_innovation: bool = False,
        prior: Prior | None = None,
    ) -> None:
        """`spread` says how much wider than the model's each average is, and then the separations.

        The averages stop at `ceiling`, so that they do not hold an alarm long after its cause.
        The subsets' own innovations serve only to name sensors, and to readmit them. Without a
        `prior` the filters start afresh.
        """
        self._filters, self.prior = filters, prior
        self._watched = slice(None) if every_innovation else slice(1)
        self._take, self._width = _TAKE / np.array(spread[:-1])[:, None, None], spread[-1]
        self._ceiling = np.where(_KEEP > 0, ceiling, np.inf)
        self._floor = -self._ceiling
        self.states: Floats = np.zeros((len(filters.members), filters.system.n, columns))
        self._averages: Floats = np.zeros(
            (len(self.states[self._watched]), len(AVERAGES), filters.system.p, columns)
        )
        self.innovations, self.separations = self._averages, self.states[1:]
        self.gains = filters.steady
        self._usual = self._width * self.gains.separation[:, :, None]
        # How far each subset may stand from the rest because of a lie that has ended.
        self.doubt: Floats | None = None

    def restart(self) -> None:
        self.prior, self.states, self._averages = None, 0 * self.states, 0 * self._averages
        self.doubt = None

    def readmit(self, source: int, overwritten: Flags, is_doubtful: bool) -> None:
        """These filters take the state and the covariance of `source`. After a small lie, one of
        the others may hold it and still be quiet, so where they differ is left in doubt."""
        assert self.prior
        self.prior = self._filters.readmitted(self.prior, source, overwritten)
        self.states = np.where(overwritten[:, None, None], self.states[source], self.states)
        self._averages = 0 * self._averages
        if is_doubtful or self.doubt is not None:
            apart = np.abs(self.states[1:] - self.states[0]) / self._usual
            self.doubt = apart.max(axis=1, keepdims=True) * self._usual  # it passes between states

    def memory(self) -> Memory:
        memory: Memory = {"states": self.states, "averages": self._averages}
        memory |= {} if self.doubt is None else {"doubt": self.doubt}
        if self.prior is self._filters.steady.next:
            return memory | {"settled": np.array(True)}
        if self.prior:
            memory |= {"root": self.prior.root, "is_nested": self.prior.is_nested}
        return memory

    def recall(self, memory: Memory) -> None:
        self.states, self._averages = memory["states"], memory["averages"]
        self.doubt = memory.get("doubt")
        self.prior = self._filters.steady.next if "settled" in memory else None
        if "root" in memory:
            self.prior = Prior(memory["root"], memory["is_nested"])

    def step(self, channels: Floats, gaps: Gaps = NO_GAPS) -> None:
        """Take in d and e, a row a channel. A missing sensor's averages keep their value, and are
        not tested once it is away."""
        filters, (count, n, columns) = self._filters, self.states.shape
        gains = self.gains = filters.after(self.prior or filters.start(gaps), gaps)
        self.prior = gains.next
        if gains is filters.steady and columns == 1:
            of_x, of_channels = filters.steady_update
            both = of_x @ self.states + (of_channels @ channels).reshape(count, -1, 1)
            x: Floats = both[:, :n]
            white: Floats = both[self._watched, n:]
        else:
            x, white = filters.update(gains, self.states, channels, self._watched)
        averages = _KEEP * self._averages
        averages += self._take * white[:, None]
        np.maximum(averages, self._floor, out=averages)
        self.innovations = np.minimum(averages, self._ceiling, out=averages)
        if gaps.absent:
            averages = np.where(gains.residuals.present[:, None], averages, self._averages)
            self.innovations = averages * ~gains.is_away[:, None]
        self.states, self._averages = x, averages
        deviations = (gains.separation * self._width)[:, :, None]
        self.separations = (x[1:] - x[0]) / deviations
        if self.doubt is not None:
            self._excuse(self.doubt * filters.forgetting[1:, None, None], deviations)

    def _excuse(self, doubt: Floats, deviations: Floats) -> None:
        """The doubt fades as the filters forget, so a lie that has not ended is heard again."""
        self.doubt = doubt if (doubt > _AGREED * self._usual).any() else None
        if self.doubt is not None:
            self.separations = np.maximum(np.abs(self.separations) - doubt / deviations, 0)

    def tests(self) -> Floats:
        """All that is set against the threshold, a row a test."""
        columns = self.states.shape[2]
        return np.concatenate(
            [self.innovations[0].reshape(-1, columns), self.separations.reshape(-1, columns)]
        )

    def sizes(self) -> Floats:
        return np.maximum.reduce(np.abs(self.tests()))
