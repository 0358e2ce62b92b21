"""A run without encryption, for instant previews, for sweeps, and to compare a run with."""

from dataclasses import dataclass, fields

import numpy as np

from encobs.arrays import Flags, Floats
from encobs.attacks.plan import AttackPlan
from encobs.design.base import Design, Stretch
from encobs.simulation.trace import Signals, judged

_PREVIEW_STREAM = 4


@dataclass(frozen=True, eq=False)
class Preview(Signals):
    estimate: Floats
    undecided: Flags  # steps at which an encrypted run's own draws decide whether an alarm sounds
    leeway: Floats  # how far those draws may move the error


def preview(design: Design, plan: AttackPlan | None = None, sample_blur: bool = False) -> Preview:
    """With `sample_blur`, the blur is drawn from the scenario's seed; else it is left out."""
    plan = plan or AttackPlan(design)
    rng = np.random.default_rng([design.scenario.seed, _PREVIEW_STREAM])
    parts = list(design.plaintext(plan, rng, sample_blur))
    run = Stretch(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Stretch)))
    columns = judged(design, plan, slice(0, design.scenario.steps), run.estimate)
    return Preview(
        residue=run.residue,
        alarm=run.residue > columns["threshold"],
        keyholder_alarm=run.keyholder_alarm,
        estimate=run.estimate,
        undecided=run.undecided,
        leeway=run.leeway,
        **columns,
    )
