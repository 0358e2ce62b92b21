"""The public plants: seven from the gallery, and a jet engine. Each file cites its source."""

import json
from pathlib import Path

import numpy as np

from encobs.scenario.gallery import example
from encobs.scenario.model import Scenario

# The sensors that the source gives, by their index in the full set; its k; and the full set's k.
PUBLIC_PLANTS = {
    "afti_f16": ([1, 3], 1, 3),
    "aircraft": (range(4), 0, 1),
    "batch_reactor": (range(3), 2, 2),
    "ground_vehicle": (range(3), 0, 2),
    "ieee14": (range(35), 0, 4),
    "j100_jet_engine": (range(5), -1, 1),
    "quadruple_tank": (range(2), 0, 1),
    "vehicle_platoon": (range(7), 3, 3),
}


def public_plant(name: str, as_in_source: bool = False) -> Scenario:
    """With k = 1, and with sensors added to the source's where those bear no attack."""
    if name == "j100_jet_engine":
        stored = json.loads(Path(__file__).with_name(f"{name}.json").read_text())
        plant = {"time": "continuous", "Ts": 0.005, **stored}
        plant["C"] += np.eye(30)[[*range(30), 24, 25, 26, 27]].tolist()
    else:
        given = example(name).to_dict()["plant"]
        plant = {field: given[field] for field in ("time", "Ts", "A", "B", "C")}
    if name == "ground_vehicle":
        plant["C"] += [[1, 0], [1, 0]]
    if as_in_source:
        plant["C"] = [plant["C"][i] for i in PUBLIC_PLANTS[name][0]]
    return Scenario.from_dict({"plant": plant | {"k": 1}})
