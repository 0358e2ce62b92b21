"""The clean rows of a log, as what the tests are learnt from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from encobs.common.caching import cached_property
from encobs.common.errors import InputError
from encobs.numeric.arrays import Flags, Floats, any_along
from encobs.numeric.spans import episodes
from encobs.observers.kalman.calibration import LEAST_ROWS
from encobs.plant.noise_estimation import clear_of
from encobs.plant.resolution import resolution_of
from encobs.protocol.gaps import Gaps, gaps_by_step
from encobs.scenario.fields import Row

_MOST_VALUES = 2_000_000  # the latest are kept


def clean_rows(
    stretches: Sequence[tuple[int, int]], cuts: Sequence[int], signals: int
) -> tuple[np.ndarray, Flags]:
    """The steps, and for each whether it does not follow on from the one before."""
    steps = np.unique(np.concatenate([np.arange(*stretch) for stretch in stretches]))
    if len(steps) < LEAST_ROWS:
        raise InputError(
            f"the clean stretch has {len(steps)} steps; it needs at least {LEAST_ROWS}, and "
            "some hundreds to be of use",
            "clean",
        )
    steps = steps[-_MOST_VALUES // signals :]
    return steps, (np.diff(steps, prepend=-2) != 1) | np.isin(steps, cuts)


@dataclass(frozen=True, eq=False)
class Series:
    z: Floats  # a row a step; what is missing is interpolated
    missing: Flags
    is_start: Flags  # of a stretch
    centre: Floats
    scale: Floats  # each signal's deviation, or its resolution if that is larger
    floor: Floats  # the variance that is added to each, for its resolution

    @classmethod
    def of(cls, values: Floats, missing: Flags, is_start: Flags, given: Row | None) -> "Series":
        """`given` is the step that each signal's live readings will be rounded to."""
        columns = [column[~gaps] for column, gaps in zip(values.T, missing.T, strict=True)]
        columns = [column if column.size else np.zeros(1) for column in columns]
        resolution = np.maximum([resolution_of(column) for column in columns], given or 0)
        # About a value of its own, so that a constant comes out exact and an offset costs nothing.
        centre = np.array([column[0] + (column - column[0]).mean() for column in columns])
        scale = np.maximum([(column - column[0]).std() for column in columns], resolution)
        z = (values - centre) / scale
        return cls(z, missing, is_start, centre, scale, (resolution / scale) ** 2 / 3)

    @cached_property
    def age(self) -> np.ndarray:
        """For each row, the rows before it in its own stretch."""
        rows = np.arange(len(self.z))
        return rows - np.maximum.accumulate(rows * self.is_start)

    @cached_property
    def gaps(self) -> list[Gaps]:
        """As they stand once each row is in."""
        return gaps_by_step(np.vstack([self.missing, self.missing[-1:]]))[1:]

    def whole(self, lags: int) -> Flags:
        """For each row, whether it and so many before it are all measured."""
        return (self.age >= lags) & clear_of(any_along(self.missing, 1), lags, 0)

    def pieces(self, rows: slice, lags: int) -> list[slice]:
        """The runs of these rows that have so many before them."""
        usable = np.zeros(len(self.z), bool)
        usable[rows] = self.age[rows] >= lags
        return [slice(first, last + 1) for first, last in episodes(usable)]
