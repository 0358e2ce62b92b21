"""Where a run leaves the signal bounds that the theorems were checked for."""

from fractions import Fraction

import numpy as np

from encobs.design.closed_loop import Course, Void, first_void
from encobs.observers.deadbeat.design import DeadbeatDesign

_ROUND_OFF = 1 + 1e-9


def largest_M(design: DeadbeatDesign, q_theorem1: Fraction) -> float:
    """The M at which Theorem 1's bound on q would be this. A q with bits to spare holds more."""
    settings, bounds = design.settings, design.study.bounds
    span = float(min(q_theorem1 * settings.s1**2 * settings.s2, Fraction(10) ** 200))
    M = (span / 2 - 2 * float(design.epsilon)) / design.observer.kappa - 2 * bounds.z_tilde
    return max(M, bounds.M) * _ROUND_OFF


def _wrapped_estimate(design: DeadbeatDesign, run: Course) -> list[Void]:
    """It matters only to a controller that acts on it through an alarm."""
    plant, settings = design.scenario.plant, design.settings
    if plant.feedback != "estimate":
        return []
    net = run.true_reading + run.attack - design.experiment.feedthrough(run.input)
    states = design.observer.states(design.z_ini, np.hstack([run.input, net]))
    estimate = np.hstack([design.observer.Phi_dagger @ z for z in states]).T
    return first_void(
        np.abs(estimate) > float(Fraction(settings.lwe.q, 2 * settings.L) * design.quantised.count),
        [f"the estimate of {name}" for name in plant.states],
        "what q was sized for",
        "exact decryption: the controller acts on an estimate that has wrapped mod q",
    )


def voids(design: DeadbeatDesign, run: Course) -> list[Void]:
    state, u = run.state, run.input
    plant, bounds, q = design.scenario.plant, design.study.bounds, design.settings.lwe.q
    sizes = np.abs(np.hstack([state, u])) / np.maximum([*bounds.x_max, *bounds.u_max], 1e-200)
    is_largest = sizes == sizes.max(axis=1, keepdims=True)
    M, names = np.abs(state @ design.observer.Phi.T).max(axis=1), [*plant.states, *plant.inputs]

    def past(steps: np.ndarray, sized_for: str, guarantee: str) -> list[Void]:
        return first_void(is_largest & steps[:, None], names, sized_for, guarantee)

    # Only the budget's part from rounding the matrices grows with the signals.
    budget, growth = design.budget, sizes.max(axis=1)
    room = float(design.epsilon - design.beta) - budget.rows(float(design.settings.s2))
    bearable = 1 + max(float((room / np.maximum(budget.matrices, 1e-200)).min()), 0)
    return [
        *_wrapped_estimate(design, run),
        *past(
            largest_M(design, Fraction(q, design.settings.L) - Fraction(1, 2)) < M,
            "what q was sized for",
            "Theorem 2, that the key holder decrypts the estimate exactly",
        ),
        *past(
            largest_M(design, Fraction(q)) < M,
            "all that q can hold",
            "Theorem 1, that the error is bounded while no alarm sounds",
        ),
        *past(
            growth > bearable * _ROUND_OFF,
            "what s₁ was sized for",
            "the error budget, which rules out false alarms",
        ),
        *design.clipped(run.true_reading),
    ]
