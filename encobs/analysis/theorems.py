"""The bounds of both theorems, as exact fractions, and the bound on what the blur leaks."""

import math
from fractions import Fraction

from encobs.crypto.sampling import CUT_IN_SIGMAS
from encobs.design import Experiment

TOLERATED_ADVANTAGE = 0.01


def signal_range(experiment: Experiment, epsilon: Fraction) -> Fraction:
    """2(κ(M + 2z̃_ini) + 2ε): the span that Z_q must hold, in the state's units."""
    bounds = experiment.bounds
    reach = Fraction(bounds.M) + 2 * Fraction(bounds.z_tilde)
    return 2 * (Fraction(experiment.observer.kappa) * reach + 2 * epsilon)


def q_bound_theorem1(
    experiment: Experiment, epsilon: Fraction, s1: Fraction, s2: Fraction
) -> Fraction:
    return signal_range(experiment, epsilon) / (s1**2 * s2)


def L_bound_theorem2(
    experiment: Experiment, s1: Fraction, G_norm: int, Delta: Fraction
) -> Fraction:
    observer = experiment.observer
    dagger_norm = Fraction(observer.kappa) / s1 + Fraction(observer.F.l, 2)
    return 2 * dagger_norm * (1 + observer.F.l_max * G_norm) * Delta


def q_bound_theorem2(theorem1_bound: Fraction, L: int) -> Fraction:
    return L * (theorem1_bound + Fraction(1, 2))


def advantage(delta_0: float, beta: float, draws: int) -> float:
    """How well two attack-free runs can be told apart from n_r·T blurred residues:
    erf(g/2√2) with g = 2δ₀√(n_r·T)/σ, plus the tails that the cut removes."""
    shift = 2 * delta_0 * CUT_IN_SIGMAS / beta
    tails = draws * math.erfc((CUT_IN_SIGMAS - shift) / math.sqrt(2)) if shift else 0.0
    return min(1.0, math.erf(shift * math.sqrt(draws) / (2 * math.sqrt(2))) + tails)


def largest_delta_0(beta: float, draws: int) -> float:
    """The δ₀ that keeps the advantage within 1%. Where the tails alone pass that, the δ₀ that
    adds no more than 1% to them."""
    tails = advantage(beta * 1e-30, beta, draws)
    aim = TOLERATED_ADVANTAGE + (tails if tails >= TOLERATED_ADVANTAGE else 0.0)
    low, high = 0.0, beta
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if advantage(middle, beta, draws) <= aim else (low, middle)
    return low
