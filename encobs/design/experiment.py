"""A scenario's plant and its attack-free run, whatever the observer."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from encobs.common import effort, limits
from encobs.common.caching import cached_property
from encobs.common.errors import InputError
from encobs.numeric.arrays import Flags, Floats, square_root
from encobs.plant.model import System, lqr_gain, require_bounded, zero_order_hold
from encobs.plant.modes import Sensing
from encobs.plant.redundancy import Redundancy, redundancy
from encobs.plant.sizes import Sizes, signal_sizes
from encobs.plant.trajectory import CEILING, Process, Trajectory, excitation, simulate, unit_noise
from encobs.scenario.fields import Rows
from encobs.scenario.mismatch import true_matrices
from encobs.scenario.model import Scenario
from encobs.scenario.plant import Plant, weight_matrix
from encobs.scenario.recording import Recording

# A plant has run away once a state is this many times its size under the model.
RUNAWAY = 1000


class Structure:
    """What depends on the matrices, the sampling, k and the trusted sensors alone."""

    def __init__(self, system: System, k: int, trusted: tuple[int, ...]) -> None:
        self.system, self.k, self.trusted = system, k, trusted
        effort.expect("the sensors' views", 2e-5 * system.n**2 * system.p)
        self.sensing = Sensing.of(system.A, system.C)
        self.redundancy: Redundancy = redundancy(self.sensing, trusted)


def discretise(time: str, Ts: float, A: Rows, B: Rows, C: Rows) -> System:
    matrices = np.array(A), np.array(B, dtype=float).reshape(len(A), -1), np.array(C)
    return zero_order_hold(*matrices, Ts) if time == "continuous" else System(*matrices)


@lru_cache(maxsize=4)
def _structure(
    time: str, Ts: float, A: Rows, B: Rows, C: Rows, k: int, trusted: tuple[int, ...]
) -> Structure:
    return Structure(discretise(time, Ts, A, B, C), k, trusted)


def structure_of(plant: Plant) -> Structure:
    return _structure(
        plant.time, plant.Ts, plant.A, plant.B, plant.C, plant.k, plant.trusted_indices
    )


@lru_cache(maxsize=4)
def _lqr_gain(structure: Structure, Q: float | tuple, R: float | tuple) -> Floats:
    """A sweep asks for the same one at every seed."""
    system = structure.system
    return lqr_gain(system, weight_matrix(Q, system.n), weight_matrix(R, system.m))


def has_run_away(run: Trajectory, ideal: Trajectory) -> bool:
    assert run.x is not None and ideal.x is not None
    return bool(np.abs(run.x).max() > RUNAWAY * np.abs(ideal.x).max())


class Experiment:
    """The plant's attack-free run. No parameter and no attack changes it."""

    def __init__(self, plant: Plant, steps: int, seed: int, recording: Recording | None) -> None:
        self.plant, self.steps, self._seed, self._recording = plant, steps, seed, recording
        self.structure = structure_of(plant)
        self.system = self.structure.system
        self.x_ini = np.array(plant.x_ini or np.ones(plant.n))
        self.noise = np.broadcast_to(plant.sensor_noise, plant.p)
        self.disturbance = np.broadcast_to(plant.disturbance, plant.n)

    @cached_property
    def K(self) -> Floats:
        plant = self.plant
        K = np.array(plant.K) if plant.K else _lqr_gain(self.structure, plant.Q, plant.R)
        require_bounded(self.system, K, "plant.K" if plant.K else "plant.A")
        return K

    @cached_property
    def honest(self) -> Trajectory:
        """The log, or the true plant with its controller reading the true state."""
        return self._recorded(self._recording) if self._recording else simulate(self.process)

    @cached_property
    def trajectory(self) -> Trajectory:
        """What the design is sized for. Where the true plant runs away, the model stands in."""
        plant, run = self.plant, self.honest
        if run.x is None:
            return run
        ideal = run
        if plant.input_limits is not None or not plant.is_as_modelled:
            ideal = simulate(self.ideal)
        assert ideal.x is not None
        if max(np.abs(ideal.x).max(), np.abs(ideal.u).max(initial=0)) >= CEILING:
            raise InputError("the closed loop diverges within the run; use fewer steps", "steps")
        return ideal if ideal is not run and has_run_away(run, ideal) else run

    def require_steps(self, warm_up: int) -> None:
        if self._recording and self.steps <= warm_up:
            raise InputError(f"a recording must outlast the warm-up of {warm_up} steps", "steps")

    def require_affordable(self, work_a_step: int) -> None:
        if self.steps * work_a_step > limits.RUN_WORK:
            raise InputError(
                f"this plant and k allow at most {limits.RUN_WORK // work_a_step:,} steps: each "
                f"takes {work_a_step:,} operations, and a run at most {limits.RUN_WORK:.0e}. Use "
                "fewer steps, or a smaller k",
                "steps",
            )

    @cached_property
    def missing(self) -> Flags:
        """For each step, input and sensor, whether the log has no value."""
        if not self._recording:
            return np.broadcast_to(False, (self.steps, self.plant.m + self.plant.p))
        return self.with_feedthrough(self._recording.gaps()[: self.steps])

    def with_feedthrough(self, missing: Flags) -> Flags:
        """A reading that needs a missing input taken off is of no use either."""
        inputs, sensors = np.split(missing, [self.plant.m], axis=-1)
        return np.concatenate([inputs, sensors | (inputs @ (self._D != 0).T)], axis=-1)

    def unsettled(self, after_cut: int, after_gap: int = 0, missing: Flags | None = None) -> Flags:
        """For each step, whether it comes within so many steps of a cut in the log, or of a gap."""
        gaps = np.flatnonzero((self.missing if missing is None else missing).any(axis=1)) + 1
        cuts = np.array(self._recording.restarts if self._recording else (), int)
        changes = np.zeros(self.steps + 1, int)
        for starts, length in ((cuts, after_cut), (gaps, after_gap)):
            np.add.at(changes, np.minimum(starts, self.steps), 1)
            np.add.at(changes, np.minimum(starts + length, self.steps), -1)
        return np.cumsum(changes)[:-1] > 0

    @cached_property
    def _D(self) -> Floats:
        return np.array(self.plant.D or np.zeros((self.plant.p, self.plant.m)))

    def feedthrough(self, u: Floats) -> Floats:
        """Du. The plant side knows u, and takes this off each reading before encrypting."""
        return u @ self._D.T

    def _recorded(self, recording: Recording) -> Trajectory:
        effort.expect("reading the log", 2e-8 * len(recording.samples))
        u, y = np.hsplit(recording.values()[: self.steps], [self.plant.m])
        return Trajectory(u, y - self.feedthrough(u), None)

    @cached_property
    def process(self) -> Process:
        """The true plant."""
        plant, system = self.plant, self.system
        if not plant.is_as_modelled:
            A, B, C = true_matrices(plant, self._seed)
            is_continuous = plant.time == "continuous"
            system = zero_order_hold(A, B, C, plant.Ts) if is_continuous else System(A, B, C)
        return replace(self.ideal, system=system, saturation=plant.saturation)

    @cached_property
    def ideal(self) -> Process:
        """The model, with actuators that never saturate."""
        return self._ideal_from(0, self.steps)

    def later(self, first: int, steps: int) -> Process:
        """The true plant for more steps, counted from `first`, in a run with no end."""
        drawn = self._ideal_from(first, steps)
        return replace(self.process, extra=drawn.extra, w=drawn.w, noise=drawn.noise)

    def _ideal_from(self, first: int, steps: int) -> Process:
        plant = self.plant
        effort.expect("simulating the plant", 8e-8 * steps * (plant.n + plant.m + plant.p))

        def rng(stream: int) -> np.random.Generator:
            return np.random.default_rng([self._seed, stream, *([first] if first else [])])

        extra: Floats = np.zeros((steps, plant.m))
        if added := plant.excitation:
            amplitude = np.broadcast_to(added.amplitude, plant.m)
            extra = excitation(
                added.kind, amplitude, added.period, added.start - first, steps, rng(0)
            )
        w, noise = (
            unit_noise(plant.noise_shape, steps, len(level), rng(stream))
            if level.any() or plant.noise_correlation
            else np.zeros((steps, len(level)))
            for stream, level in ((1, self.disturbance), (2, self.noise))
        )
        if plant.noise_correlation:
            mixed = np.hstack([w, noise]) @ square_root(np.array(plant.noise_correlation)).T
            w, noise = np.hsplit(mixed, [plant.n])
        unlimited, w = np.full(plant.m, np.inf), w * self.disturbance
        return Process(self.system, self.K, unlimited, self.x_ini, extra, w, noise * self.noise)

    @cached_property
    def readings(self) -> Floats:
        """What honest sensors report, with Du."""
        return self.trajectory.y + self.feedthrough(self.trajectory.u)

    @cached_property
    def sizes(self) -> Sizes:
        return signal_sizes(self.system, self.trajectory, self.structure.sensing.indices)


_experiment = lru_cache(maxsize=4)(Experiment)


def experiment_of(scenario: Scenario) -> Experiment:
    return _experiment(scenario.plant, scenario.steps, scenario.seed, scenario.recording)
