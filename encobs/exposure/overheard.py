"""A run as the network side hears it, beside the truth that it is after."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from encobs.arrays import Flags, Floats, Integers
from encobs.design.base import Design
from encobs.simulation.loop import Loop
from encobs.simulation.trace import columns_of, signals_of


@dataclass(frozen=True, eq=False)
class Overheard:
    """A row a step."""

    counts: Integers  # of the residue, from the first step that is disclosed
    residue: Floats  # zero while it is withheld
    correction: Floats  # what the network side adds to x̄; NaN while there is no estimate
    x_bar: Integers
    estimate: Floats
    secret: Floats  # the true state; for a log, the estimate
    is_quiet: Flags  # the key holder's alarm
    input: Floats
    true_reading: Floats
    reading: Floats  # as the residue has it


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
    correction = signals["estimate"] - public.observer.to_state(x_bar)
    correction[np.isnan(signals["keyholder_residue"])] = np.nan
    openly = signals["attack"].copy()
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
        reading=signals["true_reading"] + openly,
    )
