"""The error budget is its formula, and bounds what honest runs do."""

import numpy as np
import pytest

from encobs.design.base import Design
from encobs.observers import design_of
from tests.support.exact import dense_shift
from tests.support.scenarios import insecure, random_plant, run, tuned_insecure


def delta(design: Design, W: np.ndarray, W_bar: np.ndarray, T: np.ndarray) -> np.ndarray:
    """δ for each row of the output matrix W, with dense matrices."""
    observer, bounds = design.observer, design.study.bounds
    system, Phi = observer.system, observer.Phi
    s1, s2 = float(design.settings.s1), float(design.settings.s2)
    F, G = dense_shift(observer.F.sizes).astype(float), s1 * design.quantised.G.astype(float)
    G_u, G_y = np.hsplit(G, [system.m])
    D = np.hstack([F @ Phi + G_y @ system.C - Phi @ system.A, G_u - Phi @ system.B, G_y, -Phi, G])
    rounding = np.full(G.shape[1], s2 / 2)
    d = np.concatenate([bounds.x_max, bounds.u_max, bounds.noise, bounds.disturbance, rounding])
    W_hat = s1 * W_bar.astype(float)
    return (
        np.abs(W_hat @ Phi - T) @ bounds.x_max
        + sum(np.abs(W_hat @ np.linalg.matrix_power(F, h) @ D) @ d for h in range(len(F)))
        + np.abs(W_hat - W).sum(axis=1) * bounds.z_tilde
        + np.abs(W_hat).sum(axis=1) * s1 * s2 / 2
    )


@pytest.mark.parametrize("noise", [0, 1e-4])
@pytest.mark.parametrize("seed", range(8))
def test_the_budget_is_the_formula(seed, noise):
    scales = {"parameters.s1": 0.01, "parameters.s2": 0.003}
    design = design_of(tuned_insecure(random_plant(seed, noise)).edit(scales))
    observer, quantised, n = design.observer, design.quantised, design.scenario.plant.n
    residue = delta(design, observer.H, quantised.H, 0).max()
    estimates = [
        delta(design, W, quantised.subset_dagger(index), np.eye(n)).max()
        for index, W in enumerate(observer.Phi_subset_daggers)
    ]
    estimates.append(delta(design, observer.Phi_dagger, quantised.Phi_dagger, np.eye(n)).max())
    assert design.residue_budget == pytest.approx(residue, rel=1e-6)
    assert design.budget.split(0.003).total == pytest.approx(max(residue, *estimates), rel=1e-6)


@pytest.mark.parametrize("scale, budget", [(1e-2, 0.57), (1e-3, 0.060), (1e-5, 0.00052)])
def test_the_budget_of_the_example(scale, budget):
    scenario = insecure(parameters__s1=scale, parameters__s2=scale, attacks=[])
    assert design_of(scenario).residue_budget == pytest.approx(budget, rel=0.02)
    assert budget / 10 < run(scenario).residue[6:].max() < budget / 3


def test_noise_at_its_bound_nears_the_budget_and_never_passes_it():
    noisy = {"plant__sensor_noise": 1e-3, "plant__noise_shape": "extreme"}
    scenario = insecure(attacks=[], steps=500, **noisy)
    design = design_of(scenario)
    assert design.residue_budget == pytest.approx(0.050, rel=0.02)
    assert design.budget.noise_gain == pytest.approx(50, rel=0.1)
    assert 0.65 < run(scenario).residue[6:].max() / design.residue_budget <= 1


@pytest.mark.parametrize("seed", range(35, 41))
def test_at_the_finest_scales_the_budget_covers_floating_point_error(seed):
    fine = {"s1": 1e-30, "s2": 1e-30, "L": "2^300", "q": "2^1024-105"}
    edits = {f"parameters.{name}": value for name, value in fine.items()}
    design = design_of(tuned_insecure(random_plant(seed)).edit(edits))
    trace, settled = run(design.scenario), slice(design.observer.F.l_max, None)
    assert trace.residue[settled].max() <= design.residue_budget
    assert trace.error[settled].max() <= design.budget.split(1e-30).total < 1e-8
