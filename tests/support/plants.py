"""The public plants: seven from the gallery, and a jet engine. Each file cites its source."""

from encobs.bench import plants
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
    scenario = plants.public_plant(name)
    rows = [scenario.plant.C[i] for i in PUBLIC_PLANTS[name][0]]
    return scenario.edit({"plant.C": rows}) if as_in_source else scenario
