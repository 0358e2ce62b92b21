"""The kinds of observer. This is the one place that chooses between them."""

from encobs.design.base import Design
from encobs.observers.deadbeat.design import DeadbeatDesign
from encobs.observers.kalman.design import KalmanDesign
from encobs.scenario.model import Scenario

DESIGNS: dict[str, type[Design]] = {"deadbeat": DeadbeatDesign, "kalman": KalmanDesign}


def kind_of(scenario: Scenario) -> type[Design]:
    return DESIGNS[scenario.observer.kind]


def design_of(scenario: Scenario) -> Design:
    return kind_of(scenario)(scenario)
