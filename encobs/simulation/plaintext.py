"""The quantised observer without encryption, for instant previews and sweeps.

It does the same arithmetic mod q on the messages alone. By Theorem 2 its residue is the
encrypted run's, and so is its estimate where L and q meet their bounds.
"""

from dataclasses import dataclass

import numpy as np

from encobs.analysis.summary import Signals
from encobs.arrays import Flags, Floats, Integers
from encobs.attacks.plan import AttackPlan
from encobs.crypto.sampling import Randomness
from encobs.design import Design
from encobs.observer.quantised import quantise
from encobs.protocol.key_holder import decrypted_residue, recover_state
from encobs.protocol.network_side import remove_scale
from encobs.simulation.encrypted import true_states

_VALUES_A_CHUNK = 100_000
_PREVIEW_STREAM = 4


@dataclass(frozen=True, eq=False)
class Preview(Signals):
    undecided: Flags  # steps at which the blur decides whether the keyless alarm sounds


class _PlainObserver:
    """z̄ chunk after chunk, a column a step."""

    def __init__(self, design: Design, z_ini: Integers) -> None:
        self._public, self._z = design.public, z_ini

    def states(self, messages: Integers) -> Integers:
        states = self._public.observer.F.response(self._z, self._public.G @ messages.T)
        self._z = states[:, -1]
        return states[:, :-1]


def preview(design: Design, plan: AttackPlan | None = None, sample_blur: bool = False) -> Preview:
    """With `sample_blur`, the blur is drawn from the scenario's seed; else it is left out."""
    plan = plan or AttackPlan(design)
    public, settings, steps = design.public, design.settings, design.scenario.steps
    observer, q, L = public.observer, public.lwe.q, public.L
    stand_in = Randomness(np.random.default_rng([design.scenario.seed, _PREVIEW_STREAM]).bytes)
    z_ini = L * quantise(design.experiment.z_ini, settings.s1 * settings.s2)
    seen, decrypted = _PlainObserver(design, z_ini), _PlainObserver(design, z_ini)
    hides = plan.covers_tracks or plan.seed_corrupted.any()
    chunk = max(1, _VALUES_A_CHUNK // max(design.observer.n_r, observer.F.l))
    residue, keyholder_residue, error = np.empty((3, steps))
    for start in range(0, steps, chunk):
        rows = slice(start, min(start + chunk, steps))
        messages = L * quantise(plan.inputs(rows), settings.s2)
        openly, covered = plan.wire_amounts(rows.start, rows.stop)
        z = seen.states(messages + openly)
        r = observer.to_real(remove_scale(public.H @ z, L, q))
        honest = np.abs(r).max(axis=0)
        residue[rows] = _blurred_size(r, design, stand_in) if sample_blur else honest
        if hides:
            for row in np.flatnonzero(plan.seed_corrupted[rows]):
                covered[row] += stand_in.uniform(public.inputs, q)  # the wrong mask comes off
            z = decrypted.states(messages + openly + covered)
        # The key holder divides by L, so it sees something else once a message wraps.
        if hides or plan.tampered.any() or honest.max() >= q // (2 * L) * observer.unit:
            honest = np.abs(decrypted_residue(z, public)).max(axis=0)
        keyholder_residue[rows] = honest
        estimate = observer.to_real(recover_state(public.Phi_dagger @ z, public))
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


def _blurred_size(r: Floats, design: Design, randomness: Randomness) -> Floats:
    settings = design.settings
    if settings.beta:
        rng = np.random.default_rng(list(randomness.seed()))
        beta = float(settings.beta)
        r = r + np.clip(rng.normal(0, beta / 6, r.shape), -beta, beta)
    return np.abs(r).max(axis=0)
