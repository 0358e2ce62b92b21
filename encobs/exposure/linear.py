"""The best linear eavesdropper: a Kalman smoother on the disclosed residues.

It knows the true plant, the controller, the noise levels, the size and pace of the inputs, and
where and how roughly each attack acts. Its state is [x; z; the inputs' states; the attacks]. It
runs the rounded observer on the true plant, so it finds what rounding or a mismatch lets through.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.linalg

from encobs.crypto.sampling import CUT_IN_SIGMAS
from encobs.design.base import Design
from encobs.exposure.overheard import Overheard
from encobs.exposure.priors import Lies, input_model, noise_root, true_loop
from encobs.exposure.smoother import Stage, smooth
from encobs.numeric.arrays import Floats
from encobs.scenario.fields import Row

_WORK = 4e10  # steps × the cube of the filter's size
_FLOOR = 1e-12  # of the residue's terms, below which floating point cannot tell noise from none


@dataclass(frozen=True, eq=False)
class Guess:
    """A row a step, for as many steps as there was work for."""

    state: Floats
    extra_input: Floats
    disturbance: Floats


class _Model:
    def __init__(self, design: Design, heard: Overheard) -> None:
        self._design, self._heard, observer = design, heard, design.public.observer
        self._system, self._K = true_loop(design)
        self._inputs, self._noise = input_model(design, heard, self._K), noise_root(design)
        self._lies = Lies(design, heard)
        system = self._system
        ends = np.cumsum(
            [0, system.n, observer.F.l, 2 * system.m, len(self._lies.sensors)]
        ).tolist()
        self.x, self._z, self._r, self._a = map(slice, ends, ends[1:])
        self.size, self.extra = ends[-1], slice(ends[2], ends[2] + system.m)
        self._G = observer.G.astype(float) * observer.input_gains
        self._stage = cache(self._new_stage)

    def _through(self, u: Floats, y: Floats) -> Floats:
        """What inputs and readings add to the next state, for any number of columns."""
        moved = np.zeros((self.size, u.shape[1]))
        moved[self.x], moved[self._z] = self._system.B @ u, self._G @ np.vstack([u, y])
        return moved

    def _readings(self, gains: Floats, lags: tuple[int, ...]) -> Floats:
        """From the state to what the sensors report."""
        y, sensors = np.zeros((self._system.p, self.size)), self._lies.sensors
        y[:, self.x], y[sensors, self._a] = gains * self._system.C, np.eye(len(sensors))
        for sensor in np.flatnonzero(lags):
            y[sensor, np.r_[self.x, self._r]] = self._lies.past.reading(sensor, lags[sensor])[0]
        return y

    def _new_stage(
        self,
        basis: str,
        is_heard: bool,
        gains: Row,
        lags: tuple[int, ...],
        goes_on: Row,
        jumps: Row,
    ) -> Stage:
        system, observer = self._system, self._design.public.observer
        u, gain = np.zeros((system.m, self.size)), np.array(gains)[:, None]
        u[:, self.extra] = np.eye(system.m)
        if basis == "state":
            u[:, self.x] = self._K
        elif basis == "estimate":
            u[:, self._z] = self._K @ observer.to_state(observer.Phi_dagger.astype(float).T).T
        shift = observer.F @ np.eye(observer.F.l)
        rounding = observer.G.astype(float) / math.sqrt(12)
        A = scipy.linalg.block_diag(system.A, shift, self._inputs[0], np.diag(goes_on))
        w, noise = np.split(self._noise, [system.n])
        Q = scipy.linalg.block_diag(w, rounding, self._inputs[1], np.diag(jumps))
        Q[:, : len(self._noise)] += self._through(
            np.zeros((system.m, len(self._noise))), gain * noise
        )
        return Stage(A + self._through(u, self._readings(gain, lags)), Q, is_heard)

    def _basis(self, step: int) -> str:
        """What K acts on. The safe estimate is taken for the true state."""
        feedback = self._design.scenario.plant.feedback
        if feedback != "state" and step < self._design.warm_up:
            return "nothing"
        if self._design.public.view:  # the server cannot follow the key holder's filter
            return "state"
        return (
            "estimate"
            if feedback == "estimate" or (feedback == "safe" and self._heard.is_quiet[step])
            else "state"
        )

    def stages(self, steps: int) -> list[Stage]:
        lies, withheld = self._lies, self._design.public.withheld_steps
        rows = zip(lies.gains[:steps], lies.lags, lies.goes_on, lies.jumps, strict=False)
        return [
            self._stage(self._basis(step), step >= withheld, *map(tuple, row))
            for step, row in enumerate(rows)
        ]

    def known(self, steps: int) -> Floats:
        """The key holder's correction moves the plant, and the network side's own is near it."""
        is_used = [self._basis(step) == "estimate" for step in range(steps)]
        u = self._K @ np.nan_to_num(self._heard.correction[:steps]).T * is_used
        return self._through(u, np.zeros((self._system.p, steps))).T

    def start(self) -> tuple[Floats, Floats]:
        design, mean = self._design, np.zeros(self.size)
        mean[self._z] = design.z_ini * design.public.observer.start_gain
        x, z, a = map(np.diag, (design.experiment.sizes.states, 0 * design.z_ini, self._lies.first))
        return mean, scipy.linalg.block_diag(x, z, self._inputs[2], a)

    def sensing(self) -> tuple[Floats, Floats, float]:
        """The residue's span, its H in that span, and its noise."""
        design, observer = self._design, self._design.public.observer
        real = observer.to_real(design.public.H.entries)
        span, rows = np.linalg.qr(real)
        H = np.zeros((len(rows), self.size))
        H[:, self._z] = rows
        sizes = np.concatenate([design.experiment.sizes.inputs, design.experiment.sizes.sensors])
        terms = float((np.abs(real) @ np.abs(self._G) @ sizes).max()) * observer.F.l_max
        return span, H, max(float(design.beta) / CUT_IN_SIGMAS, _FLOOR * terms, 1e-100)

    def disturbance(self, draws: Floats) -> Floats:
        return draws[:, : len(self._noise)] @ self._noise[: self._system.n].T


def best_guess(design: Design, heard: Overheard) -> Guess | str:
    """Or why there is none."""
    public, plant = design.public, design.scenario.plant
    if design.scenario.recording and not design.experiment.noise.any():
        return "not tried: it needs the log's noise levels"
    if not len(public.observer.Phi_dagger):
        return "not tried: the model's noise is not what these channels show"
    size = plant.n + public.observer.F.l + min(public.n_r, public.observer.F.l) + 3 * public.inputs
    steps = min(len(heard.residue), int(_WORK / size**3))
    if steps < min(len(heard.residue), 3 * design.warm_up):
        return "not tried: the observer is too large for this audit, not for an attacker"
    model = _Model(design, heard)
    span, H, sigma = model.sensing()
    with np.errstate(all="ignore"):
        try:
            states, draws = smooth(
                model.stages(steps),
                H,
                sigma,
                model.start(),
                model.known(steps),
                heard.residue[:steps] @ span,
            )
        except (ValueError, np.linalg.LinAlgError):
            states = draws = np.array(np.nan)
    if not np.isfinite(states).all():
        return "not tried: the run's signals overflow floating point"
    return Guess(states[:, model.x], states[:, model.extra], model.disturbance(draws))
