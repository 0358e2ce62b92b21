"""A run as the network side hears it, beside the truth that it is after."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from encobs.design.base import Design
from encobs.numeric.arrays import Flags, Floats, Integers
from encobs.simulation.loop import Loop
from encobs.simulation.trace import columns_of, signals_of


@dataclass(frozen=True, eq=False)
class Overheard:
    """A row a step."""

    counts: Integers  # of the residue, from the first step that is disclosed
    residue: Floats  # zero while it is withheld
    correction: Floats  # what the network side's filter adds to x̄; NaN while it waits
    x_bar: Integers
    estimate: Floats
    secret: Floats  # the true state; for a log, the estimate
    is_quiet: Flags  # the key holder's alarm
    input: Floats
    true_reading: Floats
    measured: Floats  # the readings, less their noise and feedthrough where those are known
    reading: Floats  # as the residue has it, with the stand-ins
    stand_in_errors: Floats  # of each input and reading; NaN where it is not missing


def overhear(
    design: Design, loop: Loop[Any], steps: int, progress: Callable[[int, int], None] | None = None
) -> Overheard:
    public, exchanges = design.public, []
    for exchange in islice(loop, steps):
        exchanges.append(exchange)
        if progress:
            progress(exchange.step + 1, min(steps, design.scenario.steps))
    signals = columns_of([signals_of(exchange) for exchange in exchanges])
    shown = [exchange.disclosure for exchange in exchanges if exchange.disclosure]
    residue = np.zeros((len(exchanges), public.n_r))
    residue[len(exchanges) - len(shown) :] = np.reshape(
        [d.residue for d in shown], (-1, public.n_r)
    )
    x_bar = np.array([exchange.recovery.counts for exchange in exchanges], dtype=object)
    correction = np.zeros_like(signals["estimate"])
    for row, exchange in zip(correction, exchanges, strict=True):
        if exchange.disclosure and exchange.disclosure.verdict.correction is not None:
            row[:] = exchange.disclosure.verdict.correction
    correction[np.isnan(signals["keyholder_residue"])] = np.nan
    net = signals["true_reading"] - design.experiment.feedthrough(signals["input"])
    errors = np.array([exchange.v for exchange in exchanges]) - np.hstack([signals["input"], net])
    errors[~design.missing[: len(errors)]] = np.nan
    openly = signals["attack"] + np.nan_to_num(errors[:, design.scenario.plant.m :])
    for _, attack in design.scenario.active_attacks:
        if attack.via == "covered":
            openly[attack.start : attack.stop, attack.columns] = 0
    return Overheard(
        counts=np.array([d.counts for d in shown], dtype=object).reshape(-1, public.n_r),
        residue=residue,
        correction=correction,
        x_bar=x_bar,
        estimate=signals["estimate"],
        secret=signals["estimate" if design.scenario.recording else "state"],
        is_quiet=~signals["keyholder_alarm"],
        input=signals["input"],
        true_reading=signals["true_reading"],
        measured=signals["true_reading"]
        if design.scenario.recording
        else signals["state"] @ design.experiment.system.C.T,
        reading=signals["true_reading"] + openly,
        stand_in_errors=errors,
    )
