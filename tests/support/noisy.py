"""Noisy scenarios under the Kalman observer, and logs made from them."""

from functools import cache

import numpy as np

from encobs import tune
from encobs.bench.plants import PLANTS, public_plant, with_reference_noise
from encobs.design.experiment import experiment_of
from encobs.scenario.model import Scenario
from tests.support.scenarios import discrete, insecure

NOISY_PLANTS = ("three_inertia", *PLANTS)
OVEN = discrete(
    [[0.95, 0.03], [0.03, 0.9]],
    [[1, 0], [0, 1]],
    1,
    2400,
    B=[[0.05, 0], [0, 0.08]],
    K=[[0, 0], [0, 0]],
    noise_shape="gaussian",
    sensor_noise=[0.02, 0.05],
    disturbance=0.01,
    excitation={"kind": "binary", "amplitude": 2, "period": 15},
)


@cache
def tuned(name: str = "three_inertia", **changes) -> Scenario:
    """A public plant under the reference noise, at 128 bits."""
    scenario = with_reference_noise(public_plant(name))
    edits = {path.replace("__", "."): value for path, value in changes.items()}
    return tune(scenario.edit(edits | {"observer.kind": "kalman"}))


def toy(name: str = "three_inertia", **changes) -> Scenario:
    return insecure(tuned(name), **changes)


def sigma(scenario: Scenario, sensor: int) -> float:
    return scenario.plant.sensor_noise[sensor - 1]


def log_text(scenario: Scenario, offset: float = 0.0) -> str:
    run, plant = experiment_of(scenario).trajectory, scenario.plant
    names = [f"u{i + 1}" for i in range(plant.m)] + [f"y{i + 1} (V)" for i in range(plant.p)]
    table = np.column_stack([np.arange(scenario.steps) * plant.Ts, run.u, run.y + offset])
    rows = (",".join(f"{value:.10g}" for value in row) for row in table)
    return "\n".join([",".join(["time", *names]), *rows])
