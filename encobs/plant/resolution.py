"""How finely a column of readings is recorded."""

import numpy as np

from encobs.numeric.arrays import Floats

_FINEST = 1e-5  # of a signal's deviation
_OF_A_SWITCH = 0.01  # of its step: its two values are exact, not rounded
_OF_A_CONSTANT = 1e-13  # of its size, so that any real change of it shows
_OF_ZERO = 1e-30
_OFF_THE_GRID = 0.02
_LEAST_LEVELS = 3


def resolution_of(column: Floats) -> float:
    """The least change that a test may take for one. It scales with the column's unit."""
    levels = np.unique(column)
    if len(levels) == 1:
        return max(_OF_A_CONSTANT * abs(float(levels[0])), _OF_ZERO)
    least = float(np.diff(levels).min())
    return (
        _OF_A_SWITCH * least
        if len(levels) == 2
        else max(least, _FINEST * float((column - levels[0]).std()))
    )


def rounding_of(column: Floats) -> float:
    """The step of a grid that all its values lie on, or zero if they show none."""
    if len(levels := np.unique(column)) < _LEAST_LEVELS:
        return 0.0
    least = float(np.diff(levels).min())
    decades = 10.0 ** (np.floor(np.log10(least * (1 + _OFF_THE_GRID))) - np.arange(4))
    for step in (least, *decades):
        counts = (levels - levels[0]) / step
        if np.abs(counts - counts.round()).max() < _OFF_THE_GRID and counts[-1] < 1e9:
            return float(f"{step:.3g}")
    return 0.0
