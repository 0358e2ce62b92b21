"""What a network side that is shown d and e can do: run the model on them."""

import numpy as np

from encobs.numeric.arrays import Floats
from encobs.observers.kalman.detector import Detector
from encobs.plant.model import spectral_radius

_SLOWEST = 0.999


def read_back(detector: Detector, K: Floats, residue: Floats) -> Floats:
    """ξ⁺ = Aξ + Bu + d, with u = Kx and no other input. Then y = Cξ + e, and x = ξ + x̃. Each row
    has the readings and then the states."""
    model, (of_x, of_channels) = detector.coarse.model, detector.filters.steady_update
    system, n = model.system, model.system.n
    steering = system.B @ K * model.state_units
    loop = system.A + steering
    loop *= min(1, _SLOWEST / (spectral_radius(loop) or 1))
    A = np.block([[loop, steering], [0 * loop, of_x[0, :n]]])
    channels = np.vstack([residue[1:], 0 * residue[:1]])  # those of a step come at the next
    drive = np.hstack([channels[:, :n], channels @ of_channels[:n].T])
    both = np.zeros((len(residue) + 1, 2 * n))
    for step, row in enumerate(drive):
        both[step + 1] = A @ both[step] + row
    xi, correction = np.hsplit(both[:-1], 2)
    readings = (xi @ system.C.T + channels[:, n:]) * model.sensor_units
    return np.hstack([readings, (xi + correction) * model.state_units])
