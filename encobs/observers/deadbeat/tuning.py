"""The deadbeat observer's threshold ε, and the scales that pass with the fewest bits of q."""

import math
from fractions import Fraction

import numpy as np

from encobs.common import limits
from encobs.common.errors import InputError
from encobs.common.notation import log2, short
from encobs.design import leakage
from encobs.design.interfaces.tuning import ScaleLimits, Scales
from encobs.design.rounding import round_down, round_up
from encobs.design.settings import blur_size
from encobs.observers.deadbeat import theorems
from encobs.observers.deadbeat.budget import Budget
from encobs.observers.deadbeat.design import DeadbeatDesign
from encobs.observers.deadbeat.partial import Observer
from encobs.observers.deadbeat.quantised import QuantisedObserver
from encobs.observers.deadbeat.stealthy import sensitivity
from encobs.observers.deadbeat.study import Study, study_of
from encobs.scenario.fields import exact
from encobs.scenario.model import Scenario

_FINEST = exact(limits.SMALLEST_SCALE)
# A budget costs about n_r·l·l_max; within this total, more values of s₁ are tried.
_SEARCH_WORK = 80_000_000
# The blur and an attack's effect must fit beside the budget within ε.
_EPSILON_OVER_BUDGET = 3
# A recording's own noise is not in the budget, so most of ε is left for it.
_RECORDING_SHARE = 0.25
_COARSEST = 0.25  # a proposed ε keeps typical bounds and drifts under this share of their signals
_WITHOUT_ALARM = 1e-3  # with k = 0, ε only says how much rounding the estimate may have
_SAFETY = 1 - 1e-9


def cost_of_a_budget(observer: Observer) -> int:
    return observer.n_r * observer.F.l * observer.F.l_max


def finest_budget(study: Study) -> Budget:
    """What is left of the budget however small s₁ is."""
    return study.budget(_FINEST)


def _fine_epsilon(study: Study) -> float:
    """A tenth of the largest state, or less where typical states and sensors are far smaller."""
    sizes = study.experiment.sizes
    found = sensitivity(QuantisedObserver.of(study.observer, _FINEST, _FINEST), 1.0)
    drifts = (found.drift / sizes.sensors)[np.isfinite(found.drift)]
    typical = max(np.median(found.bound / sizes.states), np.median(drifts) if drifts.size else 0)
    largest = 0.1 * float(study.bounds.x_max.max()) or 0.1
    return largest if largest * typical <= _COARSEST else _COARSEST / 2 / float(typical)


def propose_epsilon(scenario: Scenario) -> Fraction:
    """Small beside the signals, or larger where noise, or the blur's 1% aim, needs it."""
    study = study_of(scenario)
    floor = finest_budget(study)
    wanted = [
        _fine_epsilon(study) * (1 if scenario.plant.k else _WITHOUT_ALARM),
        _EPSILON_OVER_BUDGET * floor.split(0.0).total,
    ]
    if scenario.parameters.disclosure not in ("exact", "sealed"):
        allowed = leakage.largest_delta_0(0.5, study.observer.n_r * scenario.steps)
        wanted.append(2 * floor.residue_rounding(0.0) / allowed)
    if scenario.parameters.beta:
        wanted.append(2 * float(exact(scenario.parameters.beta)))
    return round_up(max(*wanted, 1e-30))


def learn_from_clean_stretch(scenario: Scenario) -> Scenario:
    """ε is three times the largest residue over steps known to be free of attack."""
    study = study_of(scenario)
    start, stop = scenario.clean_steps
    first = max(start, study.observer.F.l_max)
    if not first < stop <= scenario.steps:
        raise InputError(
            f"the clean stretch must lie within the {scenario.steps:,} steps, and end after "
            f"step {first}",
            "clean",
        )
    l_max = study.observer.F.l_max
    sizes = (study.residue_sizes() * ~study.experiment.unsettled(l_max, l_max))[:stop]
    least = 1e-6 * float(study.bounds.x_max.max()) or 1e-6
    epsilon = round_up(max(_EPSILON_OVER_BUDGET * float(sizes[first:].max()), least))
    return scenario.edit({"parameters.epsilon": epsilon, "parameters.beta": None})


