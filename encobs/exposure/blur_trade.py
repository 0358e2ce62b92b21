"""What a larger blur buys and costs: the share that leaks, against the smallest attack seen."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from encobs.common.errors import InputError
from encobs.exposure.linear import best_guess
from encobs.exposure.overheard import overhear
from encobs.exposure.shares import Truth, padded
from encobs.observers import design_of, kind_of
from encobs.scenario.model import Parameters, Scenario
from encobs.simulation.loop import plain_loop
from encobs.tuning.cheapest import tune

FACTORS = ("0.1", "0.3", "1", "3", "10", "30", "100")  # of the usual blur
_STEPS = 500


def blurred_by(scenario: Scenario, factor: str) -> Scenario:
    """Tuned. Where the threshold has to hold the blur, it moves with it."""
    changes = kind_of(scenario).varying.with_blur(design_of(scenario), Fraction(factor))
    return tune(scenario.edit(changes | {"parameters.disclosure": "blurred"}))


def factor_of(scenario: Scenario) -> str | None:
    """Which of `FACTORS` the scenario's blur is."""
    design = design_of(scenario)
    usual = kind_of(design).varying.usual_blur(design)
    ratio = float(design.beta / usual) if usual > 0 else 0.0
    return next((factor for factor in FACTORS if math.isclose(ratio, float(factor))), None)


def common_start(scenario: Scenario) -> Scenario:
    """What the trade depends on, and so the same for every blur. Its attacks are left out."""
    usual = kind_of(scenario).varying.with_blur(design_of(scenario), Fraction(1))
    bare = scenario.model_copy(update={"parameters": Parameters(), "attacks": (), "name": ""})
    return bare.edit(usual | {"parameters.disclosure": "blurred"})


def _point(start: Scenario, factor: str) -> dict[str, Any] | None:
    try:
        design = design_of(blurred_by(start, factor))
    except InputError:
        return None
    heard = overhear(design, plain_loop(design, sample_blur=True), _STEPS)
    if isinstance(guess := best_guess(design, heard), str):
        return None
    truth = Truth.of(design, heard)
    explained = truth.explained(padded(guess.state, len(heard.secret)), heard.is_quiet | True)
    return {
        "factor": factor,
        "smallest": [float(v) if v < np.inf else None for v in design.sensitivity.step],
        "state": 0.0 if explained is None else float(explained.max()),
        "disturbance": truth.by_source(design, guess)["disturbance"],
    }


def blur_trade(start: Scenario, progress: Callable[[int, int], None]) -> list[dict[str, Any]]:
    """From runs without encryption, each tuned to its blur. One that cannot be is left out."""
    start, points = tune(start), []
    for done, factor in enumerate(FACTORS):
        progress(done, len(FACTORS))
        points.append(_point(start, factor))
    return [point for point in points if point]
