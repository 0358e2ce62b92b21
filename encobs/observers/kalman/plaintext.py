"""The Kalman observer without encryption. It lacks the encryption error, and nothing else."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from encobs import effort
from encobs.arrays import Floats
from encobs.crypto.zq import centred
from encobs.design.base import Feed, Stretch
from encobs.design.modular import ModularObserver, chunks, drawn_blur
from encobs.observers.kalman.coarse import filtered
from encobs.observers.kalman.detector import decrypted_signals, disagreement, tamed
from encobs.observers.kalman.stealthy import BLUR_SIGMAS, ENCRYPTION_MARGIN

if TYPE_CHECKING:
    from encobs.observers.kalman.design import KalmanDesign

# For some steps: the disclosed channels, ξ and the newest v, each with a column a step.
Signals = tuple[Floats, Floats, Floats]


def _in_floats(design: "KalmanDesign", feed: Feed, rows: slice) -> Signals:
    """Where nothing can wrap mod q, floating point is far more exact than the noise."""
    observer, coarse, s1 = design.quantised, design.study.coarse, float(design.settings.s1)
    first = max(rows.start - coarse.lags, 0)
    v = np.rint(feed.inputs(slice(first, rows.stop)) * observer.input_gains) * float(observer.s2)
    newest = np.eye(len(coarse.ranges))[:, :, None]
    disclosed, xi, latest = (
        filtered(taps, v)[:, rows.start - first :]
        for taps in (np.rint(coarse.H / s1) * s1, np.rint(coarse.taps / s1) * s1, newest)
    )
    return disclosed, xi, latest


def _signals(design: "KalmanDesign", feed: Feed, rng: np.random.Generator) -> Iterator[Signals]:
    public = design.public
    can_wrap = public.lwe.q <= design.requirements.q_theorem2
    if not (can_wrap or feed.is_tampered or feed.seed_corrupted.any()):
        yield from (_in_floats(design, feed, rows) for rows in chunks(design))
        return
    observer = ModularObserver(design, feed, rng)
    for rows in chunks(design):
        disclosed, z = observer.chunk(rows)
        sent = centred(public.sent(z), public.lwe.q)
        yield tamed(disclosed), *decrypted_signals(sent, public, design.study.coarse)


def stretches(
    design: "KalmanDesign", feed: Feed, rng: np.random.Generator, sample_blur: bool
) -> Iterator[Stretch]:
    detector, coarse, beta = design.detector, design.study.coarse, float(design.beta)
    units, bank, steps = coarse.model.state_units, detector.bank(columns=2), design.scenario.steps
    margin = design.draws_margin(sample_blur)
    gap_margin = BLUR_SIGMAS if beta and not sample_blur else ENCRYPTION_MARGIN
    before: Floats = np.zeros((len(units), 1))
    for rows, (disclosed, xi, v) in zip(chunks(design), _signals(design, feed, rng), strict=True):
        effort.expect("a run without encryption", 8e-5 * (steps - rows.start), rows.start / steps)
        count = rows.stop - rows.start
        if sample_blur and beta:
            disclosed = disclosed + drawn_blur(rng, beta, count, len(disclosed))
        own, before = coarse.channels(xi, np.hstack([before, xi[:, :-1]]), v), xi[:, -1:]
        both = np.stack([disclosed.T, own.T], axis=2)
        sizes, gap = np.full((count, 2), np.nan), np.zeros(count)
        estimate = np.zeros((count, len(units)))
        for at in range(max(coarse.lags - rows.start, 0), count):
            if detector.waits(rows.start + at):
                bank.restart()
                estimate[at] = xi[:, at]
                continue
            effort.expect("a run without encryption", share=(rows.start + at) / steps)
            bank.step(both[at])
            correction, repeated = bank.states[0].T
            sizes[at], gap[at] = bank.sizes(), disagreement(correction, repeated, bank.gains)
            estimate[at] = xi[:, at] + correction
        least, most = (
            np.maximum(sizes[:, 1] + sign * margin, gap + sign * gap_margin) for sign in (-1, 1)
        )
        undecided = (np.abs(sizes[:, 0] - detector.z) < margin) | (
            (least <= detector.z) & (most > detector.z)
        )
        sizes[:, 1] = np.maximum(sizes[:, 1], gap)
        yield Stretch(
            residue=sizes[:, 0],
            keyholder_residue=sizes[:, 1],
            keyholder_alarm=sizes[:, 1] > detector.z,
            estimate=estimate * units,
            undecided=undecided,
        )
