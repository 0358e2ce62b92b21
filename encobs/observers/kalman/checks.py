"""The Kalman observer's conditions, tested. They take the ids of their deadbeat counterparts."""

import math
from typing import Any

import numpy as np

from encobs.common.errors import InputError
from encobs.common.notation import counted, listed, sensors_named, short, tex, tex_bits
from encobs.design.findings import Check, exceeds, margin_bits, status_of
from encobs.design.noise import ASSUMED_DISTURBANCE, ASSUMED_NOISE
from encobs.observers.kalman.calibration import Trial, trial
from encobs.observers.kalman.design import KalmanDesign
from encobs.observers.kalman.scales import ENCRYPTION_SHARE, ROUNDING_SHARE

# Unseen rows that spread this much wider than the tests allow for will alarm before long.
_WIDEST_SPREAD = 1.2


def own_checks(design: KalmanDesign) -> list[Check]:
    fit = [fit_check(found)] if (found := _trial(design)) else []
    return [_subsets(design), _noise(design), *fit, *arithmetic(design)]


def _subsets(design: KalmanDesign) -> Check:
    plant, k = design.scenario.plant, design.study.k
    verdict = f"Each of the {len(design.detector.subsets):,} subsets has a filter of its own."
    if not plant.k:
        verdict = "With k = 0 there is one filter. It detects, but bounds no error under attack."
    elif k < plant.k:
        count = math.comb(plant.p - len(plant.trusted), plant.k)
        is_blind = plant.k > design.experiment.structure.redundancy.k_max
        cause = "Some subsets are blind" if is_blind else f"{count:,} subsets are too many"
        verdict = (
            f"{cause} at k = {plant.k}. Attacks are still detected, but the error bound and the "
            f"naming hold for only {counted(k, 'attacked sensor')}."
        )
    return Check(
        "subsets",
        "pass" if k == plant.k else "warn",
        "A filter for each subset",
        verdict,
        "An attack on more sensors than that can pass the error bound with no alarm.",
    )


def _noise(design: KalmanDesign) -> Check:
    study, plant = design.study, design.scenario.plant
    sensors = (np.flatnonzero(study.noise.assumed) + 1).tolist()
    states = [plant.states[index] for index in np.flatnonzero(study.disturbance.assumed)]
    facts = []
    if sensors:
        facts.append(
            f"No noise is given for {sensors_named(sensors)}, so {100 * ASSUMED_NOISE:g}% of the "
            "reading's size is assumed."
        )
    if states:
        facts.append(
            f"No disturbance is given for {listed(states, 4)}, so {100 * ASSUMED_DISTURBANCE:g}% "
            "of the state's size is assumed, each step."
        )
    is_guess = bool(facts) and design.scenario.recording is not None
    rate = short(design.detector.false_alarm_rate)
    facts.append(
        f"A threshold of {short(design.detector.z)} standard deviations keeps false alarms under "
        f"{rate} a step, if the noise is white and no larger than that."
    )
    if is_guess:
        facts.append("Mark a clean stretch of the log, and the levels are measured.")
    return Check(
        "noise",
        "warn" if is_guess else "pass",
        "Noise levels and false alarms",
        " ".join(facts),
        "Noise above what the filters assume raises false alarms.",
        (
            r"z = Q^{-1}\left(\frac{\text{rate}}{2\cdot\text{tests}}\right)",
            rf"Q^{{-1}}\left(\frac{{{tex(design.detector.false_alarm_rate)}}}"
            rf"{{2\cdot {design.detector.tests}}}\right) = {tex(design.detector.z)}",
        ),
    )


