"""The kinds of observer. This is the one place that chooses between them."""

from typing import Any

from encobs.design.base import Design
from encobs.design.interfaces import Kind
from encobs.observers.deadbeat.kind import DEADBEAT
from encobs.observers.kalman.kind import KALMAN
from encobs.observers.learnt.kind import LEARNT
from encobs.scenario.model import Scenario

_KINDS: tuple[Kind[Any], ...] = DEADBEAT, KALMAN, LEARNT
KINDS = {kind.name: kind for kind in _KINDS}


def kind_of(subject: Scenario | Design) -> Kind[Any]:
    """Learnt tests know the plant that was logged. A simulation of the model has the model's."""
    scenario = subject.scenario if isinstance(subject, Design) else subject
    observer = scenario.observer
    is_learnt = observer.kind == KALMAN.name and observer.learnt and scenario.recording
    return LEARNT if is_learnt else KINDS[observer.kind]


def design_of(scenario: Scenario) -> Design:
    return kind_of(scenario).design(scenario)
