"""The exposure audit: an encrypted run, an eavesdropper on it, and how near it came."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from encobs.analysis.eavesdropper import Attempt, eavesdrop
from encobs.analysis.secrecy import eavesdropper_advantage
from encobs.arrays import Flags, Floats, Integers
from encobs.crypto.security import is_insecure
from encobs.design.base import Design
from encobs.notation import counted, listed, short
from encobs.simulation.loop import Exchange, encrypted_loop

AUDITED_STEPS = 1000
_AUDITED_VALUES = 1_000_000
# An estimate this much nearer than guessing zero has recovered the state.
_RECOVERED_RATIO = 0.1


@dataclass(frozen=True, eq=False)
class Audit:
    """Errors are root mean squares against the key holder's estimate x̄, at steps with no alarm."""

    recovered: bool
    verdict: str
    disclosure: str
    insecure: bool  # the encryption itself, which this audit does not attack
    steps: int
    exact_steps: int  # the steps at which the eavesdropper had x̄ to the last digit
    error: float | None  # of its best attempt
    zero_guess_error: float
    advantage_bound: float
    attempts: tuple[dict[str, Any], ...]
    state: Floats  # the true state; for a recording, the key holder's estimate
    reconstruction: Floats

    def to_dict(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("state", "reconstruction")}


def audit(design: Design, progress: Callable[[int, int], None] | None = None) -> Audit:
    public = design.public
    most = min(AUDITED_STEPS, max(_AUDITED_VALUES // public.n_r, 4 * design.warm_up))
    residues, counts, estimates, corrections, quiet = [], [], [], [], []
    for exchange, _ in zip(encrypted_loop(design), range(most), strict=False):
        counts.append(exchange.recovery.counts)
        estimates.append(exchange.recovery.estimate)
        corrections.append(_public_part(design, exchange))
        if progress:
            progress(exchange.step + 1, min(most, design.scenario.steps))
        quiet.append(not exchange.recovery.alarm)
        if exchange.disclosure:
            residues.append(exchange.disclosure.counts)
    disclosed = np.array(residues, dtype=object).reshape(-1, public.n_r)
    attempts = [
        a if a.estimate is None else replace(a, estimate=a.estimate + np.array(corrections))
        for a in eavesdrop(public, disclosed)
    ]
    x_bar = np.array(counts, dtype=object)
    return _score(design, attempts, x_bar, np.array(estimates), np.array(quiet))


def _public_part(design: Design, exchange: Exchange) -> Floats:
    """What the network side itself adds to x̄ to make the estimate; NaN while there is none."""
    recovery = exchange.recovery
    if np.isnan(recovery.residue_size):
        return np.full(len(recovery.estimate), np.nan)
    return recovery.estimate - design.public.observer.to_state(recovery.counts)


def _rms(values: Floats) -> float:
    peak = float(np.abs(values).max(initial=0))
    return peak * float(np.sqrt(np.mean((values / peak) ** 2))) if peak else 0.0


def _score(
    design: Design, attempts: list[Attempt], x_bar: Integers, secret: Floats, quiet: Flags
) -> Audit:
    """The best attempt is picked with hindsight, which favours the eavesdropper."""
    steps = len(x_bar)
    rows: list[dict[str, Any]] = []
    error, zero_guess, reconstruction = None, _rms(secret), np.full_like(secret, np.nan)
    for attempt in attempts:
        row: dict[str, Any] = {"method": attempt.method, "outcome": attempt.outcome}
        rows.append(row | {"exact_steps": 0, "error": None})
        if attempt.counts is not None:
            same = attempt.counts == x_bar[attempt.first_step :][: len(attempt.counts)]
            rows[-1]["exact_steps"] = int(same.all(axis=1).sum())
        if attempt.estimate is not None and (given := np.isfinite(attempt.estimate[:, 0])).any():
            if (given & quiet).any():  # under attack x̄ shows the attack, not the state
                given &= quiet
            found = rows[-1]["error"] = _rms((attempt.estimate - secret)[given])
            if error is None or found < error:
                error, zero_guess, reconstruction = found, _rms(secret[given]), attempt.estimate
    exact_steps = max(row["exact_steps"] for row in rows)
    near = error is not None and error < _RECOVERED_RATIO * zero_guess
    # Matching x̄ = 0 at the first step shows nothing.
    exact = exact_steps > min(1, steps - 1)
    if exact:
        verdict = (
            f"The network side recovers the state estimate exactly, without the key, at "
            f"{exact_steps:,} of {counted(steps, 'step')}."
        )
    elif error is None:
        verdict = "No residue was disclosed in so short a run, so there was nothing to try."
    else:
        tried = listed([r["method"][0].lower() + r["method"][1:] for r in rows if _was_tried(r)])
        lead = "The network side comes close to" if near else "Nothing that was tried recovers"
        verdict = (
            f"{lead} the state ({tried}): the best is off by {short(error, 2)}, "
            f"and guessing zero by {short(zero_guess, 2)}."
        )
    x = design.experiment.trajectory.x
    return Audit(
        recovered=exact or near,
        verdict=verdict,
        disclosure="blurred" if design.beta else "exact",
        insecure=is_insecure(design.settings.lwe),
        steps=steps,
        exact_steps=exact_steps,
        error=error,
        zero_guess_error=zero_guess,
        advantage_bound=eavesdropper_advantage(design),
        attempts=tuple(rows),
        state=secret if x is None else x[:steps],
        reconstruction=reconstruction,
    )


def _was_tried(row: dict[str, Any]) -> bool:
    return not row["outcome"].startswith("not tried")
