"""The entries of a visitor's own list of scenarios, which their browser keeps."""

import hashlib

from encobs.common.notation import counted
from encobs.observers import kind_of
from encobs.scenario import gallery
from encobs.scenario.model import Scenario
from encobs.web.shared import session


def is_own_work(scenario: Scenario) -> bool:
    return all(scenario != gallery.example(name) for name in gallery.EXAMPLES)


def facts(scenario: Scenario) -> str:
    plant = scenario.plant
    sizes = counted(plant.n, "state"), counted(plant.p, "sensor")
    return " · ".join([*sizes, f"{kind_of(scenario).wording.title} observer"])


def entry_of(scenario: Scenario) -> dict[str, str]:
    text = session.pack(scenario)
    return {
        "id": hashlib.sha256(text.encode()).hexdigest()[:16],
        "name": scenario.name or "Untitled",
        "facts": f"{facts(scenario)} · {counted(len(scenario.attacks), 'attack')}",
        "text": text,
    }
