"""Theorem 1's threshold and error bound."""

from dataclasses import dataclass

import numpy as np

from encobs.arrays import Floats


@dataclass(frozen=True)
class Detector:
    epsilon: float
    warm_up_steps: int  # l_max
    warm_up_size: float  # κ·z̃_ini

    def threshold(self, step: int) -> float:
        return 2 * self.warm_up_size * (step < self.warm_up_steps) + self.epsilon

    def thresholds(self, steps: np.ndarray) -> Floats:
        return 2 * self.warm_up_size * (steps < self.warm_up_steps) + self.epsilon

    def error_bounds(self, steps: np.ndarray) -> Floats:
        return 3 * self.warm_up_size * (steps < self.warm_up_steps) + 2 * self.epsilon
