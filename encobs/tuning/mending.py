"""For each check, the smallest change to a scenario that makes it pass."""

import math
from itertools import chain

from encobs.checks.report import nearest_primes, sparsity_check
from encobs.checks.secrecy import mending_disclosure
from encobs.common import limits
from encobs.common.errors import InputError
from encobs.common.notation import as_power, log2
from encobs.crypto import security
from encobs.crypto.primes import modulus_above
from encobs.design.base import Design
from encobs.design.experiment import structure_of
from encobs.observers import design_of, kind_of
from encobs.plant.redundancy import remedies
from encobs.scenario.attack import Attack
from encobs.scenario.model import Scenario
from encobs.tuning.cheapest import tune

LABELS = {
    "redundancy": "Fix the sensor set",
    "sparsity": "Disable the attacks past k",
    "scales": "Fit the scales",
    "q_theorem1": "Raise q",
    "L_theorem2": "Raise L",
    "q_theorem2": "Raise q",
    "q_prime": "Take the nearest prime",
    "L_invertible": "Take the next invertible L",
    "security": "Raise the security",
    "confidentiality": "Blur and re-tune",
    "memory": "Tune",
    "usefulness": "Use the Kalman observer",
    "range": "Derive the ranges",
}


def mend(scenario: Scenario, check_id: str) -> Scenario:
    if check_id == "redundancy":
        return _mend_redundancy(scenario)
    if check_id == "sparsity":
        return _mend_sparsity(scenario)
    if check_id == "range":
        return scenario.edit({"plant.sensor_range": None})
    if check_id == "usefulness":
        return tune(scenario, observer="kalman")
    if check_id == "memory":
        return tune(scenario)
    if check_id == "confidentiality":
        wanted = mending_disclosure(design_of(scenario)) or scenario.parameters.disclosure
        return tune(scenario.edit({"parameters.disclosure": wanted}))
    changes = _parameter_changes(design_of(scenario), check_id)
    return scenario.edit({f"parameters.{name}": value for name, value in changes.items()})


def _parameter_changes(design: Design, check_id: str) -> dict[str, object]:
    settings, needs = design.settings, design.requirements
    q = settings.lwe.q
    match check_id:
        case "scales":
            return _fitted_scales(design)
        case "q_theorem1" | "q_theorem2":
            bound = needs.q_theorem2
            if log2(bound) >= limits.MODULUS_BITS:
                raise InputError(
                    f"q would need {log2(bound):.0f} bits, past the limit of "
                    f"{limits.MODULUS_BITS}; use Tune, which picks larger scales"
                )
            return {"q": as_power(modulus_above(int(bound)))}
        case "L_theorem2":
            return {"L": as_power(1 << int(needs.L_theorem2).bit_length())}
        case "q_prime":
            return {"q": as_power(min(nearest_primes(q), key=lambda prime: abs(prime - q)))}
        case "L_invertible":
            nearby = chain(range(settings.L, 1 << limits.MODULUS_BITS), range(settings.L, 0, -1))
            return {"L": as_power(next(L for L in nearby if math.gcd(L, q) == 1))}
        case "security":
            if (N := security.smallest_N(q)) is None:
                raise InputError(f"no table vouches for a q of {log2(q):.0f} bits; use Tune")
            Delta = max(settings.lwe.Delta, security.STANDARD_DELTA)
            return {"N": max(N, settings.lwe.N), "Delta": Delta}
    raise InputError(f"there is no check “{check_id}”")


def _fitted_scales(design: Design) -> dict[str, object]:
    """Where no scales can meet ε, ε gives way."""
    scenario, Delta = design.scenario, design.settings.lwe.Delta
    choose_scales = kind_of(design).tuning.choose_scales
    try:
        scales = choose_scales(scenario, Delta)
    except InputError:
        scales = choose_scales(scenario.edit({"parameters.epsilon": None}), Delta)
    threshold = {path.removeprefix("parameters."): v for path, v in scales.threshold.items()}
    return threshold | {"s1": scales.s1, "s2": scales.s2}


def _mend_redundancy(scenario: Scenario) -> Scenario:
    plant = scenario.plant
    structure = structure_of(plant)
    if structure.redundancy.k_max >= 1:
        return scenario.edit({"plant.k": structure.redundancy.k_max})
    return add_sensors(
        scenario, remedies(structure.sensing, plant.trusted_indices, plant.k).measure
    )


def _mend_sparsity(scenario: Scenario) -> Scenario:
    """Keep each attack, in order, that the check still passes with."""
    kept: list[Attack] = []
    changes = {}
    for index, attack in scenario.active_attacks:
        trial = scenario.model_copy(update={"attacks": (*kept, attack)})
        if sparsity_check(trial).status == "pass":
            kept.append(attack)
        else:
            changes[f"attacks[{index}].enabled"] = False
    return scenario.edit(changes)


def add_sensors(scenario: Scenario, states: tuple[int, ...]) -> Scenario:
    """A new sensor on each of these states, as noisy as the noisiest there is."""
    plant = scenario.plant
    if not states:
        raise InputError("no added sensor mends this; lower k, or change the sampling time")
    if scenario.recording:
        raise InputError("the recording has no column for a new sensor; remove it first")
    changes: dict[str, object] = {
        "plant.C": [*plant.C, *([float(i == state) for i in range(plant.n)] for state in states)],
        "plant.sensor_names": [*plant.sensors, *(f"{plant.states[i]}, added" for i in states)],
        "plant.z_ini": None,
        "plant.noise_correlation": None,
    }
    if plant.D:
        changes["plant.D"] = [*plant.D, *[[0.0] * plant.m] * len(states)]
    if plant.sensor_units:
        units = plant.units_of_states
        changes["plant.sensor_units"] = [*plant.sensor_units, *(units[i] for i in states)]
    for name in ("sensor_noise", "sensor_range"):
        if isinstance(each := getattr(plant, name), tuple):
            changes[f"plant.{name}"] = [*each, *[max(each)] * len(states)]
    return scenario.edit(changes)
