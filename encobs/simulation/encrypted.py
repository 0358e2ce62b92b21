"""An encrypted run, recorded as a trace in parts."""

from collections.abc import Iterator
from time import monotonic

import numpy as np

from encobs import blas
from encobs.crypto.sampling import Randomness
from encobs.crypto.zq import pack
from encobs.design.base import Design
from encobs.protocol.observer import Naming, Suspects, Verdict
from encobs.simulation.loop import EncryptedLoop, Exchange
from encobs.simulation.trace import Trace, judged, true_states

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
        subsets = design.public.detector.subsets
        self._groups = subset_groups(len(subsets))
        nobody = Suspects(Naming.NONE, np.zeros(subsets.shape[1], dtype=bool))
        self._withheld = Verdict(np.nan, False, nobody, np.full(len(subsets), np.nan), np.zeros(0))

    def row(self, exchange: Exchange) -> dict[str, object]:
        recovery, packet = exchange.recovery, exchange.packet
        verdict = exchange.disclosure.verdict if exchange.disclosure else self._withheld
        safe, suspects = recovery.estimate, verdict.suspects
        if verdict.alarm and self._design.unsettled[exchange.step]:
            suspects = Suspects(Naming.FILLED, np.zeros_like(suspects.sensors))
        if suspects.clean_subset is not None:
            safe = self._loop.key_holder.recover_from_subset(recovery, suspects.clean_subset)
        entries = pack(packet.first[-EXCERPT_ENTRIES:], self._design.settings.lwe.q)
        return {
            "residue": verdict.size,
            "alarm": verdict.alarm,
            "keyholder_residue": recovery.residue_size,
            "keyholder_alarm": recovery.alarm,
            "estimate": recovery.estimate,
            "safe_estimate": safe,
            "suspects": suspects.sensors,
            "naming": np.int8(suspects.naming),
            "subset_residue": np.maximum.reduceat(verdict.by_subset, self._groups),
            "packet_excerpt": np.frombuffer(packet.seed[:EXCERPT_SEED_BYTES] + entries, np.uint8),
            "seconds": exchange.seconds,
        }

    def part(self, steps: slice, rows: list[dict[str, object]]) -> Trace:
        design, plan = self._design, self._loop.plan
        columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        return Trace(
            state=true_states(design, steps),
            bound=design.error_bounds(steps),
            reading=plan.readings[steps],
            input=design.experiment.trajectory.u[steps],
            **judged(design, plan, steps, columns["estimate"]),
            **columns,
        )
