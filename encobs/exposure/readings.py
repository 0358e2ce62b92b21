"""What an eavesdropper learns of the user's own readings."""

import numpy as np

from encobs.checks.leak import LARGEST, Rehearsal, read_back
from encobs.design.base import Design
from encobs.exposure.algebra import Attempt
from encobs.exposure.overheard import Overheard
from encobs.exposure.shares import Truth
from encobs.numeric.arrays import Floats

_TIE = 1e-3  # or round-off would choose the guess that is drawn


def quick_attempts(design: Design, heard: Overheard) -> list[Attempt]:
    """Those of the check, on the residue of the encrypted run."""
    residue, p = np.clip(heard.residue, -LARGEST, LARGEST), design.scenario.plant.p
    residue[: design.warm_up] = 0
    with np.errstate(all="ignore"):
        rehearsal = Rehearsal.of(design)
        source = "the other half of the log" if rehearsal.is_log else "another run of the plant"
        tried = [
            ("The public model", "is run on the residue", read_back(design, residue)),
            ("Regression", f"is trained on {source}", rehearsal.regressed(residue, design.warm_up)),
        ]
    attempts = []
    for method, outcome, guess in tried:
        if guess is not None:
            guess[: design.warm_up] = guess[-1] = np.nan
            states = guess[:, p:] if guess.shape[1] > p else None
            attempts.append(Attempt(method, outcome, states, readings=guess[:, :p]))
    return attempts


def best_readings(
    design: Design, heard: Overheard, truth: Truth, attempts: list[Attempt]
) -> tuple[Floats, Floats]:
    """Each sensor's share of variance by the best attempt on it, and that attempt's guess."""
    C, of_readings = design.experiment.system.C, truth.of_readings(design, heard)
    shares, best = np.zeros(len(C)), np.nan * heard.measured
    for attempt in attempts:
        guess = attempt.readings
        if guess is None and attempt.estimate is not None:
            guess = attempt.estimate @ C.T
        if guess is None:
            continue
        found = of_readings.most_explained(guess, heard, attempt.counts is not None)
        if found is not None:
            is_first = np.isnan(best).all(axis=0) & (attempt.readings is not None)
            is_better = (found > shares + _TIE) | is_first
            shares, best[:, is_better] = np.maximum(shares, found), guess[:, is_better]
    return shares, best


def what_the_folder_tells(design: Design) -> str:
    words = (
        "Whatever the disclosure, the server's folder tells it the model, the sampling time, the "
        "signals' names, and roughly their sizes and noise."
    )
    if design.sensitivity.spans is not None:
        words += (
            " It also holds what was learnt: how the signals move together and in time, each one's "
            "span, and the size of any that is constant."
        )
    return words
