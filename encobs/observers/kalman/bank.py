"""The filters at work. Several runs can go through at once, each in a column."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from encobs.arrays import Floats
from encobs.observers.kalman.filters import Filters, Gains
from encobs.protocol.observer import Memory

# Each innovation is tested as it is, and averaged over about this many steps.
AVERAGES = (1, 4, 16, 64)
_KEEP = (1 - 1 / np.array(AVERAGES))[:, None, None]
_TAKE = np.sqrt(1 - _KEEP**2)  # which leaves white noise its variance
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
        gains: Iterator[Gains] | None = None,
    ) -> None:
        """`spread` says how much wider than the model's each average is, and then the separations.

        The averages stop at `ceiling`, so that they do not hold an alarm long after its cause.
        The subsets' own innovations serve only to name sensors.
        """
        self._filters, self._schedule = filters, gains or iter(filters)
        self._watched = slice(None) if every_innovation else slice(1)
        self._take, self._width = _TAKE / np.array(spread[:-1])[:, None, None], spread[-1]
        self._ceiling = np.where(_KEEP > 0, ceiling, np.inf)
        self._floor = -self._ceiling
        self.states: Floats = np.zeros((len(filters.members), filters.system.n, columns))
        self.innovations: Floats = np.zeros(
            (len(self.states[self._watched]), len(AVERAGES), filters.system.p, columns)
        )
        self.separations: Floats = self.states[1:]
        self.gains, self._age = filters.steady, 0

    def restart(self) -> None:
        self._schedule, self._age = iter(self._filters), 0
        self.states, self.innovations = 0 * self.states, 0 * self.innovations

    def memory(self) -> Memory:
        return {"states": self.states, "innovations": self.innovations, "age": np.array(self._age)}

    def recall(self, memory: Memory) -> None:
        self.states, self.innovations = memory["states"], memory["innovations"]
        self._age = int(memory["age"])
        self._schedule = islice(self._filters, self._age, None)

    def step(self, channels: Floats) -> None:
        """Take in d and e, a row a channel."""
        filters, (count, n, columns) = self._filters, self.states.shape
        gains = self.gains = next(self._schedule)
        if gains is filters.steady and columns == 1:
            of_x, of_channels = filters.steady_update
            both = of_x @ self.states + (of_channels @ channels).reshape(count, -1, 1)
            x: Floats = both[:, :n]
            white: Floats = both[self._watched, n:]
        else:
            self._age += gains is not filters.steady
            x, white = filters.update(gains, self.states, channels, self._watched)
        averages = _KEEP * self.innovations
        averages += self._take * white[:, None]
        self.states, self.innovations = x, np.maximum(averages, self._floor, out=averages)
        np.minimum(averages, self._ceiling, out=averages)
        self.separations = (x[1:] - x[0]) / (gains.separation * self._width)[:, :, None]

    def tests(self) -> Floats:
        """All that is set against the threshold, a row a test."""
        columns = self.states.shape[2]
        return np.concatenate(
            [self.innovations[0].reshape(-1, columns), self.separations.reshape(-1, columns)]
        )

    def sizes(self) -> Floats:
        return np.maximum.reduce(np.abs(self.tests()))
