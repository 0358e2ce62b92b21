"""The deadbeat observer on one attack-free run, before any parameter is chosen."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from encobs.common.caching import cached_property
from encobs.common.errors import InputError
from encobs.design.experiment import Experiment, Structure, experiment_of, has_run_away
from encobs.numeric.arrays import Floats
from encobs.observers.deadbeat.bounds import SignalBounds, signal_bounds
from encobs.observers.deadbeat.budget import Budget, error_budget
from encobs.observers.deadbeat.partial import Observer, design_observer
from encobs.plant.trajectory import Trajectory, run_on
from encobs.scenario.model import Scenario

# Gaussian noise has no bound. A sum of it passes what this gives once in 500 million times.
BOUND_IN_SIGMAS = 6
_HEADROOM = 2
_STEERED_STEPS = 1000


@lru_cache(maxsize=4)
def observer_of(structure: Structure) -> Observer:
    return design_observer(
        structure.system,
        structure.sensing,
        structure.k,
        structure.trusted,
        structure.redundancy.k_max,
    )


class Study:
    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        plant, l = experiment.plant, sum(experiment.structure.sensing.indices)
        experiment.require_affordable(
            plant.n * math.comb(plant.p - len(plant.trusted), plant.k) * l
        )
        self.observer = observer_of(experiment.structure)
        experiment.require_steps(self.observer.F.l_max)
        self.budget = lru_cache(maxsize=64)(self._budget)

    @cached_property
    def z_ini(self) -> Floats:
        given, l = self.experiment.plant.z_ini, self.observer.F.l
        if given and len(given) != l:
            raise InputError(
                f"has {len(given)} entries, but the observer has l = {l} states", "plant.z_ini"
            )
        return np.array(given) if given else np.zeros(l)

    @cached_property
    def bounds(self) -> SignalBounds:
        experiment = self.experiment
        reach = 1
        if experiment.plant.noise_shape == "gaussian":  # a log's own noise sets ε by itself
            reach = 0 if experiment.trajectory.x is None else BOUND_IN_SIGMAS
        bounds = signal_bounds(
            self.observer,
            experiment.trajectory,
            experiment.x_ini,
            self.z_ini,
            reach * experiment.noise,
            reach * experiment.disturbance,
        )
        return self._with_headroom(bounds) if experiment.plant.is_steered else bounds

    def _steered_start(self) -> Trajectory:
        """The warm-up and the estimate's noise move the plant too."""
        observer, z = self.observer, self.z_ini

        def believe(step: int, u: Floats, y: Floats) -> Floats:
            nonlocal z
            z = observer.F @ z + observer.G @ np.concatenate([u, y])
            return observer.Phi_dagger @ z * (step + 1 >= observer.F.l_max)

        steps = min(self.experiment.steps, _STEERED_STEPS)
        run = run_on(self.experiment.process, steps, believe)
        ideal = self.experiment.trajectory
        return ideal if has_run_away(run, ideal) else run

    def _with_headroom(self, bounds: SignalBounds) -> SignalBounds:
        """Room for an attack to move the plant, at least as far as its limits."""
        plant, run = self.experiment.plant, self._steered_start()
        assert run.x is not None
        x_max, u_max = (
            np.maximum(
                _HEADROOM * np.maximum(peak, np.abs(rows).max(axis=0)),
                np.where(limit < np.inf, limit, 0),
            )
            for peak, rows, limit in (
                (bounds.x_max, run.x, plant.safe_sizes),
                (bounds.u_max, run.u, plant.saturation),
            )
        )
        M = max(bounds.M, float((np.abs(self.observer.Phi) @ x_max).max()))
        return replace(bounds, x_max=x_max, u_max=np.minimum(u_max, plant.saturation), M=M)

    def _budget(self, s1: Fraction) -> Budget:
        return error_budget(self.observer, self.bounds, s1)

    def residue_sizes(self) -> Floats:
        """‖r̂‖ at each step, with no attack added."""
        chunks = self.observer.states(self.z_ini, self.experiment.trajectory.v)
        return np.concatenate([np.abs(self.observer.H @ z).max(axis=0) for z in chunks])


_study = lru_cache(maxsize=4)(Study)


def study_of(scenario: Scenario) -> Study:
    return _study(experiment_of(scenario))
