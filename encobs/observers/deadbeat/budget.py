"""The error budget: how far rounding, noise and disturbance can move a residue or an estimate.

Without attack, e = s₁s₂z̄ − Φx obeys e⁺ = F̄e + D·d, with d = [x; u; noise; disturbance; input
rounding] bounded entry by entry. F̄ is nilpotent, so each output's worst case is a finite sum.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from encobs.common import effort
from encobs.numeric.arrays import Floats
from encobs.observers.deadbeat.bounds import SignalBounds
from encobs.observers.deadbeat.partial import Observer, residue_matrix, sensor_responses
from encobs.observers.deadbeat.quantised import rounded

_EPS = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Split:
    """The budget of the worst output, by cause."""

    rounding: float
    noise: float
    disturbance: float

    @property
    def total(self) -> float:
        return self.rounding + self.noise + self.disturbance


@dataclass(frozen=True, eq=False)
class Budget:
    """δ at one s₁, affine in s₂, for every output: n_r residue channels, then the estimates."""

    n_r: int
    matrices: Floats  # from rounding the matrices, and from floating point
    per_s2: Floats
    noise: Floats
    disturbance: Floats
    noise_gain: float  # the largest output that noise of size 1 on every sensor can cause

    def rows(self, s2: float) -> Floats:
        return self.matrices + self.per_s2 * s2 + self.noise + self.disturbance

    def split(self, s2: float) -> Split:
        row = self.rows(s2).argmax()
        rounding = self.matrices[row] + self.per_s2[row] * s2
        return Split(float(rounding), float(self.noise[row]), float(self.disturbance[row]))

    def residue(self, s2: float) -> float:
        """δ(H)."""
        return float(self.rows(s2)[: self.n_r].max())

    def residue_rounding(self, s2: float) -> float:
        """δ₀: δ(H) without noise and disturbance."""
        return float((self.matrices + self.per_s2 * s2)[: self.n_r].max())

    def largest_s2(self, allowed: float, allowed_rounding: float = np.inf) -> float:
        """The largest s₂ with budget ≤ `allowed` and δ₀ ≤ `allowed_rounding`, or else 0."""
        room = allowed - self.rows(0.0)
        room[: self.n_r] = np.minimum(room, allowed_rounding - self.matrices)[: self.n_r]
        if (room < 0).any():
            return 0.0
        sensitive = self.per_s2 > 0
        return float((room[sensitive] / self.per_s2[sensitive]).min(initial=np.inf))


def error_budget(observer: Observer, bounds: SignalBounds, s1: Fraction) -> Budget:
    F, Phi, system = observer.F, observer.Phi, observer.system
    A, B, C, n, m = system.A, system.B, system.C, system.n, system.m
    effort.expect("the error budget", 3e-8 * observer.n_r * F.l * F.l_max)
    exact = np.concatenate([observer.Phi_subset_daggers, observer.Phi_dagger[None]])
    W = (float(s1) * rounded(exact, s1)).reshape(-1, F.l)
    G = float(s1) * rounded(observer.G, s1)
    G_u, G_y = G[:, :m], G[:, m:]

    def outputs(of_daggers: Floats) -> Floats:
        """From a product with W, the same product with [Ĥ; Φ̂_Λ†; Φ̂†]."""
        stack = of_daggers.reshape(len(exact), n, -1)
        return np.abs(np.vstack([residue_matrix(stack[:-1], stack[-1]), of_daggers]))

    def accumulated(D: Floats, d_max: Floats) -> Floats:
        """Σ_h |ŴF̄^h·D|·d̄."""
        total = np.zeros(observer.n_r + len(W))
        D = (D * d_max)[:, d_max > 0]
        for _ in range(F.l_max if D.size else 0):
            total += outputs(W @ D).sum(axis=1)
            D = F @ D
        return total

    mismatch = np.hstack([F @ Phi + G_y @ C - Phi @ A, G_u - Phi @ B])
    matrices = (
        outputs(W @ Phi - np.tile(np.eye(n), (len(exact), 1))) @ bounds.x_max
        + accumulated(mismatch, np.concatenate([bounds.x_max, bounds.u_max]))
        + outputs(W - exact.reshape(-1, F.l)).sum(axis=1) * bounds.z_tilde
    )
    magnitudes = outputs(W)
    matrices += magnitudes @ _floating_point_error(observer, bounds)
    sensor_gains = np.column_stack(
        [outputs(sensor_responses(F, W, G_y[:, i], i)).sum(axis=1) for i in range(system.p)]
    )
    input_gains = sensor_gains.sum(axis=1) + accumulated(G_u, np.ones(m))
    return Budget(
        n_r=observer.n_r,
        matrices=matrices,
        per_s2=(input_gains + magnitudes.sum(axis=1) * float(s1)) / 2,
        noise=sensor_gains @ bounds.noise,
        disturbance=accumulated(Phi, bounds.disturbance),
        noise_gain=float(sensor_gains.sum(axis=1).max()),
    )


def _floating_point_error(observer: Observer, bounds: SignalBounds) -> Floats:
    """An allowance on each entry of e for round-off in the simulated plant and in D itself:
    two units in the last place of every term, with none cancelling."""
    F, system = observer.F, observer.system
    Phi = np.abs(observer.Phi)
    next_state = np.abs(system.A) @ bounds.x_max + np.abs(system.B) @ bounds.u_max
    v_max = np.concatenate([bounds.u_max, np.abs(system.C) @ bounds.x_max + bounds.noise])
    each_step = Phi @ (next_state + bounds.x_max) + np.abs(observer.G) @ v_max
    drive = np.tile(each_step[:, None], F.l_max)
    return 2 * _EPS * F.response(np.zeros(F.l), drive)[:, -1]
