"""The Kalman observer without encryption. It lacks the encryption error, and nothing else."""

from collections.abc import Iterator

import numpy as np

from encobs.common import effort
from encobs.crypto.zq import centred
from encobs.design.base import Design
from encobs.design.interfaces.running import Feed, Stretch
from encobs.design.modular import ModularObserver, chunks, drawn_blur
from encobs.numeric.arrays import Floats, any_along
from encobs.observers.kalman import stealthy
from encobs.observers.kalman.coarse import Coarse, filtered
from encobs.observers.kalman.design import KalmanDesign
from encobs.observers.kalman.detector import decrypted_signals, tamed

# For some steps: the disclosed channels, ξ and the newest v, each with a column a step.
Signals = tuple[Floats, Floats, Floats]


def _in_floats(design: Design, coarse: Coarse, feed: Feed, rows: slice) -> Signals:
    """Where nothing can wrap mod q, floating point is far more exact than the noise."""
    observer, s1, s2 = design.public.observer, float(design.settings.s1), float(design.settings.s2)
    first = max(rows.start - coarse.lags, 0)
    v = np.rint(feed.inputs(slice(first, rows.stop)) * observer.input_gains) * s2
    newest = np.eye(len(coarse.ranges))[:, :, None]
    disclosed, xi, latest = (
        filtered(taps, v)[:, rows.start - first :]
        for taps in (np.rint(coarse.H / s1) * s1, np.rint(coarse.taps / s1) * s1, newest)
    )
    return disclosed, xi, latest


def _is_exact(design: Design, feed: Feed) -> bool:
    can_wrap = design.public.lwe.q <= design.requirements.q_theorem2
    return not (can_wrap or feed.is_tampered or feed.seed_corrupted.any())


def signals(
    design: Design, coarse: Coarse, feed: Feed, rng: np.random.Generator
) -> Iterator[Signals]:
    public = design.public
    if _is_exact(design, feed):
        yield from (_in_floats(design, coarse, feed, rows) for rows in chunks(design))
        return
    observer = ModularObserver(design, feed, rng)
    for rows in chunks(design):
        disclosed, z = observer.chunk(rows)
        sent = centred(public.sent(z), public.lwe.q)
        yield tamed(disclosed), *decrypted_signals(sent, public, coarse)


def stretches(
    design: KalmanDesign, feed: Feed, rng: np.random.Generator, sample_blur: bool
) -> Iterator[Stretch]:
    """Where nothing parts the two, the network side's tests are the key holder's."""
    detector, coarse, beta = design.detector, design.study.coarse, float(design.beta)
    units, steps = coarse.model.state_units, design.scenario.steps
    is_blurred, holder = bool(sample_blur and beta), detector.watch()
    network = detector.watch() if is_blurred or not _is_exact(design, feed) else None
    before: Floats = np.zeros((len(units), 1))
    for rows, (disclosed, xi, v) in zip(
        chunks(design), signals(design, coarse, feed, rng), strict=True
    ):
        effort.expect("a run without encryption", 8e-5 * (steps - rows.start), rows.start / steps)
        count = rows.stop - rows.start
        if is_blurred:
            disclosed = disclosed + drawn_blur(rng, beta, count, len(disclosed))
        own, before = coarse.channels(xi, np.hstack([before, xi[:, :-1]]), v), xi[:, -1:]
        sizes, bound = np.full((2, count), np.nan), np.full((count, len(units)), np.nan)
        estimate, is_bounded = np.zeros((count, len(units))), np.ones(count, bool)
        for at in range(max(coarse.lags - rows.start, 0), count):
            if detector.waits(step := rows.start + at):
                holder.restart()
                (network or holder).restart()
            else:
                effort.expect("a run without encryption", share=step / steps)
                sizes[:, at] = holder.step(own[:, at, None], design.gaps[step])
                if network:
                    sizes[0, at] = network.step(disclosed[:, at, None], design.gaps[step])
                bound[at] = detector.error_bound(holder.bank)
                is_bounded[at] = detector.is_bounded(holder.bank)
            estimate[at] = xi[:, at] + holder.bank.states[0, :, 0]
        yield Stretch(
            residue=sizes[0],
            keyholder_residue=sizes[1],
            keyholder_alarm=sizes[1] > detector.z,
            estimate=estimate * units,
            bound=bound,
            is_bounded=is_bounded,
            unfamiliar=np.zeros(count, bool),
            undecided=any_along(np.abs(sizes - detector.z) < draws_margin(design, sample_blur), 0),
        )


def draws_margin(design: KalmanDesign, sample_blur: bool) -> float:
    if sample_blur:
        return stealthy.ENCRYPTION_MARGIN
    return float(stealthy.blur_margins(design.detector, float(design.beta)).max())
