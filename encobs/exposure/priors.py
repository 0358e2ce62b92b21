"""What the eavesdropper expects of the inputs, the noise and the attacks, as Gaussian signals."""

import math
from functools import cache

import numpy as np
import scipy.linalg

from encobs.attacks.signals import copied_steps
from encobs.design.base import Design
from encobs.exposure.overheard import Overheard
from encobs.numeric.arrays import Floats, square_root
from encobs.plant.model import System, spectral_radius

_DOUBLINGS = 10  # so the loop's covariance is that after 1,024 steps


def true_loop(design: Design) -> tuple[System, Floats]:
    """The plant and K. A log's controller is unknown, so one stands in only where one must."""
    experiment, system = design.experiment, design.experiment.system
    if not design.scenario.recording:
        return experiment.process.system, experiment.K
    return system, experiment.K if spectral_radius(system.A) > 1 else np.zeros((system.m, system.n))


def input_model(design: Design, heard: Overheard, K: Floats) -> tuple[Floats, Floats, Floats]:
    """Two states an input, of which the first is added to u: their A and Q, and a root of their
    covariance. A sine or a step moves all inputs as one."""
    m, added = design.scenario.plant.m, design.scenario.plant.excitation
    root, keep, turn = np.zeros((m, m)), np.zeros(m), 0.0
    if design.scenario.recording:
        extra = heard.input - heard.secret @ K.T
        power = np.mean(extra**2, axis=0)
        root = np.diag(np.sqrt(power))
        keep = np.clip(
            np.mean(extra[1:] * extra[:-1], axis=0) / np.maximum(power, 1e-300), 0, 0.999
        )
    elif added:
        size = np.broadcast_to(added.amplitude, m)
        root = np.diag(size) if added.kind == "binary" else size[:, None] * np.eye(1, m)
        memory = {"sine": 20 * added.period, "binary": added.period / 1.5}
        keep += math.exp(-1 / memory.get(added.kind, 10 * len(heard.input)))
        turn = 2 * math.pi / added.period * (added.kind == "sine")
    rotation = np.array([[math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]])
    drive = np.sqrt(1 - keep**2)[:, None] * root
    return np.kron(rotation, np.diag(keep)), np.kron(np.eye(2), drive), np.kron(np.eye(2), root)


def noise_root(design: Design) -> Floats:
    """Of the covariance of [disturbance; sensor noise]."""
    experiment, plant = design.experiment, design.scenario.plant
    levels = np.concatenate([experiment.disturbance, experiment.noise])
    levels = levels / math.sqrt(3) if plant.noise_shape == "uniform" else levels
    mixing = square_root(np.array(plant.noise_correlation or np.eye(len(levels))))
    return levels[:, None] * mixing


class Past:
    """An earlier reading, as far as the plant's and the inputs' states now tell it."""

    def __init__(self, design: Design, heard: Overheard) -> None:
        system, K = true_loop(design)
        inputs, drive, _ = input_model(design, heard, K)
        self._A = scipy.linalg.block_diag(system.A + system.B @ K, inputs)
        self._A[: system.n, system.n : system.n + system.m] = system.B
        self._C = np.pad(system.C, ((0, 0), (0, len(inputs))))
        root, power = scipy.linalg.block_diag(noise_root(design)[: system.n], drive), self._A
        self._covariance = root @ root.T
        with np.errstate(all="ignore"):
            for _ in range(_DOUBLINGS):
                self._covariance += power @ self._covariance @ power.T
                power = power @ power
        self._covariance = np.nan_to_num(self._covariance, posinf=0, neginf=0)
        self.reading = cache(self._reading)

    def _reading(self, sensor: int, lag: int) -> tuple[Floats, float]:
        """Its row, and the share of its deviation that the row leaves out."""
        own = self._covariance @ self._C[sensor]
        shared = np.nan_to_num(np.linalg.matrix_power(self._A, lag) @ own)
        row = np.linalg.lstsq(self._covariance, shared, rcond=1e-9)[0]
        return row, math.sqrt(np.clip(1 - row @ shared / (self._C[sensor] @ own or 1.0), 1e-4, 1))


class Lies:
    """A reading is a gain times the true one, or a copy from some steps ago, plus a random walk.
    Arrays have a row a step."""

    def __init__(self, design: Design, heard: Overheard) -> None:
        self.gains, self.lags = np.ones_like(heard.reading), np.zeros(heard.reading.shape, int)
        for _, attack in design.scenario.lies:
            if attack.via in ("sensor", "ciphertext"):
                steps = np.arange(attack.start, min(attack.stop, len(self.gains)))
                is_copy, at = attack.kind in ("delay", "replay"), (steps[:, None], attack.columns)
                gain = 0.0 if is_copy or attack.kind in ("freeze", "constant") else attack.factor
                self.gains[at] = 1.0 if gain is None else gain
                self.lags[at] = (steps - copied_steps(attack, steps))[:, None] * is_copy
        # A stand-in that knows nothing yet replaces the reading, as a constant would.
        errors = heard.stand_in_errors[:, design.scenario.plant.m :]
        self.gains[np.abs(errors) > np.abs(heard.reading)] = 0.0
        walks = np.clip(heard.reading - self.gains * heard.true_reading, -1e30, 1e30)
        self.sensors: list[int] = np.flatnonzero(walks.any(axis=0)).tolist()
        self.past, walks = Past(design, heard), walks[:, self.sensors]
        after = np.vstack([walks[1:], 0 * walks[:1]])
        self.first, self.goes_on, jumps = np.abs(walks[0]), after != 0, np.abs(after - walks)
        for step, column in np.argwhere(self.lags[1:, self.sensors]):
            sensor = self.sensors[column]
            jumps[step, column] *= self.past.reading(sensor, self.lags[step + 1, sensor])[1]
        with np.errstate(divide="ignore"):  # to a power of 4, so that steps come to be alike
            rounded = 4 ** np.ceil(np.log2(jumps) / 2)
        self.jumps = np.where(self.goes_on & (jumps > 1e-9 * np.abs(after)), rounded, 0)
