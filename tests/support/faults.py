"""Seeded lies and gaps for the Kalman observer, on every noisy plant."""

from functools import cache

import numpy as np

from encobs import example
from encobs.observers import design_of
from encobs.scenario.gallery import REALISTIC
from tests.support.noisy import NOISY_PLANTS, tuned
from tests.support.scenarios import attack, insecure

EVERY_PLANT = (*REALISTIC, *(f"public {name}" for name in NOISY_PLANTS))


@cache
def honest(name: str, steps: int):
    """Simulated and in open loop, under a toy key."""
    scenario = tuned(name.split()[1]) if " " in name else example(name)
    if scenario.recording:
        shaken = {"kind": "binary", "amplitude": 0.05, "period": 1}
        calm = {"plant.x_ini": [0] * scenario.plant.n, "plant.K": np.zeros((3, scenario.plant.n))}
        scenario = scenario.edit({"recording": None, "plant.excitation": shaken} | calm)
    return insecure(scenario, attacks=[], plant__feedback=None, steps=steps, parameters__N=1)


def sigmas(scenario) -> np.ndarray:
    return np.array(design_of(scenario).study.noise.deviations)


def untrusted(scenario) -> list[int]:
    return [i for i in range(1, scenario.plant.p + 1) if i not in scenario.plant.trusted]


def at_random(scenario, share: float) -> dict:
    return attack("dropout", range(1, scenario.plant.p + 1), 0, scenario.steps, share=share)


def lies_and_gaps(scenario, rng) -> list[dict]:
    """On up to k sensors: bursts of lies with pauses that invite readmission, and gaps."""
    steps, attacks = scenario.steps, []
    for sensor in rng.choice(untrusted(scenario), scenario.plant.k, replace=False).tolist():
        start = int(rng.choice([0, 0, 1, rng.integers(steps // 3)]))
        size = sigmas(scenario)[sensor - 1] * 10 ** rng.choice([*rng.uniform(0, 1.7, 3), 9])
        while start < steps:
            stop, kind = start + int(rng.integers(1, 60)), rng.choice(["bias", "ramp", "trapezoid"])
            attacks.append(attack(str(kind), [sensor], start, stop, amplitude=size))
            start = stop + int(rng.choice([0, 11, 13, 14, 31, 33]))
        first, period = int(rng.choice([0, rng.integers(steps)])), int(rng.integers(2, 40))
        gaps = [
            {"share": rng.random()},
            {"period": period, "width": int(rng.integers(1, period))},
            {"period": period},
        ][rng.integers(3)]
        attacks.append(attack("dropout", [sensor], first, steps, **gaps))
    return attacks
