"""F̄, the observer's state matrix: a block-diagonal shift, one block a sensor."""

from collections.abc import Sequence

import numpy as np


class Shift:
    def __init__(self, sizes: Sequence[int]) -> None:
        self.sizes = tuple(sizes)
        self.l = sum(sizes)
        self.l_max = max(sizes)
        ends = np.cumsum(sizes).tolist()
        self.blocks = [slice(end - size, end) for end, size in zip(ends, sizes, strict=True)]
        self.sensor_of_row = np.repeat(np.arange(len(sizes)), sizes)
        self.depth = np.concatenate([np.arange(size) for size in sizes])
        self.heads = np.flatnonzero(self.depth == 0)
        self._below_the_heads = [np.flatnonzero(self.depth == d) for d in range(1, self.l_max)]

    def __matmul__(self, z: np.ndarray) -> np.ndarray:
        """F̄z, for a vector or a matrix."""
        shifted = np.empty_like(z)
        shifted[1:] = z[:-1]
        shifted[self.heads] = 0
        return shifted

    def after(self, h: np.ndarray) -> np.ndarray:
        """hF̄, for a row or a matrix."""
        shifted = np.empty_like(h)
        shifted[..., :-1] = h[..., 1:]
        shifted[..., self.heads - 1] = 0
        return shifted

    def response(self, z: np.ndarray, drive: np.ndarray) -> np.ndarray:
        """The states from z on, under z⁺ = F̄z + drive: a column a step, one more than `drive`."""
        states = np.column_stack([z, drive])
        for rows in self._below_the_heads:
            states[rows, 1:] += states[rows - 1, :-1]
        return states
