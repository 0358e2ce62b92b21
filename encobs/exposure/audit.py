"""The exposure audit: an encrypted run, an eavesdropper on it, and how near it came."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from encobs.checks.secrecy import TOO_MUCH, eavesdropper_advantage
from encobs.common.notation import counted, listed, short, whole_percent
from encobs.crypto.security import is_insecure
from encobs.design.base import Design
from encobs.design.rounding import round_up
from encobs.exposure.algebra import Attempt, eavesdrop
from encobs.exposure.linear import Guess, best_guess
from encobs.exposure.overheard import Overheard, overhear
from encobs.exposure.readings import best_readings, quick_attempts, what_the_folder_tells
from encobs.exposure.shares import SOURCES, Truth, padded
from encobs.numeric import blas
from encobs.numeric.arrays import Floats
from encobs.scenario.model import Scenario
from encobs.simulation.loop import encrypted_loop

AUDITED_STEPS = 1000
SOURCE_NAMES = dict(
    zip(SOURCES, ("the initial state", "the inputs and set-points", "the disturbance"), strict=True)
)
NOTABLE_SHARE = 0.05  # less may be luck, on one run
_AUDITED_VALUES = 1_000_000
# An eavesdropper has recovered the state if it is this much nearer than guessing zero, or explains
# too much of one reading's or state's variance.
_RECOVERED_RATIO = 0.1
_ROUND_OFF = 1e-5  # of the state: what inverting an ill-conditioned residue can leave
_SMOOTHER, _STAND_INS = "Kalman smoother", "Stand-ins"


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
    explained: tuple[float, ...] = ()  # of each state's variance, by the best attempt on it
    by_source: dict[str, float | None] = field(default_factory=dict)  # empty if not known
    explained_readings: tuple[float, ...] = ()  # likewise, of each sensor's
    readings: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # see `Overheard.measured`
    guessed_readings: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    folder: str = ""  # what the server's own folder tells it

    def to_dict(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if not isinstance(v, np.ndarray)}


def audit(design: Design, progress: Callable[[int, int], None] | None = None) -> Audit:
    most = min(AUDITED_STEPS, max(_AUDITED_VALUES // design.public.n_r, 4 * design.warm_up))
    with blas.one_thread():
        heard = overhear(design, encrypted_loop(design), most, progress)
        attempts = [
            a
            if a.estimate is None
            else replace(a, estimate=a.estimate[: len(heard.correction)] + heard.correction)
            for a in eavesdrop(design.public, heard.counts)
        ]
        is_shown = len(heard.counts) and design.public.covered.any()
        guess = best_guess(design, heard) if is_shown else "not tried: nothing was disclosed"
        attempts += quick_attempts(design, heard) if is_shown else []
    attempts += _stand_ins(design, heard)
    if isinstance(guess, str):
        return _scored(design, heard, [*attempts, Attempt(_SMOOTHER, guess)], None)
    outcome = "knows the plant, the controller and the noise levels"
    smoothed = Attempt(_SMOOTHER, outcome, padded(guess.state, len(heard.secret)))
    return _scored(design, heard, [*attempts, smoothed], guess)


def _stand_ins(design: Design, heard: Overheard) -> list[Attempt]:
    """The most that they can show: the server is taken to learn each error exactly. A log has no
    true value for a gap, so its interpolated one serves."""
    errors, plant = heard.stand_in_errors, design.scenario.plant
    if not (count := int((is_missing := np.isfinite(errors)).sum())):
        return []
    spread = np.hstack([heard.input, heard.true_reading]).std(axis=0)
    sizes = np.array([_rms(column[at]) for column, at in zip(errors.T, is_missing.T, strict=True)])
    shares = np.minimum(sizes / np.maximum(spread, 1e-300), 1) ** 2
    name = [*plant.inputs, *plant.sensors][int(shares.argmax())]
    outcome = (
        f"the errors of {counted(count, 'stand-in')} show at most {whole_percent(shares.max())} of "
        f"a signal's variance at those steps{f', on {name}' if shares.max() >= 0.01 else ''}"
    )
    return [Attempt(_STAND_INS, outcome)]


def _rms(values: Floats) -> float:
    peak = float(np.abs(values).max(initial=0))
    return peak * float(np.sqrt(np.mean((values / peak) ** 2))) if peak else 0.0


def _row(attempt: Attempt, heard: Overheard) -> tuple[dict[str, Any], float]:
    """With the error of guessing zero at the same steps."""
    row: dict[str, Any] = {
        "method": attempt.method,
        "outcome": attempt.outcome,
        "exact_steps": 0,
        "error": None,
    }
    if attempt.counts is not None:
        same = attempt.counts == heard.x_bar[attempt.first_step :][: len(attempt.counts)]
        row["exact_steps"] = int(same.all(axis=1).sum())
    if attempt.estimate is None or not (given := np.isfinite(attempt.estimate[:, 0])).any():
        return row, _rms(heard.estimate)
    if (given & heard.is_quiet).any():  # under attack x̄ shows the attack, not the state
        given &= heard.is_quiet
    return row | {"error": _rms((attempt.estimate - heard.estimate)[given])}, _rms(
        heard.estimate[given]
    )


def _explained(truth: Truth, heard: Overheard, attempts: list[Attempt]) -> Floats:
    shares = [
        truth.most_explained(attempt.estimate, heard, attempt.counts is not None)
        for attempt in attempts
        if attempt.estimate is not None
    ]
    return np.max([0 * truth.sizes, *(found for found in shares if found is not None)], axis=0)


def _scored(
    design: Design, heard: Overheard, attempts: list[Attempt], guess: Guess | None
) -> Audit:
    """The best attempt is picked with hindsight, which favours the eavesdropper."""
    steps, truth = len(heard.secret), Truth.of(design, heard)
    rows, zero_guesses = zip(*(_row(attempt, heard) for attempt in attempts), strict=True)
    best = int(np.argmin([np.inf if row["error"] is None else row["error"] for row in rows]))
    error, reconstruction = rows[best]["error"], attempts[best].estimate
    exact_steps = max(row["exact_steps"] for row in rows)
    explained = _explained(truth, heard, attempts)
    is_exact = exact_steps > min(1, steps - 1)  # matching x̄ = 0 at the first step shows nothing
    is_near = error is not None and error < _RECOVERED_RATIO * zero_guesses[best]
    is_known = is_exact or is_near
    explained_readings, guessed = best_readings(design, heard, truth, attempts)
    states = () if design.scenario.plant.is_fitted else explained
    found = Audit(
        recovered=is_known or bool(max([*states, *explained_readings]) >= TOO_MUCH),
        verdict="",
        disclosure=design.scenario.parameters.disclosure or "exact",
        insecure=is_insecure(design.settings.lwe),
        steps=steps,
        exact_steps=exact_steps,
        error=error,
        zero_guess_error=zero_guesses[best],
        advantage_bound=eavesdropper_advantage(design),
        attempts=rows,
        state=heard.secret,
        reconstruction=np.nan * heard.secret if reconstruction is None else reconstruction,
        explained_readings=tuple(explained_readings.round(4).tolist()),
        readings=heard.measured,
        guessed_readings=guessed,
        folder=what_the_folder_tells(design),
        explained=tuple(explained.round(4).tolist()),
        by_source=truth.by_source(design, None if is_exact else guess) if is_exact or guess else {},
    )
    return replace(found, verdict=_verdict(design, found, is_exact))


def _verdict(design: Design, found: Audit, is_exact: bool) -> str:
    if is_exact:
        return (
            f"The server recovers the state estimate exactly, without the key, at "
            f"{found.exact_steps:,} of {counted(found.steps, 'step')}."
        )
    if not design.public.covered.any():
        return "The server is shown nothing but ciphertexts, so there was nothing to try."
    if found.error is None and not any(found.explained_readings):
        if found.steps <= design.warm_up:
            return "No residue was disclosed in so short a run, so there was nothing to try."
        return "Nothing that was tried explains any of a reading's variance."
    share, state = most_exposed(design.scenario, found.to_dict())
    if share >= NOTABLE_SHARE or found.error is None:
        return (
            f"Without the key, the server explains {whole_percent(share)} of the variance "
            f"of {state}. {_sources(design, found)}{_through_attacks(design)}"
        ).strip()
    tried = [row["method"] for row in found.attempts if not row["outcome"].startswith("not tried")]
    names = listed([name if name == _SMOOTHER else name[0].lower() + name[1:] for name in tried])
    lead = "The server comes close to" if found.recovered else "Nothing that was tried recovers"
    error = error_in_words(found.error, found.zero_guess_error)
    return (
        f"{lead} the state ({names}): the best is off by {error}, and guessing "
        f"zero by {short(found.zero_guess_error, 2)}. {sources_in_words(found.by_source)}"
    ).strip()


def _sources(design: Design, found: Audit) -> str:
    if not design.scenario.recording:
        return sources_in_words(found.by_source)
    typical = float(np.median(found.explained_readings))
    return f"Of a typical reading it explains {whole_percent(typical)}."


def _through_attacks(design: Design) -> str:
    kinds = {attack.kind for _, attack in design.scenario.active_attacks}
    if kinds & {"freeze", "constant", "scaling", "delay", "replay"}:
        return " An attack that replaces a reading shows the true one in the residue."
    is_moved = kinds and design.scenario.plant.feedback == "estimate"
    return " It also sees the attack, and so what that does to the plant." if is_moved else ""


def most_exposed(scenario: Scenario, found: dict[str, Any]) -> tuple[float, str]:
    """A reading or a state, and its share. A log's fitted states mean nothing to its owner."""
    shares = [*found["explained_readings"], *found["explained"] * (not scenario.plant.is_fitted)]
    index = int(np.round(shares, 2).argmax())
    return shares[index], [*scenario.plant.sensors, *scenario.plant.states][index]


def error_in_words(error: float | None, zero_guess: float) -> str:
    """The digits of an error that is all round-off would differ from machine to machine."""
    if error is None:
        return "–"
    floor = round_up(_ROUND_OFF * zero_guess or 1e-300)
    return f"under {short(floor)}" if 0 < error < floor else short(error, 2)


def sources_in_words(by_source: dict[str, float | None]) -> str:
    if not by_source:
        return "The best linear eavesdropper was not tried, so more may leak."
    shares = {SOURCE_NAMES[name]: share for name, share in by_source.items() if share is not None}
    shown = [
        f"{whole_percent(share)} of the motion due to {name}"
        for name, share in shares.items()
        if share >= NOTABLE_SHARE
    ]
    hidden = [name for name, share in shares.items() if share < NOTABLE_SHARE]
    facts = [listed(shown)] * bool(shown) + [
        f"next to nothing of {', nor of '.join(hidden)}"
    ] * bool(hidden)
    return f"It learns {', and '.join(facts)}." if facts else ""