def choose_scales(scenario: Scenario, Delta: Fraction) -> Scales:
    """q grows like 1/(s₁⁴s₂), and the budget like a·s₁ + b·s₂, so s₁ takes 4/5 of the room.
    Rounding makes the budget jagged in s₁, so values around that one are tried."""
    study, given = study_of(scenario), scenario.parameters.epsilon
    observer, epsilon = study.observer, propose_epsilon(scenario) if given is None else exact(given)
    beta = blur_size(scenario.parameters, epsilon / 2)
    allowed = float(epsilon - beta) * (_RECORDING_SHARE if scenario.recording else _SAFETY)
    floor = finest_budget(study)
    if floor.largest_s2(allowed) < limits.SMALLEST_SCALE:
        raise InputError(_why_impossible(scenario, floor, epsilon, beta), "parameters.epsilon")
    room, allowed_rounding = allowed - floor.split(0.0).total, math.inf
    if beta:
        aim = leakage.largest_delta_0(float(beta), observer.n_r * scenario.steps) * _SAFETY
        least = floor.residue_rounding(0.0)
        allowed_rounding = aim if aim > 1.1 * least else 2 * least
        room = min(room, allowed_rounding - least)

    threshold: dict[str, object] = {"parameters.epsilon": scenario.parameters.epsilon or epsilon}

    def scales_at(s1: Fraction) -> Scales | None:
        largest = study.budget(s1).largest_s2(allowed, allowed_rounding) * _SAFETY
        if largest < limits.SMALLEST_SCALE:
            return None
        s2 = round_down(min(largest, 1.0))
        G_norm = QuantisedObserver.of(observer, s1, s2).G_norm
        L = 1 << int(theorems.L_bound_theorem2(study, s1, G_norm, Delta)).bit_length()
        q_bound = theorems.q_bound_theorem1(study, epsilon, s1, s2)
        return Scales(s1, s2, L, theorems.q_bound_theorem2(q_bound, L), threshold)

    def clipped(s1: float) -> Fraction:
        return round_down(min(max(s1, limits.SMALLEST_SCALE), 1.0))

    probe = clipped(1e-4 / max(observer.kappa, 1.0))
    slope = float((study.budget(probe).matrices - floor.matrices).max() / probe)
    centre = 0.8 * room / slope if slope > 0 else float(probe)
    count = int(np.clip(_SEARCH_WORK // cost_of_a_budget(observer), 3, 25))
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
        f"{short(round_up(_EPSILON_OVER_BUDGET * split.total))}, {remedy}, try another "
        f"sampling time than {scenario.plant.Ts:g} s, or use the Kalman observer"
    )


def scale_limits(design: DeadbeatDesign, s1: Fraction) -> ScaleLimits:
    study, settings, budget = design.study, design.settings, design.study.budget(s1)
    allowed = float(design.epsilon - design.beta)
    hidden = leakage.largest_delta_0(
        float(design.beta), design.observer.n_r * design.scenario.steps
    )
    G_norm = QuantisedObserver.of(design.observer, s1, settings.s2).G_norm
    L = max(theorems.L_bound_theorem2(study, s1, G_norm, settings.lwe.Delta), Fraction(1))
    q_bound = L * theorems.q_bound_theorem1(study, design.epsilon, s1, Fraction(1))
    return ScaleLimits(
        budget.largest_s2(allowed), budget.largest_s2(allowed, hidden), log2(q_bound)
    )


def usual_blur(design: DeadbeatDesign) -> Fraction:
    """As large as the room that is left beside it, within ε."""
    return design.epsilon - (
        design.beta if 0 < design.beta < design.epsilon else design.epsilon / 2
    )


def with_blur(design: DeadbeatDesign, factor: Fraction) -> dict[str, object]:
    room = usual_blur(design)
    beta = None if factor == 1 else factor * room
    return {"parameters.epsilon": (1 + factor) * room, "parameters.beta": beta}


def sweep_centres(design: DeadbeatDesign) -> tuple[float, float]:
    return float(design.epsilon), float(design.epsilon) / (design.budget.noise_gain or 1.0)