def fit_check(trial: Trial) -> Check:
    rows = f"{len(trial.unseen):,} clean rows that the fit did not see"
    too_many = trial.alarms > 3 * trial.expected_alarms
    advice = "Expect false alarms. Mark a longer clean stretch, with more of what the plant does."
    if too_many:
        verdict = f"The alarm sounds on {trial.alarms:,} of the {rows}. {advice}"
    elif trial.spread > _WIDEST_SPREAD:
        verdict = f"The {rows} spread {short(trial.spread, 2)} times as wide as the rest. {advice}"
    else:
        alarms = f"{counted(trial.alarms, 'step')} alarm" if trial.alarms else "no alarm sounds"
        verdict = (
            f"On the {rows}, {alarms}: the residue peaks at "
            f"{short(trial.unseen.max(), 2)}, against a threshold of {short(trial.threshold, 2)}."
        )
    return Check(
        "fit",
        "warn" if too_many or trial.spread > _WIDEST_SPREAD else "pass",
        "The model fits the log",
        verdict,
        "What the model does not explain looks like an attack.",
    )


def arithmetic(design: KalmanDesign) -> list[Check]:
    s, needs, budget = design.settings, design.requirements, design.budget
    delta = budget.delta(s.s1, s.s2)
    holds = delta <= ROUNDING_SHARE
    relation, g = r"\le" if holds else ">", tex(budget.gain)
    scales = Check(
        "scales",
        status_of(holds),
        "s₁ and s₂ fine enough for the noise",
        f"Rounding reaches at most {short(delta, 2)} of the noise, "
        f"{'within' if holds else 'more than'} the {ROUNDING_SHARE:g} allowed.",
        "Rounding acts as noise that the filters do not expect, and raises false alarms.",
        (
            rf"\delta(s_1, s_2) \le {ROUNDING_SHARE:g}",
            f"{tex(delta)} {relation} {ROUNDING_SHARE:g}",
        ),
        margin_bits(ROUNDING_SHARE, delta),
    )
    return [
        scales,
        exceeds(
            "q_theorem1",
            "q holds every reading within range",
            "q",
            s.lwe.q,
            needs.q_theorem1,
            (
                r"2\left(\frac{g}{s_1} + \frac{l}{2}\right)\left(\frac{1}{s_2} + \frac12\right)"
                r" + \frac{2\beta}{s_1 s_2}",
                rf"\frac{{2\cdot {g}}}{{{tex(s.s1)}\cdot {tex(s.s2)}}} + \dots",
            ),
            "A large reading wraps mod q, so the residue can be wrong.",
        ),
        exceeds(
            "L_theorem2",
            "L keeps the encryption error under the noise",
            "L",
            s.L,
            needs.L_theorem2,
            (
                rf"g\,s_2\,\Delta \,/\, {ENCRYPTION_SHARE:g}",
                rf"{g}\cdot {tex(s.s2)}\cdot {tex(s.lwe.Delta)} \,/\, {ENCRYPTION_SHARE:g}",
            ),
            "Encryption errors reach the estimate, and the key holder raises false alarms.",
        ),
        exceeds(
            "q_theorem2",
            "q holds the scaled signals",
            "q",
            s.lwe.q,
            needs.q_theorem2,
            (
                r"L\,q_1 + 2\left(\frac{g}{s_1} + \frac{l}{2}\right)\Delta",
                rf"{tex_bits(s.L)}\cdot {tex_bits(needs.q_theorem1)} + \dots",
            ),
            "L·ξ overflows mod q, and the key holder decrypts a wrong estimate.",
        ),
    ]


def _trial(design: KalmanDesign) -> Trial | None:
    """On the recording's clean stretch, if the run includes one that is long enough."""
    if not design.scenario.recording or not (clean := design.scenario.recording.clean):
        return None
    try:
        return trial(design.study, design.detector, clean, float(design.beta))
    except InputError:
        return None


def quantities(design: KalmanDesign) -> dict[str, Any]:
    return {
        "window": design.study.coarse.lags - 1,
        "gain": design.budget.gain,
        "subsets": len(design.detector.subsets),
        "threshold": design.detector.z,
        "error_budget": design.budget.delta(design.settings.s1, design.settings.s2),
        "sensor_noise": list(design.study.noise.deviations),
        "disturbance": list(design.study.disturbance.deviations),
        "sensor_range": design.sensor_range.tolist(),
    }
