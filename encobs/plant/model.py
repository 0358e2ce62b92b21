"""The discrete-time plant, and its nominal controller."""

import warnings
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from encobs.common.errors import InputError
from encobs.numeric.arrays import Floats

# A repeated pole on the unit circle is computed up to about √ε off it.
_MARGINAL_RADIUS = 1 + 1e-6


@dataclass(frozen=True, eq=False)
class System:
    """x⁺ = Ax + Bu, y = Cx."""

    A: Floats
    B: Floats
    C: Floats

    @property
    def n(self) -> int:
        return len(self.A)

    @property
    def m(self) -> int:
        return self.B.shape[1]

    @property
    def p(self) -> int:
        return len(self.C)


def zero_order_hold(A: Floats, B: Floats, C: Floats, Ts: float) -> System:
    n, m = B.shape
    with np.errstate(all="ignore"):
        held = scipy.linalg.expm(np.block([[A, B], [np.zeros((m, n + m))]]) * Ts)
    if not np.abs(held).max() < 1e100:
        raise InputError(
            f"the plant grows beyond all bounds within one sample of {Ts:g} s; shorten the "
            "sampling time, or mark the matrices as discrete if they are",
            "plant.Ts",
        )
    return System(held[:n, :n], held[:n, n:], C)


def lqr_gain(system: System, Q: Floats, R: Floats) -> Floats:
    """K with u = Kx; zero where there is no input to use."""
    A, B = system.A, system.B
    if not B.any():
        return np.zeros((system.m, system.n))
    # The slight discount admits an integrator that no input reaches.
    for discounted in (A, A * (1 - 1e-7)):
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                P = scipy.linalg.solve_discrete_are(discounted, B, Q, R)
                K = -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ discounted)
                if spectral_radius(A + B @ K) <= _MARGINAL_RADIUS:
                    return K
        except (np.linalg.LinAlgError, ValueError):
            continue
    if spectral_radius(A) <= _MARGINAL_RADIUS:
        raise InputError("LQR finds no gain for these weights; change them, or give K", "plant.K")
    raise InputError(
        f"the closed loop diverges: the plant has a pole of magnitude {spectral_radius(A):.6g}, "
        "and LQR finds no gain that stabilises it. Check B and the kind of time, or give K",
        "plant.B",
    )


def spectral_radius(A: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(A)).max())


def require_bounded(system: System, K: Floats, field: str) -> None:
    radius = spectral_radius(system.A + system.B @ K)
    if radius > _MARGINAL_RADIUS:
        raise InputError(
            f"the closed loop diverges: A + BK has a pole of magnitude {radius:.6g}, and the "
            "method needs bounded signals. Check that u = +Kx stabilises the plant (MATLAB's "
            "lqr gives −K), and whether the matrices are continuous or discrete",
            field,
        )
