"""What the rest of encobs asks of an observer. `encobs.observers` has one answer for each kind."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, ClassVar, Protocol

import numpy as np

from encobs.arrays import Flags, Floats, Integers
from encobs.caching import cached_property
from encobs.design.closed_loop import Course, Void, first_void
from encobs.design.coverage import Lookout
from encobs.design.experiment import experiment_of
from encobs.design.findings import Check
from encobs.design.settings import Settings
from encobs.design.stand_ins import Filler, StandIns
from encobs.notation import short
from encobs.protocol.gaps import Gaps, gaps_by_step
from encobs.protocol.public import PublicData
from encobs.protocol.view import View, sealed
from encobs.scenario.attack import Attack
from encobs.scenario.model import Scenario

DRIFT_STEPS = 200  # a slow drift reaches its size over this many steps
PATIENCE_STEPS = 100  # how long a lasting bias may take to show


@dataclass(frozen=True)
class Requirements:
    """The bounds that q and L must exceed."""

    q_theorem1: Fraction
    L_theorem2: Fraction
    q_theorem2: Fraction


@dataclass(frozen=True)
class Scales:
    """A tuner's choice. `threshold` has any further edits of the scenario that go with it."""

    s1: Fraction
    s2: Fraction
    L: int
    q_bound: Fraction
    threshold: dict[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class ScaleLimits:
    """At one s₁."""

    accurate_s2: float  # the largest s₂ that passes the check on the scales, or else 0
    hidden_s2: float  # the largest that the blur also hides
    q_bits: float  # what q needs at s₂ = 1, with L at its bound


@dataclass(frozen=True)
class Allowance:
    """What can move an honest residue, by cause, and the most that is allowed."""

    parts: dict[str, float]
    limit: float
    limit_name: str
    unit: str
    remark: str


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

    def in_words(self, sizes: Floats, sensor: int, unit: str) -> str:
        """One sensor's entry of `step` or `drift`."""
        if self.spans is not None and not self.spans[sensor]:
            return "any change" if sizes[sensor] < np.inf else "unseen"
        is_seen = sizes[sensor] < (1e9 * min(sizes.min(), 1e290) if self.spans is None else np.inf)
        return f"{short(sizes[sensor], 2)} {unit}".strip() if is_seen else "unseen"


@dataclass(frozen=True, eq=False)
class WorstCase:
    signal: Floats  # a row a step of the window, a column an attacked sensor
    damage: float  # the most that it moves an estimate, or in closed loop a true state
    state: int = 0  # the state that suffers it


class Feed(Protocol):
    """The inputs of a run, and what an attacker does to their packets."""

    is_tampered: bool
    covers_tracks: bool
    seed_corrupted: Flags

    def inputs(self, steps: slice) -> Floats: ...

    def wire_amounts(self, steps: slice) -> Integers: ...


@dataclass(frozen=True, eq=False)
class Stretch:
    """Some steps of a run without encryption."""

    residue: Floats
    keyholder_residue: Floats
    keyholder_alarm: Flags
    estimate: Floats
    bound: Floats  # on each state's error; NaN in warm-up
    is_bounded: Flags
    unfamiliar: Flags
    undecided: Flags  # where the draws of an encrypted run decide whether an alarm sounds


class Design(ABC):
    """A scenario with its observer worked out. Each part is computed once, and on demand."""

    KIND: ClassVar[str]
    TITLE: ClassVar[str]
    RESIDUE_UNIT: ClassVar[str]
    HAS_ONE_BOUND: ClassVar[bool]  # for all states, whatever their units
    UNHIDDEN: ClassVar[str] = ""  # why the blur's bound does not hold for its channels, if not

    beta: Fraction  # the blur's cut; 0 under exact disclosure

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.settings = Settings.of(scenario.parameters)
        self.experiment = experiment_of(scenario)

    @classmethod
    @abstractmethod
    def choose_scales(cls, scenario: Scenario, Delta: Fraction) -> Scales:
        """Those that pass with the fewest bits of q."""

    @classmethod
    @abstractmethod
    def learn_from_clean_stretch(cls, scenario: Scenario) -> Scenario:
        """Set what the threshold rests on from the recording's clean steps."""

    @property
    @abstractmethod
    def public(self) -> PublicData:
        """Raises `InputError` if the scenario cannot run."""

    def _narrowed(self, public: PublicData) -> PublicData:
        disclosure = self.scenario.parameters.disclosure
        return self.narrowed(
            public, disclosure, self.relations() if disclosure == "relations" else {}
        )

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
        """The readings and then the states, as the public model run on the residue gives them, if
        it can be. Both have a row a step."""
        return None

    @abstractmethod
    def published(self) -> dict[str, Any]:
        """The observer and its detector, as JSON, with nothing of any signal but its size. Parties
        that each designed their own would differ by round-off."""

    @classmethod
    @abstractmethod
    def from_published(cls, data: dict[str, Any], settings: Settings, beta: Fraction) -> PublicData:
        """Its thresholds hold only after warm-up."""

    @property
    @abstractmethod
    def z_ini(self) -> Floats: ...

    @property
    @abstractmethod
    def sensor_range(self) -> Floats:
        """What each reading is clipped to."""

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
    @abstractmethod
    def forgets(self) -> bool:
        """Whether an attack leaves no trace at all after `memory` steps."""

    @property
    @abstractmethod
    def honest_ceiling(self) -> float:
        """What no honest residue can pass after warm-up, blur included. It may be infinite."""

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

    @abstractmethod
    def checks(self) -> list[Check]:
        """Those of this observer: on the scales, on q and L, and on its own assumptions."""

    @abstractmethod
    def quantities(self) -> dict[str, Any]: ...

    @abstractmethod
    def symbols(self) -> list[tuple[str, float, str]]:
        """Those of its checks, each with a value and a meaning. `_` starts a subscript."""

    @abstractmethod
    def allowance(self) -> Allowance: ...

    @abstractmethod
    def scale_limits(self, s1: Fraction) -> ScaleLimits: ...

    @property
    @abstractmethod
    def cost_of_a_scale(self) -> int:
        """Roughly the operations in one call of `scale_limits`."""

    @property
    @abstractmethod
    def sensitivity(self) -> Sensitivity: ...

    @property
    @abstractmethod
    def can_alarm(self) -> bool: ...

    @abstractmethod
    def threshold_in_words(self) -> str: ...

    @property
    @abstractmethod
    def usual_blur(self) -> Fraction: ...

    @abstractmethod
    def with_blur(self, factor: Fraction) -> dict[str, object]:
        """The edits that make β this many times the usual."""

    @abstractmethod
    def sweep_centres(self) -> tuple[float, float]:
        """The threshold's setting, and a sensor noise near which the outcome changes."""

    @abstractmethod
    def voids(self, run: Course) -> list[Void]:
        """Of a simulated run."""

    def clipped(self, true_readings: Floats) -> list[Void]:
        return first_void(
            np.abs(true_readings) > self.sensor_range,
            [f"the true reading of {name}" for name in self.scenario.plant.sensors],
            "the range that q was sized for",
            "the error bound and the false-alarm rate, since a clipped reading is a false one",
        )

    @abstractmethod
    def draws_margin(self, sample_blur: bool) -> float:
        """How far an encrypted run's residue may be from that of a run without encryption."""

    @abstractmethod
    def leeway(self, bounds: Floats) -> Floats:
        """The same for its estimate, at steps with these error bounds."""

    @abstractmethod
    def worst_case(self, attack: Attack) -> WorstCase:
        """The most damaging signal for this attack's sensors and window that raises no alarm."""

    @abstractmethod
    def plaintext(
        self, feed: Feed, rng: np.random.Generator, sample_blur: bool
    ) -> Iterator[Stretch]:
        """The run without encryption. The blur is drawn from `rng`, or else left out."""
