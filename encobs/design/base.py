"""An observer's mathematics on one scenario. What else is asked of it is in `interfaces`."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, ClassVar, TypeVar

import numpy as np

from encobs.common.caching import cached_property
from encobs.common.notation import short
from encobs.design.closed_loop import Void, first_void
from encobs.design.coverage import Lookout
from encobs.design.experiment import experiment_of
from encobs.design.settings import Settings
from encobs.design.stand_ins import Filler, StandIns
from encobs.numeric.arrays import Flags, Floats
from encobs.protocol.gaps import Gaps, gaps_by_step
from encobs.protocol.public import PublicData
from encobs.protocol.view import View, sealed
from encobs.scenario.model import Scenario
from encobs.scenario.plant import Plant

DRIFT_STEPS = 200  # a slow drift reaches its size over this many steps
PATIENCE_STEPS = 100  # how long a lasting bias may take to show


@dataclass(frozen=True)
class Requirements:
    """The bounds that q and L must exceed."""

    q_theorem1: Fraction
    L_theorem2: Fraction
    q_theorem2: Fraction


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """In each signal's own unit, once the observer has settled. What never shows is infinite."""

    bound: Floats  # on each state's error, while no alarm sounds
    sudden: Floats  # the smallest bias on each sensor that alarms at its first step
    step: Floats  # the smallest that alarms within `PATIENCE_STEPS`
    drift: Floats  # the smallest ramp over `DRIFT_STEPS` that alarms before it ends
    # Where these were measured on a log:
    spans: Floats | None = None  # each sensor's range there
    false_alarms: float | None = None  # the share of clean steps

    def only_on(self, sensors: Flags) -> "Sensitivity":
        sudden, step, drift = (
            np.where(sensors, v, np.inf) for v in (self.sudden, self.step, self.drift)
        )
        return replace(self, sudden=sudden, step=step, drift=drift)

    def by_sensor(self, plant: Plant) -> list[tuple[str, str, str]]:
        """Its name, its smallest step and its smallest drift."""
        return [
            (name, self.in_words(self.step, i, unit), self.in_words(self.drift, i, unit))
            for i, (name, unit) in enumerate(
                zip(plant.sensors, plant.units_of_sensors, strict=True)
            )
        ]

    def in_words(self, sizes: Floats, sensor: int, unit: str) -> str:
        """One sensor's entry of `step` or `drift`."""
        if self.spans is not None and not self.spans[sensor]:
            return "any change" if sizes[sensor] < np.inf else "unseen"
        is_seen = sizes[sensor] < (1e9 * min(sizes.min(), 1e290) if self.spans is None else np.inf)
        return f"{short(sizes[sensor], 2)} {unit}".strip() if is_seen else "unseen"


class Design(ABC):
    """A scenario with its observer worked out. Each part is computed once, and on demand."""

    forgets: ClassVar[bool] = False  # whether an attack leaves no trace at all after `memory` steps

    beta: Fraction  # the blur's cut; 0 under exact disclosure

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.settings = Settings.of(scenario.parameters)
        self.experiment = experiment_of(scenario)

    @property
    @abstractmethod
    def all_shown(self) -> PublicData:
        """Raises `InputError` if the scenario cannot run."""

    @cached_property
    def public(self) -> PublicData:
        disclosure = self.scenario.parameters.disclosure
        relations = self.relations() if disclosure == "relations" else {}
        return self.narrowed(self.all_shown, disclosure, relations)

    @classmethod
    def narrowed(
        cls, public: PublicData, disclosure: str | None, relations: dict[str, Any]
    ) -> PublicData:
        """With no more shown to the network side than the disclosure allows."""
        if disclosure not in ("relations", "sealed"):
            return public
        view = cls.view_of(public, relations) if relations else None
        return replace(public, view=view or sealed(public.observer.F.l, public.detector.subsets))

    def relations(self) -> dict[str, Any]:
        """How the signals agree, as JSON. It is empty where none vouches for another."""
        return {}

    @classmethod
    def view_of(cls, public: PublicData, relations: dict[str, Any]) -> View | None:
        return None

    @property
    def servers_sensitivity(self) -> Sensitivity:
        """As `sensitivity`, which is the key holder's."""
        return self.sensitivity.only_on(self.public.covered)

    def read_back(self, residue: Floats) -> Floats | None:
        """The readings and then the states, as the public model run on the whole residue gives
        them, if it can be. Both have a row a step."""
        return None

    @property
    def z_ini(self) -> Floats:
        return np.zeros(self.public.observer.F.l)

    @property
    @abstractmethod
    def sensor_range(self) -> Floats:
        """What each reading is clipped to."""

    @property
    def signal_ranges(self) -> Floats:
        """What each input, and then each reading, was sized for."""
        return np.append(np.full(self.scenario.plant.m, np.inf), self.sensor_range)

    @property
    def warm_up(self) -> int:
        return self.public.observer.F.l_max

    @property
    @abstractmethod
    def memory(self) -> int:
        """The steps after an attack's end in which it may yet first show."""

    @cached_property
    def unsettled(self) -> Flags:
        """For each step, whether the observer has yet to get over a gap."""
        after_gap = self.public.detector.unsettled_steps
        return self.experiment.unsettled(self.warm_up, after_gap, self.missing)

    @cached_property
    def missing(self) -> Flags:
        """For each step, input and sensor: the log's gaps, and the dropouts."""
        scenario, missing = self.scenario, self.experiment.missing
        for _, attack in scenario.active_attacks:
            if not attack.is_lie:
                missing, silences = missing.copy(), attack.silences(scenario.steps, scenario.seed)
                missing[attack.start : attack.stop, scenario.plant.m :][:, attack.columns] |= (
                    silences
                )
        return missing

    @cached_property
    def gaps(self) -> list[Gaps]:
        return gaps_by_step(self.missing)

    @cached_property
    def lookout(self) -> Lookout:
        return Lookout(self.experiment.system, self.public.detector.subsets)

    def stand_ins(self) -> Filler:
        return StandIns(self.experiment, self.warm_up, self.sensor_range)

    @property
    def honest_ceiling(self) -> float:
        """What no honest residue can pass after warm-up, blur included."""
        return math.inf

    @abstractmethod
    def error_bounds(self, steps: slice) -> Floats:
        """A row a step, and a column a state: in warm-up, and once settled on whole data."""

    @property
    @abstractmethod
    def requirements(self) -> Requirements: ...

    @property
    @abstractmethod
    def residue_rounding(self) -> float:
        """δ₀: how far the signals themselves can move an honest residue."""

    @property
    @abstractmethod
    def sensitivity(self) -> Sensitivity: ...

    @property
    def can_alarm(self) -> bool:
        return True

    def clipped(self, true_readings: Floats) -> list[Void]:
        return first_void(
            np.abs(true_readings) > self.sensor_range,
            [f"the true reading of {name}" for name in self.scenario.plant.sensors],
            "the range that q was sized for",
            "the error bound and the false-alarm rate, since a clipped reading is a false one",
        )


D = TypeVar("D", bound=Design)
