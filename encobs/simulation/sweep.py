"""Many runs at once: a grid of one or two things, over several seeds."""

import csv
import io
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from encobs import limits
from encobs.analysis.summary import Signals, reach, summarise
from encobs.crypto.security import is_insecure
from encobs.design import Design, Settings
from encobs.errors import InputError, naming
from encobs.scenario.axes import grid_points, scenario_at
from encobs.scenario.fields import real, sequence, whole
from encobs.scenario.model import Scenario
from encobs.simulation import executors
from encobs.simulation.encrypted import stream
from encobs.simulation.plaintext import preview
from encobs.simulation.trace import Trace

METRICS = ("detection_rate", "mean_delay", "false_alarm_rate", "undetected_damage")
_STEPS_A_BATCH = 4000
_TRADE_OFF_POINTS = 60
_ENCRYPTED_COST = 30  # a step, against the plaintext engine
_WORTH_PROCESSES = 20_000  # steps; fewer are done before processes would have started


@dataclass(frozen=True)
class Sweep:
    """`rows` has a dict for each point: its values, `runs`, the metrics, and any `problem`."""

    axes: dict[str, list[float]]
    engine: str  # "plaintext" or "encrypted"
    insecure: bool
    rows: list[dict[str, Any]]
    trade_off: list[dict[str, float]]  # detection and false alarms of all runs, as ε moves
    checked: int  # points that were also run encrypted
    agreed: int  # those of them that gave the same alarms and errors

    def to_csv(self) -> str:
        text = io.StringIO()
        writer = csv.DictWriter(text, [*self.rows[0], "engine", "insecure"], lineterminator="\n")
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


@dataclass(frozen=True)
class _Run:
    delays: tuple[int | None, ...]
    false_alarm: bool
    damage: float | None
    attack_peaks: tuple[float, ...]  # the largest residue within each attack's reach
    quiet_peak: float  # and outside them all


def _measure(design: Design, signals: Signals) -> _Run:
    scenario, l_max = design.scenario, design.observer.F.l_max
    summary = summarise(signals, scenario, l_max)
    settled = np.where(signals.step >= l_max, signals.residue, 0.0)
    quiet, peaks = settled.copy(), []
    for _, attack in scenario.active_attacks:
        peaks.append(float(settled[reach(attack, l_max)].max(initial=0)))
        quiet[reach(attack, l_max)] = 0
    delays = tuple(outcome.delay for outcome in summary.outcomes)
    false_alarm = bool(summary.false_alarms)
    return _Run(delays, false_alarm, summary.quiet_error, tuple(peaks), float(quiet.max()))


def seeded(scenario: Scenario, offset: int) -> Scenario:
    return scenario.model_copy(update={"seed": (scenario.seed + offset) % 2**32})


def _run_batch(
    scenario: Scenario, point: dict[str, float], offsets: range, encrypted: bool
) -> list[_Run] | str:
    """A point that the method cannot serve gives its reason, and the sweep goes on."""
    try:
        base, runs = scenario_at(scenario, point), []
        for offset in offsets:
            design = Design(seeded(base, offset))
            signals = (
                Trace.join(list(stream(design))) if encrypted else preview(design, sample_blur=True)
            )
            runs.append(_measure(design, signals))
    except InputError as error:
        return str(error)
    return runs


def _engines_agree(scenario: Scenario, point: dict[str, float]) -> bool | None:
    try:
        design = Design(scenario_at(scenario, point))
        plain, encrypted = preview(design), Trace.join(list(stream(design)))
    except InputError:
        return None
    quiet = ~plain.keyholder_alarm
    return bool(
        ((plain.alarm == encrypted.alarm) | plain.undecided).all()
        and (plain.keyholder_alarm == encrypted.keyholder_alarm).all()
        and np.array_equal(plain.error[quiet], encrypted.error[quiet], equal_nan=True)
    )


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

    `vary` takes one or two of amplitude, sensor, epsilon, noise, s1, s2 and Ts. The work goes to
    local processes, or to the Dask `scheduler` at that address. `progress` gets the batches done
    and their number; an exception from it cancels the sweep.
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
            point | _metrics(found) | {"problem": problem}
            for point, found, problem in zip(points, runs, problems, strict=True)
        ],
        trade_off=_trade_off(axes, points, runs),
        checked=len(verdicts),
        agreed=sum(verdicts),
    )


def _mean(values: Sequence[float]) -> float | None:
    return sum(values) / len(values) if values else None


def _metrics(runs: list[_Run]) -> dict[str, Any]:
    delays = [delay for run in runs for delay in run.delays]
    return {
        "runs": len(runs),
        "detection_rate": _mean([delay is not None for delay in delays]),
        "mean_delay": _mean([delay for delay in delays if delay is not None]),
        "false_alarm_rate": _mean([run.false_alarm for run in runs]),
        "undetected_damage": max((r.damage for r in runs if r.damage is not None), default=None),
    }


def _trade_off(
    axes: dict[str, list[float]], points: list[dict[str, float]], runs: list[list[_Run]]
) -> list[dict[str, float]]:
    """From the runs at each ε where ε is varied; else by moving the threshold over their peaks."""
    attacks = np.array([peak for found in runs for run in found for peak in run.attack_peaks])
    quiet = np.array([run.quiet_peak for found in runs for run in found])
    peaks = np.concatenate([attacks, quiet])
    if not attacks.size or not peaks.any():
        return []
    if "epsilon" in axes:
        rates = []
        for epsilon in sorted(axes["epsilon"]):
            at = (found for p, found in zip(points, runs, strict=True) if p["epsilon"] == epsilon)
            pooled = _metrics([run for found in at for run in found])
            if pooled["runs"]:
                rates.append((epsilon, pooled["detection_rate"], pooled["false_alarm_rate"]))
    else:
        levels = np.geomspace(0.9 * peaks[peaks > 0].min(), 1.1 * peaks.max(), _TRADE_OFF_POINTS)
        rates = [(e, np.mean(attacks > e), np.mean(quiet > e)) for e in levels]
    names = ("epsilon", "detection_rate", "false_alarm_rate")
    return [dict(zip(names, map(float, row), strict=True)) for row in rates]
