"""The Kalman observer's answer to each interface."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from encobs.common.notation import short
from encobs.crypto.sampling import CUT_IN_SIGMAS
from encobs.design.closed_loop import Course, Void, first_void
from encobs.design.interfaces import Checking, Kind, Publishing, Running, Tuning, Varying, Wording
from encobs.design.interfaces.running import WorstCase
from encobs.design.interfaces.wording import Allowance
from encobs.design.noise import Model
from encobs.design.settings import Settings
from encobs.observers.kalman import checks, plaintext, scales, stealthy, tuning
from encobs.observers.kalman.coarse import Coarse
from encobs.observers.kalman.design import KalmanDesign
from encobs.observers.kalman.detector import Detector
from encobs.observers.kalman.filters import Filters
from encobs.observers.kalman.quantised import QuantisedWindow
from encobs.plant.model import System
from encobs.protocol.public import PublicData
from encobs.scenario.attack import Attack


def published(design: KalmanDesign) -> dict[str, Any]:
    coarse, detector = design.study.coarse, design.detector
    model, system = coarse.model, coarse.model.system
    groups = {
        "system": (system.A, system.B, system.C),
        "noise": (model.covariance, model.state_units, model.sensor_units),
        "coarse": (coarse.ranges, coarse.taps, coarse.covariance),
        "tests": (detector.filters.members[1:], np.array(detector.spread)),
    }
    arrays = {name: [array.tolist() for array in group] for name, group in groups.items()}
    # H̄ is rounded from H, so that must not be computed again on another machine.
    arrays |= {"H": coarse.H.tolist(), "input_change": list(design.study.input_change)}
    return arrays | {"false_alarm_rate": detector.false_alarm_rate}


def from_published(data: dict[str, Any], settings: Settings, beta: Fraction) -> PublicData:
    system, noise, window, (subsets, spread) = (
        list(map(np.array, data[name])) for name in ("system", "noise", "coarse", "tests")
    )
    coarse = replace(Coarse(Model(System(*system), *noise), *window), disclosed=np.array(data["H"]))
    subsets = subsets.astype(bool).reshape(-1, coarse.model.system.p)
    change = np.array(data.get("input_change", coarse.ranges[: coarse.model.system.m] / 2))
    filters = Filters(coarse, subsets, float(beta) / CUT_IN_SIGMAS, change)
    detector = Detector(coarse, filters, tuple(spread), data["false_alarm_rate"])
    observer = QuantisedWindow(coarse, settings.s1, settings.s2)
    return PublicData(observer, settings.lwe, settings.L, detector, beta)


def symbols(design: KalmanDesign) -> list[tuple[str, float, str]]:
    budget = design.budget
    return [
        ("W", design.study.coarse.lags - 1, "the steps that the coarse estimate ξ looks back"),
        ("l", budget.l, "the encrypted values kept: W + 1 of each input and reading"),
        ("g", budget.gain, "the most that ξ or a channel can be, in units of its noise"),
        ("z", design.detector.z, "the threshold, in standard deviations"),
        ("δ", budget.delta(design.settings.s1, design.settings.s2), "rounding, beside the noise"),
    ]


def allowance(design: KalmanDesign) -> Allowance:
    parts = design.budget.parts(design.settings.s1, design.settings.s2, design.budget.spread)
    remark = "Noise needs no room here: the filters expect it."
    return Allowance(parts, scales.ROUNDING_SHARE, "limit", "share of the noise", remark)


def threshold_in_words(design: KalmanDesign) -> str:
    return f"Kalman observer at {short(design.detector.false_alarm_rate)} false alarms a step"


def voids(design: KalmanDesign, run: Course) -> list[Void]:
    return design.clipped(run.true_reading) + first_void(
        np.abs(run.input) > design.study.input_range,
        design.scenario.plant.inputs,
        "the range that q was sized for",
        "exact decryption, and with it the error bound and the false-alarm rate",
    )


def worst_case(design: KalmanDesign, attack: Attack) -> WorstCase:
    return stealthy.worst_case(design.study, design.detector, float(design.beta), attack)


KALMAN = Kind(
    "kalman",
    KalmanDesign,
    Tuning(tuning.choose_scales, tuning.learn_from_clean_stretch, tuning.scale_limits),
    Varying(lambda _: scales.DEFAULT_BETA, tuning.with_blur, tuning.sweep_centres),
    Checking(checks.own_checks, checks.quantities),
    Running(
        plaintext.stretches, plaintext.draws_margin, stealthy.ENCRYPTION_MARGIN, voids, worst_case
    ),
    Publishing(published, from_published),
    Wording("Kalman", "σ of the noise", False, threshold_in_words, symbols, allowance),
)
