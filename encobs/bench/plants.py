"""The public plants: seven from the gallery, and a jet engine. Each file cites its source."""

import json
from importlib.resources import files

import numpy as np

from encobs.design.experiment import experiment_of
from encobs.scenario.gallery import example
from encobs.scenario.model import Scenario

PLANTS = (
    "afti_f16",
    "aircraft",
    "batch_reactor",
    "ground_vehicle",
    "ieee14",
    "j100_jet_engine",
    "quadruple_tank",
    "vehicle_platoon",
)
_REFERENCE_STEPS = 300


def public_plant(name: str) -> Scenario:
    """With k = 1, and with sensors added to the source's where those bear no attack."""
    if name == "j100_jet_engine":
        stored = json.loads((files("encobs.bench") / f"{name}.json").read_text("utf-8"))
        plant = {"time": "continuous", "Ts": 0.005, **stored}
        plant["C"] += np.eye(30)[[*range(30), 24, 25, 26, 27]].tolist()
    else:
        given = example(name).to_dict()["plant"]
        plant = {field: given[field] for field in ("time", "Ts", "A", "B", "C")}
    if name == "ground_vehicle":
        plant["C"] += [[1, 0], [1, 0]]
    return Scenario.from_dict({"plant": plant | {"k": 1}})


def with_reference_noise(scenario: Scenario) -> Scenario:
    """Gaussian: 0.1% of each sensor's peak, and 0.01% of each state's peak a step."""
    experiment = experiment_of(scenario.edit({"steps": _REFERENCE_STEPS}))
    run, C = experiment.trajectory, experiment.system.C
    assert run.x is not None
    peaks = np.maximum(np.abs(run.y).max(axis=0), 1e-3 * np.abs(C).sum(axis=1))
    peaks[np.array(experiment.structure.sensing.indices) == 0] = 1
    levels = {"sensor_noise": 1e-3 * peaks, "disturbance": 1e-4 * np.abs(run.x).max(axis=0)}
    changes = {f"plant.{name}": level for name, level in levels.items()}
    return scenario.edit(changes | {"plant.noise_shape": "gaussian", "steps": _REFERENCE_STEPS})
