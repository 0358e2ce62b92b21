"""What the tuner asks, and the sweeps that vary its choice."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Generic

from encobs.design.base import D
from encobs.scenario.model import Scenario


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
class Tuning(Generic[D]):
    choose_scales: Callable[[Scenario, Fraction], Scales]  # for this Δ, with the fewest bits of q
    learn_from_clean_stretch: Callable[[Scenario], Scenario]  # sets what the threshold rests on
    scale_limits: Callable[[D, Fraction], ScaleLimits]
    cost_of_a_scale: Callable[[D], int] = lambda _: 1  # the operations in `scale_limits`, roughly


@dataclass(frozen=True)
class Varying(Generic[D]):
    usual_blur: Callable[[D], Fraction]
    with_blur: Callable[[D, Fraction], dict[str, object]]  # the edits for so many times the usual
    # The threshold's setting, and a sensor noise near which the outcome changes.
    sweep_centres: Callable[[D], tuple[float, float]]
