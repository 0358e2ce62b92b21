"""`encobs bench --observers`: both observers on the public plants, under the reference noise."""

from time import perf_counter

import numpy as np

import encobs
from encobs.bench.plants import PLANTS, public_plant, with_reference_noise
from encobs.common.notation import duration, log2, percent, short
from encobs.design.experiment import Experiment
from encobs.numeric.arrays import Floats
from encobs.observers import design_of, kind_of
from encobs.scenario.model import Scenario

_HEADINGS = (
    "Plant",
    "Observer",
    "N, bits of q",
    "Tuning",
    "A step",
    "Bias seen at once",
    "in 100 steps",
    "Widest bound",
    "Error ÷ plain filter's",
)


def plain_kalman_filter(experiment: Experiment) -> Floats:
    """The textbook filter's predictions, from a vague prior, on the honest readings."""
    A, B, C = experiment.system.A, experiment.system.B, experiment.system.C
    Q, R = np.diag(experiment.disturbance**2), np.diag(experiment.noise**2)
    x, P = np.zeros(len(A)), np.diag((10 * experiment.sizes.states) ** 2)
    estimates = []
    for u, y in zip(experiment.trajectory.u, experiment.trajectory.y, strict=True):
        estimates.append(x)
        K = np.linalg.solve(C @ P @ C.T + R, C @ P).T
        rest = np.eye(len(A)) - K @ C
        x = A @ (x + K @ (y - C @ x)) + B @ u
        P = A @ (rest @ P @ rest.T + K @ R @ K.T) @ A.T + Q
    return np.array(estimates)


def error_ratios(scenario: Scenario, estimate: Floats) -> Floats:
    """Each state's RMS error after warm-up, over that of the plain filter."""
    design = design_of(scenario)
    states, settled = design.experiment.trajectory.x, slice(design.warm_up, None)
    assert states is not None
    ours, plain = (
        np.sqrt(np.mean((found - states)[settled] ** 2, axis=0))
        for found in (estimate, plain_kalman_filter(design.experiment))
    )
    return ours / plain


def _cells(scenario: Scenario, kind: str) -> list[str]:
    began = perf_counter()
    tuned = encobs.tune(scenario, observer=kind)
    tuning, design = perf_counter() - began, design_of(tuned)
    trace, found, lwe = encobs.run(tuned).trace, design.sensitivity, design.settings.lwe
    return [
        kind_of(design).wording.title,
        f"{lwe.N}, {log2(lwe.q):.0f}",
        duration(float(f"{tuning:.2g}")),
        duration(float(f"{np.median(trace.seconds.sum(axis=1)):.2g}")),
        *(
            f"{short(np.median(b / design.experiment.noise), 2)}σ"
            for b in (found.sudden, found.step)
        ),
        percent((found.bound / design.experiment.sizes.states).max()),
        short(error_ratios(tuned, trace.estimate).max()),
    ]


def print_table() -> None:
    """As Markdown."""
    print(f"| {' | '.join(_HEADINGS)} |\n{'|---' * len(_HEADINGS)}|")
    for name in ("three_inertia", *PLANTS):
        scenario = with_reference_noise(public_plant(name))
        for kind, label in (("deadbeat", name), ("kalman", "")):
            print(f"| {' | '.join([label, *_cells(scenario, kind)])} |", flush=True)
