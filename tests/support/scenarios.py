"""Scenarios for tests. A short key leaves all arithmetic as it is, and all security out."""

from fractions import Fraction

import numpy as np

from encobs.design.base import Design
from encobs.design.experiment import structure_of
from encobs.observers import design_of
from encobs.scenario.gallery import example
from encobs.scenario.model import Scenario
from encobs.simulation.encrypted import stream
from encobs.simulation.trace import Trace
from encobs.tuning.cheapest import tune
from tests.support.exact import dense_shift, integers
from tests.support.randomness import seeded

INSECURE_N = 8


def insecure(scenario: Scenario | str = "three_inertia", **changes) -> Scenario:
    """With a toy key, and edits in which `parameters__L` stands for `parameters.L`."""
    scenario = example(scenario) if isinstance(scenario, str) else scenario
    edits = {name.replace("__", "."): value for name, value in changes.items()}
    return scenario.edit({"parameters.N": INSECURE_N} | edits)


def attack(kind: str = "bias", sensors=(3,), start: int = 10, stop: int = 20, **fields) -> dict:
    return {"kind": kind, "sensors": list(sensors), "start": start, "stop": stop, **fields}


def run(scenario: Scenario, seed: int = 0) -> Trace:
    return Trace.join(list(stream(design_of(scenario), seeded(seed))))


def steps_of(flags: np.ndarray) -> list[int]:
    return np.flatnonzero(flags).tolist()


def discrete(A, C, k: int = 0, steps: int = 20, **plant) -> Scenario:
    fields = {"time": "discrete", "Ts": 1, "A": A, "C": C, "k": k, **plant}
    return Scenario.from_dict({"plant": fields, "steps": steps})


def random_plant(seed: int, noise: float = 0.0, steps: int = 24) -> Scenario:
    """A stable plant in two parts, with sensors that see one part, both or neither, and any k
    that it bears. Noise and disturbance sit at their bounds."""
    rng = np.random.default_rng(seed)
    n, m, p = (int(rng.integers(*span)) for span in ((1, 5), (0, 3), (2, 6)))
    part = np.arange(n) < rng.integers(0, n)
    A = rng.normal(size=(n, n)) * (part[:, None] == part)
    A *= rng.uniform(0.5, 0.99) / np.abs(np.linalg.eigvals(A)).max()
    C = rng.normal(size=(p, n))
    for row in C[2:]:
        row *= [True, True, part, ~part, False][rng.integers(5)]
    plant = {"x_ini": rng.normal(size=n), "noise_shape": "extreme"}
    if m:
        plant |= {"B": rng.normal(size=(n, m)), "excitation": {"kind": "binary", "period": 3}}
    scenario = discrete(A, C, 0, steps, sensor_noise=noise, disturbance=noise / 3, **plant)
    structure = structure_of(scenario.plant)
    z_ini = rng.normal(size=sum(structure.sensing.indices))
    k = max(structure.redundancy.k_max - int(rng.integers(2)), 1)
    return scenario.edit({"plant.k": k, "plant.z_ini": z_ini, "seed": seed})


def tuned_insecure(scenario: Scenario, disclosure: str = "exact") -> Scenario:
    return insecure(tune(scenario.edit({"parameters.disclosure": disclosure})))


def quantised(values: np.ndarray, scale: Fraction) -> np.ndarray:
    """⌈values / scale⌋, with the quotient in floating point."""
    return integers(np.rint(values * float(1 / scale)))


def quantised_states(design: Design, v: np.ndarray) -> np.ndarray:
    """z̄(t) over the integers, a row a step, for the inputs v = [u; y]."""
    settings, F = design.settings, dense_shift(design.observer.F.sizes)
    states = [quantised(design.z_ini, settings.s1 * settings.s2)]
    for v_bar in quantised(v[:-1], settings.s2):
        states.append(F @ states[-1] + design.quantised.G @ v_bar)
    return np.array(states)
