"""The quantised observer without encryption, for instant previews and sweeps.

It does the same arithmetic mod q on the messages alone. By Theorem 2 its residue is the
encrypted run's, and so is its estimate where L and q meet their bounds.
"""

from dataclasses import dataclass

import numpy as np

from encobs.analysis.summary import Signals
from encobs.arrays import Flags, Floats, Integers
from encobs.attacks.plan import AttackPlan
from encobs.crypto.sampling import CUT_IN_SIGMAS, Randomness
from encobs.design import Design
from encobs.observer.partial import residue_matrix
from encobs.observer.quantised import quantise, rounded
from encobs.protocol.key_holder import decrypted_residue, recover_state
from encobs.protocol.network_side import remove_scale
from encobs.simulation.encrypted import true_states

_VALUES_A_CHUNK = 100_000
_PREVIEW_STREAM = 4


@dataclass(frozen=True, eq=False)
class Preview(Signals):
    undecided: Flags  # steps at which the blur decides whether the keyless alarm sounds


class _ModularEngine:
    """The general case, on Python integers. A chunk's results have a column a step."""

    def __init__(self, design: Design, plan: AttackPlan, stand_in: Randomness) -> None:
        self._design, self._plan, self._stand_in = design, plan, stand_in
        settings = design.settings
        z_ini = settings.L * quantise(design.experiment.z_ini, settings.s1 * settings.s2)
        self._latest = {"seen": z_ini, "decrypted": z_ini}

    def _states(self, whose: str, messages: Integers) -> Integers:
        public = self._design.public
        states = public.observer.F.response(self._latest[whose], public.G @ messages.T)
        self._latest[whose] = states[:, -1]
        return states[:, :-1]

    def chunk(self, rows: slice) -> tuple[Floats, Floats, Floats]:
        """The disclosed residue, the key holder's, and the estimate."""
        plan, public = self._plan, self._design.public
        observer, q, L = public.observer, public.lwe.q, public.L
        openly, covered = plan.wire_amounts(rows.start, rows.stop)
        messages = L * quantise(plan.inputs(rows), observer.s2) + openly
        z = self._states("seen", messages)
        own = disclosed = observer.to_real(remove_scale(public.H @ z, L, q))
        if hides := plan.covers_tracks or plan.seed_corrupted.any():
            for row in np.flatnonzero(plan.seed_corrupted[rows]):
                covered[row] += self._stand_in.uniform(public.inputs, q)  # a wrong mask comes off
            z = self._states("decrypted", messages + covered)
        # The key holder divides by L, so it sees something else once a message wraps.
        if hides or plan.tampered.any() or np.abs(own).max() >= q // (2 * L) * observer.unit:
            own = decrypted_residue(z, public)
        return disclosed, own, observer.to_real(recover_state(public.Phi_dagger @ z, public))


class _WordEngine:
    """The same on 64-bit integers, many times faster, where nothing can wrap or overflow."""

    def __init__(self, design: Design, plan: AttackPlan) -> None:
        self._observer = observer = design.quantised
        self._v = rounded(plan.inputs(slice(None)), observer.s2)
        self._z = rounded(design.experiment.z_ini, observer.s1 * observer.s2)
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
            not (plan.tampered.any() or plan.seed_corrupted.any())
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


def preview(design: Design, plan: AttackPlan | None = None, sample_blur: bool = False) -> Preview:
    """With `sample_blur`, the blur is drawn from the scenario's seed; else it is left out."""
    plan = plan or AttackPlan(design)
    public, settings, steps = design.public, design.settings, design.scenario.steps
    rng = np.random.default_rng([design.scenario.seed, _PREVIEW_STREAM])
    words = _WordEngine(design, plan)
    engine = words if words.is_exact else _ModularEngine(design, plan, Randomness(rng.bytes))
    chunk = max(1, _VALUES_A_CHUNK // max(design.observer.n_r, design.observer.F.l))
    residue, keyholder_residue, error = np.empty((3, steps))
    for start in range(0, steps, chunk):
        rows = slice(start, min(start + chunk, steps))
        disclosed, own, estimate = engine.chunk(rows)
        if sample_blur and (beta := float(settings.beta)):
            blur = rng.normal(0, beta / CUT_IN_SIGMAS, disclosed.shape)
            disclosed = disclosed + np.clip(blur, -beta, beta)
        residue[rows] = np.abs(disclosed).max(axis=0)
        keyholder_residue[rows] = np.abs(own).max(axis=0)
        error[rows] = np.abs(estimate.T - true_states(design, rows)).max(axis=1)
    residue[: public.withheld_steps] = np.nan
    step = np.arange(steps)
    threshold = design.detector.thresholds(step)
    return Preview(
        step=step,
        time=step * design.scenario.plant.Ts,
        residue=residue,
        threshold=threshold,
        alarm=residue > threshold,
        keyholder_alarm=keyholder_residue > threshold + public.decryption_allowance,
        error=error,
        error_bound=design.detector.error_bounds(step),
        undecided=np.abs(residue - threshold) < float(settings.beta),
    )
