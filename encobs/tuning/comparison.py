"""Both observers on one scenario, each tuned, for a choice between them."""

from dataclasses import dataclass

from encobs.checks.usefulness import Reach
from encobs.common.errors import InputError
from encobs.design.base import Design
from encobs.observers import design_of, kind_of
from encobs.scenario.model import OBSERVERS, Scenario
from encobs.tuning.cheapest import tune


@dataclass(frozen=True)
class Candidate:
    kind: str
    design: Design | None
    reach: Reach | None
    problem: str = ""  # why there is neither

    @property
    def is_of_use(self) -> bool:
        return bool(
            self.design and self.reach and self.design.can_alarm and not self.reach.faults()
        )


def _candidate(scenario: Scenario, kind: str) -> Candidate:
    try:
        is_own = kind == scenario.observer.kind
        design = design_of(scenario if is_own else tune(scenario, observer=kind))
        if any(
            check.id == "scales" and check.status == "fail"
            for check in kind_of(design).checking.checks(design)
        ):
            return Candidate(
                kind, None, None, "Rounding or noise alone can raise its alarm. Tune it."
            )
        return Candidate(kind, design, Reach.of(design))
    except InputError as error:
        return Candidate(kind, None, None, error.reason)


def compare_observers(scenario: Scenario) -> list[Candidate]:
    """The scenario's own is taken as it stands."""
    return [_candidate(scenario, kind) for kind in OBSERVERS]
