"""The Kalman observer's scales and blur, and what it measures on a log's clean stretch."""

from fractions import Fraction

import numpy as np

from encobs.common.errors import InputError
from encobs.common.notation import log2
from encobs.design import leakage
from encobs.design.experiment import experiment_of
from encobs.design.interfaces.tuning import ScaleLimits, Scales
from encobs.design.noise import noise_levels
from encobs.design.settings import blur_size
from encobs.observers.kalman import calibration, scales
from encobs.observers.kalman.design import KalmanDesign, filters_of
from encobs.observers.kalman.study import require_observable, study_of
from encobs.plant.model import System
from encobs.plant.noise_estimation import estimate_noise
from encobs.scenario.model import Scenario


def choose_scales(scenario: Scenario, Delta: Fraction) -> Scales:
    beta = blur_size(scenario.parameters, scales.DEFAULT_BETA)
    return scales.choose_scales(study_of(scenario), beta, Delta)


def scale_limits(design: KalmanDesign, s1: Fraction) -> ScaleLimits:
    budget, one = design.budget, Fraction(1)
    hidden = leakage.largest_delta_0(float(design.beta), design.public.n_r * design.scenario.steps)
    needs = budget.requirements(s1, one, design.settings.L, design.settings.lwe.Delta, design.beta)
    bits = log2(needs.q_theorem1 * design.settings.L / Fraction(3, 2))
    return ScaleLimits(budget.largest_s2(s1), budget.largest_s2(s1, hidden), bits)


def with_blur(design: KalmanDesign, factor: Fraction) -> dict[str, object]:
    return {"parameters.beta": None if factor == 1 else factor * scales.DEFAULT_BETA}


def sweep_centres(design: KalmanDesign) -> tuple[float, float]:
    return 1e-6, float(np.median(design.study.noise.deviations))


def _with_measured_noise(scenario: Scenario, rows: slice) -> Scenario:
    experiment = experiment_of(scenario)
    run = experiment.trajectory
    system, missing = experiment.system, experiment.missing[rows]
    is_live = missing[:, system.m :].mean(axis=0) < 0.5  # the others keep the noise that they have
    if not is_live.any():
        raise InputError("every sensor lacks most of its values there; mark other steps", "clean")
    live = System(system.A, system.B, system.C[is_live])
    gaps = missing[:, np.append(np.ones(system.m, bool), is_live)]
    noise = np.array(noise_levels(experiment)[1].deviations)
    disturbance, noise[is_live] = estimate_noise(live, run.u[rows], run.y[rows][:, is_live], gaps)
    levels = {"plant.disturbance": disturbance, "plant.sensor_noise": noise}
    rounded = {name: [float(f"{v:.3g}") for v in values] for name, values in levels.items()}
    return scenario.edit({**rounded, "plant.noise_shape": "gaussian"})


def learn_from_clean_stretch(scenario: Scenario) -> Scenario:
    """A model that was fitted to the log came with its noise, and keeps it."""
    calibration.require_one_stretch(scenario)
    learnt, _ = calibration.split_stretch(*scenario.clean_steps)
    require_observable(experiment_of(scenario))
    if not scenario.plant.is_fitted:
        scenario = _with_measured_noise(scenario, learnt)
    beta = blur_size(scenario.parameters, scales.DEFAULT_BETA)
    filters = filters_of(scenario, beta)
    spread = calibration.measured_spread(study_of(scenario), filters, learnt, float(beta))
    return scenario.edit({"observer.spread": spread})
