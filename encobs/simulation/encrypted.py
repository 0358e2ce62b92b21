"""An encrypted run, recorded as a trace in parts."""

from collections.abc import Iterator
from time import monotonic

import numpy as np

from encobs import blas
from encobs.arrays import Floats
from encobs.crypto.sampling import Randomness
from encobs.crypto.zq import pack
from encobs.design import Design
from encobs.observer.isolation import Isolator
from encobs.simulation.loop import EncryptedLoop, Exchange
from encobs.simulation.trace import Trace

HEAT_MAP_ROWS = 40
EXCERPT_ENTRIES = 3
EXCERPT_SEED_BYTES = 8
# The first part comes soon, for a page to show; later ones are larger.
_FIRST_PART_SECONDS = 0.1
_LONGEST_PART_SECONDS = 0.5


def subset_groups(count: int) -> np.ndarray:
    """Where each row of the heat map starts, among the subsets."""
    return np.unique(np.arange(HEAT_MAP_ROWS) * count // HEAT_MAP_ROWS)


def stream(design: Design, randomness: Randomness | None = None) -> Iterator[Trace]:
    loop = EncryptedLoop(design, randomness)
    recorder = _Recorder(design, loop)
    exchanges = iter(loop)
    seconds, done = _FIRST_PART_SECONDS, 0
    while done < design.scenario.steps:
        rows, deadline = [], monotonic() + seconds
        with blas.controller().limit(limits=1, user_api="blas"):
            for exchange in exchanges:
                rows.append(recorder.row(exchange))
                if monotonic() > deadline:
                    break
        yield recorder.part(slice(done, done + len(rows)), rows)
        seconds, done = min(2 * seconds, _LONGEST_PART_SECONDS), done + len(rows)


class _Recorder:
    def __init__(self, design: Design, loop: EncryptedLoop) -> None:
        self._design, self._loop = design, loop
        settings, observer = design.settings, design.quantised
        self._isolator = Isolator(
            observer, settings.lwe.q, design.residue_budget, float(settings.beta)
        )
        self._suspects = self._isolator.nobody
        self._groups = subset_groups(len(observer.subsets)) * design.scenario.plant.n

    def row(self, exchange: Exchange) -> dict[str, object]:
        observer, detector = self._design.quantised, self._design.detector
        disclosure, recovery, packet = exchange.disclosure, exchange.recovery, exchange.packet
        suspects = self._isolator.nobody
        if disclosure and disclosure.alarm:
            transient = detector.threshold(exchange.step) - detector.epsilon
            suspects = self._isolator.name(disclosure.residue, transient, self._suspects)
        self._suspects = suspects
        safe = recovery.counts
        if suspects.clean_subset is not None:
            safe = self._loop.key_holder.recover_from_subset(recovery, suspects.clean_subset)
        by_subset = np.full(len(self._groups), np.nan)
        if disclosure:
            by_subset = np.maximum.reduceat(np.abs(disclosure.residue), self._groups)
        entries = pack(packet.first[-EXCERPT_ENTRIES:], self._design.settings.lwe.q)
        return {
            "residue": disclosure.size if disclosure else np.nan,
            "alarm": bool(disclosure and disclosure.alarm),
            "keyholder_residue": recovery.residue_size,
            "keyholder_alarm": recovery.alarm,
            "estimate": observer.to_real(recovery.counts),
            "safe_estimate": observer.to_real(safe),
            "suspects": suspects.sensors,
            "naming": np.int8(suspects.naming),
            "subset_residue": by_subset,
            "packet_excerpt": np.frombuffer(packet.seed[:EXCERPT_SEED_BYTES] + entries, np.uint8),
            "seconds": exchange.seconds,
        }

    def part(self, steps: slice, rows: list[dict[str, object]]) -> Trace:
        design, plan = self._design, self._loop.plan
        columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        step = np.arange(steps.start, steps.stop)
        state = true_states(design, steps)
        return Trace(
            step=step,
            time=step * design.scenario.plant.Ts,
            threshold=design.detector.thresholds(step),
            error=np.abs(columns["estimate"] - state).max(axis=1),
            error_bound=design.detector.error_bounds(step),
            state=state,
            reading=plan.readings[steps],
            attack=plan.offsets(steps),
            **columns,
        )


def true_states(design: Design, steps: slice) -> Floats:
    x = design.experiment.trajectory.x
    unknown = (steps.stop - steps.start, design.scenario.plant.n)
    return np.full(unknown, np.nan) if x is None else x[steps]
