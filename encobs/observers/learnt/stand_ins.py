"""Stand-ins from the learnt forecasts, which cover the inputs too."""

import numpy as np

from encobs.design.stand_ins import Filler
from encobs.numeric.arrays import Floats
from encobs.observers.learnt.study import LearntStudy


class Forecasts(Filler):
    """It also clips every signal to its range, so that no later log can outgrow q."""

    def __init__(self, study: LearntStudy) -> None:
        super().__init__(study.coarse.lags)
        self._ranges, self._tests = study.ranges, study.tests

    def filled(self, v: Floats, missing: tuple[int, ...]) -> Floats:
        v = np.minimum(np.maximum(v, -self._ranges), self._ranges)
        if missing:
            tests, forecast, gaps = self._tests, self._tests.kinds[0], list(missing)
            v[gaps] = 0
            window = np.array([*self.sent, v]) / self._ranges * tests.gain + tests.shift
            errors = forecast.of(window)[-1]
            likeliest = -np.linalg.lstsq(forecast.taps[:, gaps, 0], errors)[0] / tests.gain[gaps]
            v[gaps] = np.clip(likeliest, -1, 1) * self._ranges[gaps]
        self.sent.append(v)
        return v
