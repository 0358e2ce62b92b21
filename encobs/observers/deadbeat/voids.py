"""Where a run leaves the signal bounds that the theorems were checked for."""

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from encobs.arrays import Floats
from encobs.design.closed_loop import Void, first_void

if TYPE_CHECKING:
    from encobs.observers.deadbeat.design import DeadbeatDesign

_ROUND_OFF = 1 + 1e-9


def largest_M(design: "DeadbeatDesign", q_theorem1: Fraction) -> float:
    """The M at which Theorem 1's bound on q would be this. A q with bits to spare holds more."""
    settings, bounds = design.settings, design.study.bounds
    span = float(min(q_theorem1 * settings.s1**2 * settings.s2, Fraction(10) ** 200))
    M = (span / 2 - 2 * float(design.epsilon)) / design.observer.kappa - 2 * bounds.z_tilde
    return max(M, bounds.M) * _ROUND_OFF


def voids(design: "DeadbeatDesign", state: Floats, u: Floats) -> list[Void]:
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
    ]
