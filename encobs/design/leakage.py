"""The bound on what blurred residues give away."""

import math

from encobs.crypto.sampling import CUT_IN_SIGMAS

TOLERATED_ADVANTAGE = 0.01


def advantage(delta_0: float, beta: float, draws: int) -> float:
    """How well two attack-free runs can be told apart from n_r·T blurred residues:
    erf(g/2√2) with g = 2δ₀√(n_r·T)/σ, plus the tails that the cut removes."""
    shift = 2 * delta_0 * CUT_IN_SIGMAS / beta
    tails = draws * math.erfc((CUT_IN_SIGMAS - shift) / math.sqrt(2)) if shift else 0.0
    return min(1.0, math.erf(shift * math.sqrt(draws) / (2 * math.sqrt(2))) + tails)


def largest_delta_0(beta: float, draws: int) -> float:
    """The δ₀ that keeps the advantage within 1%. Where the tails alone pass that, the δ₀ that
    adds no more than 1% to them. Without a blur there is nothing to aim for."""
    if not beta:
        return math.inf
    tails = advantage(beta * 1e-30, beta, draws)
    aim = TOLERATED_ADVANTAGE + (tails if tails >= TOLERATED_ADVANTAGE else 0.0)
    low, high = 0.0, beta
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if advantage(middle, beta, draws) <= aim else (low, middle)
    return low
