"""A run without encryption, for instant previews, for sweeps, and to compare a run with."""

from dataclasses import dataclass, fields

import numpy as np

from encobs.attacks.plan import AttackPlan
from encobs.common import effort
from encobs.design.base import Design
from encobs.design.interfaces.running import Stretch
from encobs.design.modular import ModularObserver, chunks, drawn_blur
from encobs.numeric.arrays import Flags, Floats
from encobs.observers import design_of, kind_of
from encobs.simulation.loop import plain_loop, preview_draws
from encobs.simulation.trace import Signals, columns_of, judged, signals_of


@dataclass(frozen=True, eq=False)
class Preview(Signals):
    undecided: Flags  # steps at which an encrypted run's own draws decide whether an alarm sounds


def preview(design: Design, sample_blur: bool = False) -> Preview:
    """With `sample_blur`, the blur is drawn from the scenario's seed; else it is left out."""
    run = stepped if design.scenario.plant.is_steered else _all_at_once
    return Preview(**judged(design, slice(0, design.scenario.steps), run(design, sample_blur)))


def stepped(design: Design, sample_blur: bool) -> dict[str, np.ndarray]:
    rows, steps = [], design.scenario.steps
    effort.expect("a run without encryption", 3e-4 * steps)
    for exchange in plain_loop(design, sample_blur):
        rows.append(signals_of(exchange))
        effort.expect("a run without encryption", share=exchange.step / steps)
    columns = columns_of(rows)
    threshold = design.public.detector.thresholds(np.arange(design.scenario.steps))
    distances = np.abs(np.array([columns["residue"], columns["keyholder_residue"]]) - threshold)
    return columns | {
        "undecided": (distances < kind_of(design).running.draws_margin(design, sample_blur)).any(
            axis=0
        )
    }


def _shown_all(design: Design) -> Design:
    """The key holder's work is the same whatever the network side is shown."""
    if not design.public.view:
        return design
    given = design.scenario.parameters.model_copy(
        update={"disclosure": "blurred" if design.beta else "exact"}
    )
    return design_of(design.scenario.model_copy(update={"parameters": given}))


def _narrow_residue(design: Design, plan: AttackPlan, sample_blur: bool) -> Floats:
    public, sizes = design.public, np.full(design.scenario.steps, np.nan)
    rng, monitor = preview_draws(design), public.monitor()
    observer = ModularObserver(design, plan, rng)
    for rows in chunks(design) if public.covered.any() else ():
        effort.expect("a run without encryption", share=rows.start / len(sizes))
        shown = observer.chunk(rows)[0]
        shown += drawn_blur(rng, float(public.beta) * sample_blur, *shown.T.shape)
        for step in range(max(rows.start, public.withheld_steps), rows.stop):
            sizes[step] = monitor.see(step, shown[:, step - rows.start], design.gaps[step]).size
    return sizes


def _all_at_once(design: Design, sample_blur: bool) -> dict[str, np.ndarray]:
    """The same for an open loop, where no step waits for the one before. It is far faster."""
    plan = AttackPlan(design)
    plaintext = kind_of(design).running.plaintext
    parts = list(plaintext(_shown_all(design), plan, preview_draws(design), sample_blur))
    columns = {f.name: np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Stretch)}
    threshold = design.public.detector.thresholds(np.arange(design.scenario.steps))
    if design.public.view:
        residue = _narrow_residue(design, plan, sample_blur)
        margin = kind_of(design).running.draws_margin(design, sample_blur)
        columns["residue"] = residue
        columns["undecided"] |= np.abs(residue - threshold) < margin
    return columns | {
        "alarm": columns["residue"] > threshold,
        "attack": plan.falsified.offsets,
        "state": np.full_like(columns["estimate"], np.nan) if plan.run.x is None else plan.run.x,
        "reading": plan.falsified.readings,
        "true_reading": plan.true_readings,
        "input": plan.run.u,
    }
