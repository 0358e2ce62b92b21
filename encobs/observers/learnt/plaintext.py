"""The learnt tests without encryption, and the largest lie that they let pass."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby

import numpy as np

from encobs.common import effort
from encobs.design.interfaces.running import Feed, Stretch, WorstCase
from encobs.design.modular import chunks, drawn_blur
from encobs.numeric.arrays import Floats, any_along
from encobs.observers.kalman.coarse import filtered
from encobs.observers.kalman.plaintext import signals
from encobs.observers.kalman.smallest_faults import on_sensors, settled_bank
from encobs.observers.learnt.design import LearntDesign
from encobs.observers.learnt.detector import Detector, Judge
from encobs.observers.learnt.scores import AVERAGED_STEPS
from encobs.observers.learnt.study import LearntStudy
from encobs.protocol.gaps import Gaps
from encobs.scenario.attack import Attack

_ENCRYPTION_MARGIN = 0.01  # of the threshold
_BISECTIONS = 24
_LONGEST_ATTACK = 2000


def _sizes(
    detector: Detector, judge: Judge, channels: Floats, first: int, gaps: list[Gaps]
) -> Floats:
    """`channels` has a row for each step from `first` on."""
    sizes = np.full(len(channels), np.nan)
    for waits, steps in groupby(range(first, first + len(channels)), detector.estimator.waits):
        if waits:
            judge.restart()
            continue
        rows = np.fromiter(steps, int) - first
        sizes[rows] = judge.sizes(channels[rows], gaps[first + rows[0] : first + rows[-1] + 1])
    return sizes


def stretches(
    design: LearntDesign, feed: Feed, rng: np.random.Generator, sample_blur: bool
) -> Iterator[Stretch]:
    detector, estimator = design.tests, design.detector
    coarse, steps = estimator.coarse, design.scenario.steps
    network, holder, bank = detector.judge(design.public.blur), detector.judge(), estimator.bank()
    window: Floats = np.zeros((coarse.lags, len(coarse.ranges)))
    parts = zip(chunks(design), signals(design, coarse, feed, rng), strict=True)
    for rows, (disclosed, zero, v) in parts:
        effort.expect("a run without encryption", 6e-5 * (steps - rows.start), rows.start / steps)
        if sample_blur and design.beta:
            disclosed = disclosed + drawn_blur(rng, float(design.beta), *disclosed.T.shape)
        window = np.vstack([window[-coarse.lags :], v.T])
        own = filtered(coarse.H, np.vstack([window, window[:1]])).T[coarse.lags + 1 :]
        sizes = np.array(
            [
                _sizes(detector, judge, channels, rows.start, design.gaps)
                for judge, channels in ((network, disclosed.T), (holder, own))
            ]
        )
        shadow, estimate, bound = coarse.channels(zero, zero, v), 0 * zero.T, np.nan * zero.T
        is_unfamiliar = np.zeros(len(bound), bool)
        for at, step in enumerate(range(rows.start, rows.stop)):
            if estimator.waits(step):
                bank.restart()
                continue
            bank.step(shadow[:, at, None], design.gaps[step])
            estimate[at] = bank.states[0, :, 0]
            bound[at] = estimator.error_bound(bank)
            is_unfamiliar[at] = detector.tests.is_unfamiliar(v[:, at], design.gaps[step])
        yield Stretch(
            residue=sizes[0],
            keyholder_residue=sizes[1],
            keyholder_alarm=sizes[1] > 1,
            estimate=estimate * coarse.model.state_units,
            bound=bound,
            is_bounded=np.ones(len(bound), bool),
            unfamiliar=is_unfamiliar,
            undecided=any_along(np.abs(sizes - 1) < draws_margin(design, sample_blur), 0),
        )


@lru_cache(maxsize=32)
def worst_case(study: LearntStudy, detector: Detector, margin: float, attack: Attack) -> WorstCase:
    """The largest smooth bump that raises no alarm of its own. The tests are not linear, so a
    cleverer shape may do more."""
    steps, m, coarse = study.experiment.steps, study.model.system.m, study.coarse
    length = min(min(attack.stop, steps) - attack.start, _LONGEST_ATTACK)
    first = max(attack.start - coarse.lags - 2 * AVERAGED_STEPS, 0)
    rows = slice(first, min(attack.start + length + coarse.lags + AVERAGED_STEPS, steps))
    honest = np.clip(study.experiment.trajectory.v[rows] / study.ranges, -1, 1)
    lie, columns = 0 * honest, [m + column for column in attack.columns]
    bump = np.sin(np.pi * np.arange(1, length + 1) / (length + 1)) ** 2
    lie[attack.start - first :][:length, columns] = bump[:, None] / detector.tests.gain[columns]
    channels, added = (filtered(coarse.H, v).T[coarse.lags :] for v in (honest, lie))

    def sizes(size: float) -> Floats:
        moved = channels + size * added
        return _sizes(detector, detector.judge(), moved, first + coarse.lags, study.gaps)

    allowed = np.maximum(sizes(0) + margin / 4, 1 - margin)
    low, high = 0.0, (attack.limit or np.inf) / (lie * study.ranges).max()
    high = min(high, detector.tests.gain[columns].min() / 2)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (low, middle) if (sizes(middle) > allowed).any() else (middle, high)
    readings = (low * lie * study.ranges)[attack.start - first :, m:]
    bank, errors = settled_bank(detector.estimator, 1), []
    for row in readings / study.model.sensor_units:
        bank.step(on_sensors(detector.estimator, row[:, None]))
        errors.append(np.abs(bank.states[0, :, 0]) * study.model.state_units)
    signal = np.zeros((min(attack.stop, steps) - attack.start, len(columns)))
    signal[:length] = readings[:length, attack.columns]
    worst = np.max(errors, axis=0)
    return WorstCase(signal, float(worst.max()), int(worst.argmax()))


def draws_margin(design: LearntDesign, sample_blur: bool) -> float:
    """A test of one signal at its threshold moves by about half as much as its channel does."""
    return _ENCRYPTION_MARGIN + (0 if sample_blur else 3 * design.public.blur)
