"""The cheapest parameters that pass every check: the fewest bits of q, and so the least N."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from encobs import limits
from encobs.analysis import theorems
from encobs.analysis.checks import redundancy_check
from encobs.arrays import Floats
from encobs.crypto import security
from encobs.crypto.primes import modulus_above
from encobs.design import Design, Experiment, blur_size, experiment_of
from encobs.errors import InputError
from encobs.notation import as_power, log2, short
from encobs.observer.budget import Budget
from encobs.observer.quantised import QuantisedObserver
from encobs.scenario.fields import exact
from encobs.scenario.model import Scenario

_FINEST = exact(limits.SMALLEST_SCALE)
# A budget costs about n_r·l·l_max; within this total, more values of s₁ are tried.
_SEARCH_WORK = 80_000_000
# The blur and an attack's effect must fit beside the budget within ε.
_EPSILON_OVER_BUDGET = 3
# A recording's own noise is not in the budget, so most of ε is left for it.
_RECORDING_SHARE = 0.25
_SAFETY = 1 - 1e-9


@dataclass(frozen=True)
class Scales:
    s1: Fraction
    s2: Fraction
    L: int
    q_bound: Fraction


def round_down(value: float) -> Fraction:
    """To one significant digit, so that the result is easy to read and to type."""
    decade = Fraction(10) ** math.floor(math.log10(value))
    return max(1, math.floor(Fraction(value) / decade * (1 + Fraction(1, 10**12)))) * decade


def round_up(value: float) -> Fraction:
    below = round_down(value)
    return below if below >= exact(value) else below + Fraction(10) ** math.floor(math.log10(below))


def finest_budget(experiment: Experiment) -> Budget:
    """What is left of the budget however small s₁ is."""
    return experiment.budget(_FINEST)


def propose_epsilon(scenario: Scenario) -> Fraction:
    """A tenth of the state's size, or more where noise, or the blur's 1% aim, needs it."""
    experiment = experiment_of(scenario)
    floor = finest_budget(experiment)
    wanted = [
        0.1 * float(experiment.bounds.x_max.max()) or 0.1,
        _EPSILON_OVER_BUDGET * floor.split(0.0).total,
    ]
    if scenario.parameters.disclosure != "exact":
        allowed = theorems.largest_delta_0(0.5, experiment.observer.n_r * scenario.steps)
        wanted.append(2 * floor.residue_rounding(0.0) / allowed)
    if scenario.parameters.beta:
        wanted.append(2 * float(exact(scenario.parameters.beta)))
    return round_up(max(*wanted, 1e-30))


def residue_sizes(experiment: Experiment) -> Floats:
    """‖r̂‖ at each step, with no attack added."""
    observer, run = experiment.observer, experiment.trajectory
    chunks = observer.states(experiment.z_ini, np.hstack([run.u, run.y]))
    return np.concatenate([np.abs(observer.H @ z).max(axis=0) for z in chunks])


def epsilon_from_clean_stretch(scenario: Scenario, start: int, stop: int) -> Fraction:
    """Three times the largest residue over steps that the user knows to be free of attack."""
    experiment = experiment_of(scenario)
    first = max(start, experiment.observer.F.l_max)
    if not first < stop <= scenario.steps:
        raise InputError(
            f"the clean stretch must lie within the {scenario.steps:,} steps, and end after "
            f"step {first}",
            "clean",
        )
    sizes = residue_sizes(experiment)[:stop]
    least = 1e-6 * float(experiment.bounds.x_max.max()) or 1e-6
    return round_up(max(_EPSILON_OVER_BUDGET * float(sizes[first:].max()), least))


def choose_scales(scenario: Scenario, epsilon: Fraction, Delta: Fraction) -> Scales:
    """q grows like 1/(s₁⁴s₂), and the budget like a·s₁ + b·s₂, so s₁ takes 4/5 of the room.
    Rounding makes the budget jagged in s₁, so values around that one are tried."""
    experiment = experiment_of(scenario)
    observer = experiment.observer
    beta = blur_size(scenario.parameters, epsilon)
    allowed = float(epsilon - beta) * (_RECORDING_SHARE if scenario.recording else _SAFETY)
    floor = finest_budget(experiment)
    if floor.largest_s2(allowed) < limits.SMALLEST_SCALE:
        raise InputError(_why_impossible(scenario, floor, epsilon, beta), "parameters.epsilon")
    room, allowed_rounding = allowed - floor.split(0.0).total, math.inf
    if beta:
        aim = theorems.largest_delta_0(float(beta), observer.n_r * scenario.steps) * _SAFETY
        least = floor.residue_rounding(0.0)
        allowed_rounding = aim if aim > 1.1 * least else 2 * least
        room = min(room, allowed_rounding - least)

    def scales_at(s1: Fraction) -> Scales | None:
        largest = experiment.budget(s1).largest_s2(allowed, allowed_rounding) * _SAFETY
        if largest < limits.SMALLEST_SCALE:
            return None
        s2 = round_down(min(largest, 1.0))
        G_norm = QuantisedObserver.of(observer, s1, s2).G_norm
        L = 1 << int(theorems.L_bound_theorem2(experiment, s1, G_norm, Delta)).bit_length()
        q_bound = theorems.q_bound_theorem1(experiment, epsilon, s1, s2)
        return Scales(s1, s2, L, theorems.q_bound_theorem2(q_bound, L))

    def clipped(s1: float) -> Fraction:
        return round_down(min(max(s1, limits.SMALLEST_SCALE), 1.0))

    probe = clipped(1e-4 / max(observer.kappa, 1.0))
    slope = float((experiment.budget(probe).matrices - floor.matrices).max() / probe)
    centre = 0.8 * room / slope if slope > 0 else float(probe)
    count = int(np.clip(_SEARCH_WORK // (observer.n_r * observer.F.l * observer.F.l_max), 3, 25))
    spread = np.geomspace(0.2, 4, count) if count > 8 else np.geomspace(0.6, 1.4, count)
    found = [s for s1 in {clipped(centre * f) for f in spread} if (s := scales_at(s1))]
    while not found:  # ends at the finest s₁ at the latest, which was seen to pass
        centre /= 4
        found = [s] if (s := scales_at(clipped(centre))) else []
    return min(found, key=lambda scales: (scales.q_bound, scales.s1))


def _why_impossible(scenario: Scenario, floor: Budget, epsilon: Fraction, beta: Fraction) -> str:
    split = floor.split(0.0)
    if beta >= epsilon:
        return f"the blur β = {short(beta)} leaves no room under ε = {short(epsilon)}; lower it"
    share = f"ε − β = {short(epsilon - beta)}" if beta else f"ε = {short(epsilon)}"
    cause = "floating-point error in the design"
    remedy = "rescale the states"
    if split.noise + split.disturbance > split.rounding:
        cause = "sensor noise" if split.noise >= split.disturbance else "the disturbance"
        remedy = f"cut {cause} {short(split.total / float(epsilon - beta), 2)} times"
    return (
        f"no s₁ and s₂ can pass: {cause} alone takes the error budget to {short(split.total)}, "
        f"above {share} (the noise gain is {short(floor.noise_gain)}). Raise ε to "
        f"{short(round_up(_EPSILON_OVER_BUDGET * split.total))}, {remedy}, or try another "
        f"sampling time than {scenario.plant.Ts:g} s: a longer one often lowers the gain"
    )


def tune(scenario: Scenario, level: int = 128) -> Scenario:
    """Keeps a given ε, disclosure and β. The default disclosure is blurred."""
    if level not in security.LEVELS:
        raise InputError("the level is 128, 192 or 256 bits", "security")
    structure = experiment_of(scenario).structure
    found = redundancy_check(scenario.plant, structure.redundancy)
    if found.status == "fail":
        if structure.redundancy.k_max < 0:
            raise InputError(f"{found.verdict} Add a sensor that does.", "plant.C")
        raise InputError(f"{found.verdict} Lower k, or add or trust a sensor.", "plant.k")
    given = scenario.parameters
    scenario = scenario.edit({"parameters.disclosure": given.disclosure or "blurred"})
    epsilon = propose_epsilon(scenario) if given.epsilon is None else exact(given.epsilon)
    scales = choose_scales(scenario, epsilon, security.STANDARD_DELTA)
    ceiling = security.ceiling_bits(limits.KEY_LENGTH, level)
    q = modulus_above(int(min(scales.q_bound, Fraction(1 << ceiling))))
    if (N := security.smallest_N(q, level)) is None:
        raise InputError(
            f"q would need {log2(scales.q_bound):.0f} bits, and the table for {level}-bit "
            f"security ends at {ceiling}. Raise ε, lower the level, or try another sampling time",
            "parameters.q",
        )
    chosen = {
        "N": N,
        "Delta": security.STANDARD_DELTA,
        "q": as_power(q),
        "L": as_power(scales.L),
        "s1": scales.s1,
        "s2": scales.s2,
        "epsilon": given.epsilon or epsilon,
    }
    tuned = scenario.edit({f"parameters.{name}": value for name, value in chosen.items()})
    Design(tuned).public.require_room()
    return tuned
