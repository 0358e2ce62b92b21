"""What the learnt tests were measured to do, and whether a log is one that they can judge."""

from typing import Any

import numpy as np

from encobs.common.notation import counted, listed, percent, short
from encobs.design.findings import Check
from encobs.observers.kalman import checks as kalman
from encobs.observers.learnt.design import LearntDesign
from encobs.observers.learnt.study import LearntStudy
from encobs.plant.model import spectral_radius
from encobs.plant.resolution import rounding_of
from encobs.scenario.learnt import Setting
from encobs.scenario.model import Scenario

_DAY = 86_400
_TOO_OFTEN = 0.05  # of the clean steps in alarm
_FEW_ROWS = 10  # a signal
_UNFAMILIAR = 0.05  # of a log's steps
_COARSER = 1.5
_BEARABLE = 0.7  # rounding's deviation, over that of the signal's own noise


def own_checks(design: LearntDesign) -> list[Check]:
    scenario, study = design.scenario, design.study
    subsets = Check(
        "subsets",
        "pass",
        "What learnt tests promise",
        "The alarm comes from tests that were learnt from the log. Their reach is measured, and "
        "they bound no error under attack: the model gives the estimate alone.",
        "A lie that is smaller than those measured can move the estimate with no alarm.",
    )
    listed_if_not = (_rounding(scenario, study), _familiar(scenario, study), _stable(study))
    fit = _fit(scenario, study, design.setting)
    return [subsets, fit, *filter(None, listed_if_not), *kalman.arithmetic(design)]


def _how_often(episodes: float, Ts: float | None) -> str:
    """`episodes` is a step. A log with no clock has no days."""
    count, span = (episodes * _DAY / Ts, "a day") if Ts else (1000 * episodes, "in 1,000 steps")
    return f"{short(count, 2)} false alarms {span}"


def _fit(scenario: Scenario, study: LearntStudy, setting: Setting) -> Check:
    learnt, signals = study.learnt, len(study.ranges)
    Ts = scenario.plant.Ts if learnt.has_clock else None
    rows = f"{learnt.rows:,} clean rows, each held out of the fit in turn"
    facts = [
        f"On the {rows}, the alarm sounds in {percent(setting.alarms)} of the steps: expect about "
        f"{_how_often(setting.episodes, Ts)}."
        if setting.alarms
        else f"On the {rows}, no alarm sounds: expect under {_how_often(1 / learnt.rows, Ts)}."
    ]
    is_loud = setting.alarms > max(_TOO_OFTEN, 2 * setting.rate)
    is_short = learnt.rows < _FEW_ROWS * signals / 2
    if is_loud:
        facts.append("Expect false alarms: the clean rows differ from one part to the next.")
    if is_short:
        facts.append(f"Those are few for {counted(signals, 'signal')}.")
    facts.append(
        "Mark more clean rows, with more of what the plant does."
        if is_loud or is_short
        else "That holds while the plant does what those rows show."
    )
    return Check(
        "fit",
        "warn" if is_loud or is_short else "pass",
        "False alarms on unseen rows",
        " ".join(facts),
        "What the clean rows do not show looks like an attack.",
    )


def _names(scenario: Scenario, signals: np.ndarray) -> str:
    return listed([scenario.plant.signals[signal] for signal in signals], 4)


def _rounding(scenario: Scenario, study: LearntStudy) -> Check | None:
    learnt, recording = study.learnt, scenario.recording
    assert recording
    steps = np.array([rounding_of(column) for column in recording.measured()])
    sharpest = np.max([np.linalg.norm(kind.taps[:, :, 0], axis=0) for kind in study.tests.kinds], 0)
    is_coarse = steps / np.sqrt(12) * sharpest / learnt.scale > _BEARABLE
    # A switch that the clean rows never saw move has steps too, but is not rounded.
    is_coarse &= (steps > _COARSER * np.array(learnt.rounding)) & (
        np.array(learnt.high) > learnt.low
    )
    if not (coarse := np.flatnonzero(is_coarse)).size:
        return None
    step = short(float(np.median(steps[coarse])))
    verdict = (
        f"This log rounds {_names(scenario, coarse)} to {step}, more coarsely than the noise that "
        f"was learnt. Fit again with that resolution: --resolution {step}."
    )
    consequence = "Rounding looks like an attack, and the alarm may never stop."
    return Check("resolution", "warn", "Rounded as the clean rows were", verdict, consequence)


def _familiar(scenario: Scenario, study: LearntStudy) -> Check | None:
    tests, experiment = study.tests, study.experiment
    z = experiment.trajectory.v / study.ranges * tests.gain + tests.shift
    is_outside = ((z < tests.familiar[0]) | (z > tests.familiar[1])) & ~experiment.missing
    if (share := is_outside.any(axis=1).mean()) <= _UNFAMILIAR:
        return None
    counts = is_outside.sum(axis=0)
    most = np.argsort(-counts, kind="stable")[: (counts >= counts.max() / 4).sum()]
    verdict = (
        f"In {percent(share)} of this log the readings leave the range that was learnt: "
        f"{_names(scenario, most)}. If that was normal, add those steps to the clean ones."
    )
    consequence = "There, an alarm may mean only that the plant is somewhere new."
    return Check("familiar", "warn", "On ground that was learnt", verdict, consequence)


def _stable(study: LearntStudy) -> Check | None:
    if (radius := spectral_radius(study.model.system.A)) < 1:
        return None
    verdict = (
        f"The fitted model is unstable: it has a pole of size {radius:.4f}, and a stable one fits "
        "far worse. If the plant is stable, the clean rows hold a trend or are too few."
    )
    consequence = "The alarm is not affected, but a simulation of the model may diverge."
    return Check("stability", "warn", "A stable model", verdict, consequence)


def quantities(design: LearntDesign) -> dict[str, Any]:
    learnt, setting, Ts = design.study.learnt, design.setting, design.scenario.plant.Ts
    return kalman.quantities(design) | {
        "threshold": 1.0,
        "sensor_range": design.study.sensor_range.tolist(),
        "lags": learnt.lags,
        "relations": learnt.relation_count,
        "unseen_rows": learnt.rows,
        "false_alarm_share": setting.alarms,
        "false_alarms_per_day": setting.episodes * _DAY / Ts if learnt.has_clock else None,
    }
