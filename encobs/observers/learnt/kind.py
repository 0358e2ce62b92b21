"""The learnt tests' answer to each interface. Where it is silent, the Kalman observer's stands."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from encobs.common.notation import percent
from encobs.design.interfaces import Checking, Kind, Publishing, Running, Tuning, Varying, Wording
from encobs.design.interfaces.running import Hindsight, WorstCase
from encobs.design.interfaces.tuning import ScaleLimits, Scales
from encobs.design.settings import Settings, blur_size
from encobs.observers.kalman import kind as kalman
from encobs.observers.kalman import scales, stealthy, tuning
from encobs.observers.kalman.detector import Detector as Estimator
from encobs.observers.learnt import checks, expectation, plaintext
from encobs.observers.learnt.channels import Channels
from encobs.observers.learnt.design import LearntDesign
from encobs.observers.learnt.detector import Detector, Tests
from encobs.observers.learnt.study import learnt_from, study_of
from encobs.protocol.public import PublicData
from encobs.scenario.attack import Attack
from encobs.scenario.model import Scenario

_PUBLISHED = ("limits", "gain", "shift", "familiar")


def choose_scales(scenario: Scenario, Delta: Fraction) -> Scales:
    beta = blur_size(scenario.parameters, scales.DEFAULT_BETA)
    return scales.choose_scales(study_of(scenario), beta, Delta, hides_rounding=False)


def learn_from_clean_stretch(scenario: Scenario) -> Scenario:
    known = scenario.observer.learnt
    assert known
    learnt = learnt_from(scenario, known.resolution)
    return scenario.edit(
        {"observer.learnt": learnt.model_copy(update={"has_clock": known.has_clock})}
    )


def scale_limits(design: LearntDesign, s1: Fraction) -> ScaleLimits:
    """No scales make the blur hide these channels, so none is held against a choice."""
    return replace(tuning.scale_limits(design, s1), hidden_s2=np.inf)


def published(design: LearntDesign) -> dict[str, Any]:
    tests = design.tests.tests
    own = {name: getattr(tests, name).tolist() for name in _PUBLISHED}
    kinds = [[k.taps.shape, k.taps.ravel().tolist(), k.offset.tolist()] for k in tests.kinds]
    return kalman.published(design) | {"learnt": own | {"kinds": kinds}}


def from_published(data: dict[str, Any], settings: Settings, beta: Fraction) -> PublicData:
    public, own = kalman.from_published(data, settings, Fraction(0)), data["learnt"]
    forecast, relations = (
        Channels(np.reshape(taps, shape), np.array(offset)) for shape, taps, offset in own["kinds"]
    )
    tests = Tests((forecast, relations), *(np.array(own[name]) for name in _PUBLISHED))
    assert isinstance(public.detector, Estimator)
    return replace(public, detector=Detector(tests, public.detector), beta=beta)


def symbols(design: LearntDesign) -> list[tuple[str, float, str]]:
    return [symbol for symbol in kalman.symbols(design) if symbol[0] != "z"]


def threshold_in_words(design: LearntDesign) -> str:
    return f"learnt tests that alarm in {percent(design.setting.alarms)} of unseen clean steps"


def sweep_centres(design: LearntDesign) -> tuple[float, float]:
    return design.setting.rate, tuning.sweep_centres(design)[1]


def worst_case(design: LearntDesign, attack: Attack) -> WorstCase:
    margin = min(plaintext.draws_margin(design, sample_blur=False), 0.9)
    return plaintext.worst_case(design.study, design.tests, margin, attack)


LEARNT = Kind[LearntDesign](
    "learnt",
    LearntDesign,
    Tuning(choose_scales, learn_from_clean_stretch, scale_limits),
    Varying(lambda _: scales.DEFAULT_BETA, tuning.with_blur, sweep_centres),
    Checking(checks.own_checks, checks.quantities, "What learnt channels show depends on the log."),
    Running(
        plaintext.stretches,
        plaintext.draws_margin,
        stealthy.ENCRYPTION_MARGIN,
        kalman.voids,
        worst_case,
        Hindsight(expectation.expected, expectation.unexplained),
    ),
    Publishing(published, from_published),
    Wording("Kalman", "÷ threshold", False, threshold_in_words, symbols, kalman.allowance),
)
