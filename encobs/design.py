"""From a scenario to everything that a run needs, each part computed once and on demand."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from encobs.arrays import Floats
from encobs.crypto.lwe import LweParameters
from encobs.errors import InputError
from encobs.observer.bounds import SignalBounds, signal_bounds
from encobs.observer.budget import Budget, error_budget
from encobs.observer.detector import Detector
from encobs.observer.partial import Observer, design_observer
from encobs.observer.quantised import QuantisedObserver
from encobs.plant.model import System, lqr_gain, require_bounded, zero_order_hold
from encobs.plant.modes import Sensing
from encobs.plant.redundancy import Redundancy, redundancy
from encobs.plant.trajectory import Trajectory, excitation, simulate
from encobs.protocol.public import PublicData
from encobs.scenario.fields import Rows, exact
from encobs.scenario.model import Parameters, Scenario
from encobs.scenario.plant import Plant, weight_matrix
from encobs.scenario.recording import Recording


@dataclass(frozen=True)
class Settings:
    """The scenario's parameters as exact numbers."""

    lwe: LweParameters
    L: int
    s1: Fraction
    s2: Fraction
    epsilon: Fraction
    beta: Fraction  # 0 under exact disclosure

    @classmethod
    def of(cls, given: Parameters) -> "Settings":
        def value(name: str) -> Fraction:
            if getattr(given, name) is None:
                raise InputError("is missing; give it, or tune the scenario", f"parameters.{name}")
            return exact(getattr(given, name))

        lwe = LweParameters(int(value("N")), value("Delta"), int(value("q")))
        L, s1, s2, epsilon = int(value("L")), value("s1"), value("s2"), value("epsilon")
        return cls(lwe, L, s1, s2, epsilon, blur_size(given, epsilon))


def blur_size(given: Parameters, epsilon: Fraction) -> Fraction:
    if given.disclosure != "blurred":
        return Fraction(0)
    return epsilon / 2 if given.beta is None else exact(given.beta)


class Structure:
    """What depends on the matrices, the sampling, k and the trusted sensors alone."""

    def __init__(self, system: System, k: int, trusted: tuple[int, ...]) -> None:
        self.system, self._k, self._trusted = system, k, trusted
        self.sensing = Sensing.of(system.A, system.C)
        self.redundancy: Redundancy = redundancy(self.sensing, trusted)

    @cached_property
    def observer(self) -> Observer:
        k_max = self.redundancy.k_max
        return design_observer(self.system, self.sensing, self._k, self._trusted, k_max)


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


class Experiment:
    """The plant's attack-free run. No parameter and no attack changes it."""

    def __init__(self, plant: Plant, steps: int, seed: int, recording: Recording | None) -> None:
        self.plant, self.steps, self._seed, self._recording = plant, steps, seed, recording
        self.structure = structure_of(plant)
        self.system = self.structure.system
        self.x_ini = np.array(plant.x_ini or np.ones(plant.n))
        self._noise = np.broadcast_to(plant.sensor_noise, plant.p)
        self._disturbance = np.broadcast_to(plant.disturbance, plant.n)
        self.budget = lru_cache(maxsize=64)(self._budget)

    @property
    def observer(self) -> Observer:
        return self.structure.observer

    @cached_property
    def K(self) -> Floats:
        plant = self.plant
        if plant.K:
            K = np.array(plant.K)
        else:
            Q, R = weight_matrix(plant.Q, plant.n), weight_matrix(plant.R, plant.m)
            K = lqr_gain(self.system, Q, R)
        require_bounded(self.system, K, "plant.K" if plant.K else "plant.A")
        return K

    @cached_property
    def z_ini(self) -> Floats:
        given, l = self.plant.z_ini, sum(self.structure.sensing.indices)
        if given and len(given) != l:
            raise InputError(
                f"has {len(given)} entries, but the observer has l = {l} states", "plant.z_ini"
            )
        return np.array(given) if given else np.zeros(l)

    @cached_property
    def trajectory(self) -> Trajectory:
        return self._recorded(self._recording) if self._recording else self._simulated()

    def feedthrough(self, u: Floats) -> Floats:
        """Du. The plant side knows u, and takes this off each reading before encrypting."""
        return u @ np.array(self.plant.D).T if self.plant.D else np.zeros((len(u), self.plant.p))

    def _recorded(self, recording: Recording) -> Trajectory:
        l_max = max(self.structure.sensing.indices)
        if self.steps <= l_max:
            raise InputError(f"a recording must outlast the warm-up of {l_max} steps", "steps")
        u, y = np.hsplit(recording.values()[: self.steps], [self.plant.m])
        return Trajectory(u, y - self.feedthrough(u), None)

    def _simulated(self) -> Trajectory:
        plant, steps = self.plant, self.steps
        rng = [np.random.default_rng([self._seed, stream]) for stream in range(3)]

        def within(bound: Floats, rng: np.random.Generator) -> Floats:
            draws = rng.uniform(-1, 1, (steps, len(bound)))
            return bound * (np.sign(draws) if plant.noise_shape == "extreme" else draws)

        extra: Floats = np.zeros((steps, plant.m))
        if added := plant.excitation:
            amplitude = np.broadcast_to(added.amplitude, plant.m)
            extra = excitation(added.kind, amplitude, added.period, added.start, steps, rng[0])
        w, noise = within(self._disturbance, rng[1]), within(self._noise, rng[2])
        return simulate(self.system, self.K, self.x_ini, extra, w, noise)

    @cached_property
    def bounds(self) -> SignalBounds:
        return signal_bounds(
            self.observer, self.trajectory, self.x_ini, self.z_ini, self._noise, self._disturbance
        )

    def _budget(self, s1: Fraction) -> Budget:
        return error_budget(self.observer, self.bounds, s1)


_experiment = lru_cache(maxsize=4)(Experiment)
_quantised = lru_cache(maxsize=2)(QuantisedObserver.of)


def experiment_of(scenario: Scenario) -> Experiment:
    return _experiment(scenario.plant, scenario.steps, scenario.seed, scenario.recording)


class Design:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.settings = Settings.of(scenario.parameters)
        self.experiment = experiment_of(scenario)
        self.observer = self.experiment.observer

    @cached_property
    def quantised(self) -> QuantisedObserver:
        return _quantised(self.observer, self.settings.s1, self.settings.s2)

    @cached_property
    def detector(self) -> Detector:
        size = self.observer.kappa * self.experiment.bounds.z_tilde
        return Detector(float(self.settings.epsilon), self.observer.F.l_max, size)

    @cached_property
    def public(self) -> PublicData:
        settings = self.settings
        return PublicData(self.quantised, settings.lwe, settings.L, self.detector, settings.beta)

    @property
    def budget(self) -> Budget:
        return self.experiment.budget(self.settings.s1)

    @property
    def residue_budget(self) -> float:
        """δ(H): the most that an honest residue can be after warm-up."""
        return self.budget.residue(float(self.settings.s2))
