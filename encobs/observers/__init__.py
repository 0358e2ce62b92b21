"""The kinds of observer. This is the one place that chooses between them."""

from encobs.design.base import Design
from encobs.observers.deadbeat.design import DeadbeatDesign
from encobs.observers.kalman.design import KalmanDesign
from encobs.observers.learnt.design import LearntDesign
from encobs.scenario.model import Scenario

_KINDS: tuple[type[Design], ...] = DeadbeatDesign, KalmanDesign, LearntDesign
DESIGNS = {design.KIND: design for design in _KINDS}


def kind_of(scenario: Scenario) -> type[Design]:
    """Learnt tests know the plant that was logged. A simulation of the model has the model's."""
    observer = scenario.observer
    is_learnt = observer.kind == KalmanDesign.KIND and observer.learnt and scenario.recording
    return LearntDesign if is_learnt else DESIGNS[observer.kind]


def design_of(scenario: Scenario) -> Design:
    return kind_of(scenario)(scenario)
