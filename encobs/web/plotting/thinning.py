"""Fewer points for a long run, without losing any peak or any alarm."""

from collections.abc import Sequence

import numpy as np

from encobs.numeric.spans import joined

BUCKETS = 450


def kept_steps(values: np.ndarray, window: slice = slice(None)) -> np.ndarray:
    """Each bucket's highest and lowest step. A zoomed window gets buckets of its own."""
    steps = np.arange(len(values))
    return np.union1d(_extremes(values, steps), _extremes(values, steps[window]))


def _extremes(values: np.ndarray, steps: np.ndarray) -> np.ndarray:
    if len(steps) <= 2 * BUCKETS:
        return steps
    size = -(-len(steps) // BUCKETS)
    buckets = np.pad(steps, (0, -len(steps) % size), mode="edge").reshape(-1, size)
    rows, inside = np.arange(len(buckets)), values[buckets]
    highest = np.nan_to_num(inside, nan=-np.inf).argmax(axis=1)
    lowest = np.nan_to_num(inside, nan=np.inf).argmin(axis=1)
    return np.concatenate([buckets[rows, highest], buckets[rows, lowest], steps[[0, -1]]])


def merged(episodes: Sequence[tuple[int, int]], steps: int) -> list[tuple[int, int]]:
    """Join episodes that are nearer than the eye can part. None is dropped."""
    return joined(episodes, 4 * steps / BUCKETS)
