"""Many runs at once: a grid of one or two things, over several seeds."""

import csv
import io
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from encobs.common import limits
from encobs.common.errors import InputError, naming
from encobs.crypto.security import is_insecure
from encobs.design.settings import Settings
from encobs.observers import design_of, kind_of
from encobs.scenario.axes import grid_points, scenario_at
from encobs.scenario.fields import real, sequence, whole
from encobs.scenario.model import Scenario
from encobs.simulation.encrypted import stream
from encobs.simulation.plaintext import preview
from encobs.simulation.trace import Trace
from encobs.sweeps import executors
from encobs.sweeps.measures import Measures, measure, metrics, stealth, trade_off

LATER_COLUMNS = ("time_between_false_alarms", "damage", "limit_rate")
_STEPS_A_BATCH = 4000
_ENCRYPTED_COST = 30  # a step, against the plaintext engine
_WORTH_PROCESSES = 20_000  # steps; fewer are done before processes would have started


@dataclass(frozen=True)
class Sweep:
    """`rows` has a dict for each point: its values, `runs`, the metrics, and any `problem`."""

    axes: dict[str, list[float]]
    engine: str  # "plaintext" or "encrypted"
    insecure: bool
    rows: list[dict[str, Any]]
    trade_off: list[dict[str, float]]  # detection and false alarms, as the threshold moves
    checked: int  # points that were also run encrypted
    agreed: int  # those of them that gave the same alarms and errors
    residue_unit: str = "state units"  # that of the thresholds in `trade_off`
    stealth: list[dict[str, Any]] = field(default_factory=list)  # unseen damage, by threshold

    def to_csv(self) -> str:
        text = io.StringIO()
        first = [name for name in self.rows[0] if name not in LATER_COLUMNS]
        names = [*first, "engine", "insecure", *LATER_COLUMNS]
        writer = csv.DictWriter(text, names, lineterminator="\n")
        writer.writeheader()
        labels = {"engine": self.engine, "insecure": int(self.insecure)}
        writer.writerows(row | labels for row in self.rows)
        return text.getvalue()

    def describe_engine(self) -> str:
        if self.engine == "encrypted":
            return "Every run was encrypted."
        sample = f"{self.agreed} of {self.checked} sampled points agree with an encrypted run."
        if self.agreed < self.checked:
            sample += " Where they differ, a check on L or q fails: use the encrypted engine."
        return f"Plaintext engine: the same observer mod q, without encryption. {sample}"


def seeded(scenario: Scenario, offset: int) -> Scenario:
    return scenario.model_copy(update={"seed": (scenario.seed + offset) % 2**32})


def _run_batch(
    scenario: Scenario, point: dict[str, float], offsets: range, encrypted: bool
) -> list[Measures] | str:
    """A point that the method cannot serve gives its reason, and the sweep goes on."""
    try:
        base, runs = scenario_at(scenario, point), []
        for offset in offsets:
            design = design_of(seeded(base, offset))
            signals = (
                Trace.join(list(stream(design))) if encrypted else preview(design, sample_blur=True)
            )
            runs.append(measure(design, signals, not encrypted))
    except InputError as error:
        return str(error)
    return runs


def _engines_agree(scenario: Scenario, point: dict[str, float]) -> bool | None:
    try:
        design = design_of(scenario_at(scenario, point))
        plain, encrypted = preview(design), Trace.join(list(stream(design)))
    except InputError:
        return None
    same = (plain.alarm == encrypted.alarm) & (plain.keyholder_alarm == encrypted.keyholder_alarm)
    leeway = kind_of(design).running.leeway * plain.error_bound
    apart = ~plain.keyholder_alarm & (np.abs(plain.error - encrypted.error) > leeway)
    differs = ~(same | plain.undecided) | apart
    if scenario.plant.is_steered:  # past a void guarantee, the two plants go their own ways
        voids = kind_of(design).running.voids(design, plain)
        differs = differs[: min((void.step for void in voids), default=None)]
    return not differs.any()


def validated_axes(
    scenario: Scenario, vary: Mapping[str, Sequence[float]], seeds: int
) -> dict[str, list[float]]:
    if not 1 <= len(vary) <= 2:
        raise InputError("vary one or two things", "vary")
    axes = {}
    for name, values in vary.items():
        with naming(name):
            axes[name] = list(dict.fromkeys(sequence(values, limits.SWEEP_VALUES, real)))
            if not axes[name]:
                raise InputError("give at least one value")
            for value in axes[name] if name == "sensor" else (min(axes[name]), max(axes[name])):
                scenario_at(scenario, {name: value})
    with naming("seeds"):
        whole(seeds, 1, limits.SWEEP_RUNS)
    runs = seeds * math.prod(map(len, axes.values()))
    if runs > limits.SWEEP_RUNS:
        raise InputError(f"a sweep has at most {limits.SWEEP_RUNS:,} runs, not {runs:,}", "seeds")
    return axes


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Sequence[float]],
    seeds: int = 10,
    *,
    encrypted: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Sweep:
    """Run every combination of the values in `vary`, each over `seeds` seeds from the scenario's.

    `vary` takes one or two of amplitude, sensor, epsilon, rate, noise, mismatch, s1, s2, Ts and
    `constants.NAME`. The work goes to local processes, or to the Dask `scheduler` at that
    address. `progress` gets the batches done and their number; an exception from it cancels the
    sweep.
    """
    axes, seeds = validated_axes(scenario, vary, seeds), int(seeds)
    insecure = is_insecure(Settings.of(scenario.parameters).lwe)
    points = grid_points(axes)
    cost = scenario.steps * (_ENCRYPTED_COST if encrypted else 1)
    size = max(1, _STEPS_A_BATCH // cost)
    batches = [range(at, min(at + size, seeds)) for at in range(0, seeds, size)]
    sampled = [] if encrypted else sorted({0, len(points) // 2, len(points) - 1})
    tasks: list[Callable[[], Any]] = [
        *(partial(_engines_agree, scenario, points[index]) for index in sampled),
        *(partial(_run_batch, scenario, p, b, encrypted) for p in points for b in batches),
    ]
    with naming("workers"):
        workers = None if workers is None else whole(workers, 1, 1024)
    if scheduler:
        running = executors.on_dask(tasks, scheduler)
    elif workers == 1 or (workers is None and cost * seeds * len(points) < _WORTH_PROCESSES):
        running = executors.in_process(tasks)
    else:
        running = executors.on_processes(tasks, workers)
    finished: dict[int, Any] = {}
    with closing(running):
        for result in running:
            finished |= [result] if result else []
            if progress:
                progress(len(finished), len(tasks))
    results = (finished[index] for index in range(len(tasks)))
    verdicts = [verdict for _ in sampled if (verdict := next(results)) is not None]
    by_point = [[next(results) for _ in batches] for _ in points]
    runs = [[r for part in parts if not isinstance(part, str) for r in part] for parts in by_point]
    problems = [next((part for part in parts if isinstance(part, str)), "") for parts in by_point]
    return Sweep(
        axes=axes,
        engine="encrypted" if encrypted else "plaintext",
        insecure=insecure,
        rows=[
            point | metrics(found) | {"problem": problem}
            for point, found, problem in zip(points, runs, problems, strict=True)
        ],
        trade_off=trade_off(axes, points, runs),
        checked=len(verdicts),
        agreed=sum(verdicts),
        residue_unit=kind_of(scenario).wording.residue_unit,
        stealth=stealth(axes, points, runs, scenario.plant.Ts),
    )
