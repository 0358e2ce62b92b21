"""The quantised observer without encryption.

It does the same arithmetic mod q on the messages alone. By Theorem 2 its residue is the
encrypted run's, and so is its estimate where L and q meet their bounds.
"""

from collections.abc import Iterator

import numpy as np

from encobs.common import effort
from encobs.design.interfaces.running import Feed, Stretch
from encobs.design.modular import ModularObserver, chunks, drawn_blur
from encobs.numeric.arrays import Floats
from encobs.observers.deadbeat.design import DeadbeatDesign
from encobs.observers.deadbeat.detector import decrypted_residue
from encobs.observers.deadbeat.partial import residue_matrix
from encobs.protocol.key_holder import recover_state


class _ModularEngine:
    """The general case, on Python integers. A chunk's results have a column a step."""

    def __init__(self, design: DeadbeatDesign, feed: Feed, rng: np.random.Generator) -> None:
        self._public, self._observer = design.public, ModularObserver(design, feed, rng)
        self._differs = self._observer.hides or feed.is_tampered

    def chunk(self, rows: slice) -> tuple[Floats, Floats, Floats]:
        """The disclosed residue, the key holder's, and the estimate."""
        public = self._public
        disclosed, z = self._observer.chunk(rows)
        # The key holder divides by L, so it sees something else once a message wraps.
        wraps = np.abs(disclosed).max() >= public.lwe.q // (2 * public.L) * public.observer.count
        own = decrypted_residue(z, public) if self._differs or wraps else disclosed
        return disclosed, own, public.observer.to_real(recover_state(public.Phi_dagger @ z, public))


class _WordEngine:
    """The same on 64-bit integers, many times faster, where nothing can wrap or overflow."""

    def __init__(self, design: DeadbeatDesign, feed: Feed) -> None:
        self._observer = observer = design.quantised
        self._v = np.rint(feed.inputs(slice(None)) * observer.input_gains)
        self._z = np.rint(design.z_ini * observer.start_gain)
        self._H = residue_matrix(observer.whole_subset_daggers, observer.whole_dagger)
        q, L = design.settings.lwe.q, design.settings.L
        with np.errstate(over="ignore", invalid="ignore"):
            drive = np.abs(observer.whole_G) @ (1 + np.abs(self._v).max(axis=0))
            z_max = 1 + observer.F.response(
                np.abs(self._z), np.tile(drive[:, None], observer.F.l_max)
            )
            outputs = 1 + np.abs(np.vstack([self._H, observer.whole_dagger]))
            largest = max((outputs @ z_max).max(), np.abs(self._v).max())
        self.is_exact = (
            not (feed.is_tampered or feed.seed_corrupted.any())
            and outputs.max() < 2**52
            and largest < min(2**62, q // (2 * L))
        )

    def chunk(self, rows: slice) -> tuple[Floats, Floats, Floats]:
        observer = self._observer
        G, H, dagger, v, z = (
            matrix.astype(np.int64)
            for matrix in (observer.whole_G, self._H, observer.whole_dagger, self._v[rows], self._z)
        )
        states = observer.F.response(z, G @ v.T)
        self._z, z = states[:, -1], states[:, :-1]
        residue = observer.to_real(H @ z)
        return residue, residue, observer.to_real(dagger @ z)


def stretches(
    design: DeadbeatDesign, feed: Feed, rng: np.random.Generator, sample_blur: bool
) -> Iterator[Stretch]:
    words, beta = _WordEngine(design, feed), float(design.beta)
    engine = words if words.is_exact else _ModularEngine(design, feed, rng)
    allowance = design.detector.decryption_allowance(design.public)
    steps, size = design.scenario.steps, design.observer.H.size
    each = 2e-9 * size if words.is_exact else 1e-7 * size
    for rows in chunks(design):
        effort.expect("a run without encryption", each * (steps - rows.start), rows.start / steps)
        disclosed, own, estimate = engine.chunk(rows)
        step = np.arange(rows.start, rows.stop)
        if sample_blur and beta:
            disclosed = disclosed + drawn_blur(rng, beta, len(step), len(disclosed))
        residue = np.abs(disclosed).max(axis=0)
        residue[step < design.public.withheld_steps] = np.nan
        own, threshold = np.abs(own).max(axis=0), design.detector.thresholds(step)
        yield Stretch(
            residue=residue,
            keyholder_residue=own,
            keyholder_alarm=own > threshold + allowance,
            estimate=estimate.T,
            bound=design.error_bounds(rows),
            is_bounded=np.ones(len(step), bool),
            unfamiliar=np.zeros(len(step), bool),
            undecided=np.abs(residue - threshold) < draws_margin(design, sample_blur),
        )


def draws_margin(design: DeadbeatDesign, sample_blur: bool) -> float:
    return 0.0 if sample_blur else float(design.beta)
