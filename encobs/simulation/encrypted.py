"""An encrypted run, recorded as a trace in parts."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from time import monotonic

import numpy as np

from encobs.crypto.sampling import Randomness
from encobs.crypto.zq import pack, unpack
from encobs.design.base import Design
from encobs.numeric import blas
from encobs.observers import design_of
from encobs.protocol.observer import RANKED, Memory, Naming, Suspects, Verdict, filed, within
from encobs.simulation.engines import PlainEngine
from encobs.simulation.loop import Loop, encrypted_loop, plain_loop
from encobs.simulation.resuming import Resumption
from encobs.simulation.safe import Basis
from encobs.simulation.trace import Trace, columns_of, judged, packed, signals_of, unpacked

HEAT_MAP_ROWS = 40
EXCERPT_SEED_BYTES = 8
# The first part comes soon, for a page to show; later ones are larger.
_FIRST_PART_SECONDS = 0.1
_LONGEST_PART_SECONDS = 0.5
_STEPS_PAST_A_CHANGE = 4
_CHECKPOINT = "checkpoint"
_CHECKPOINT_SECONDS = 0.025
_CHECKPOINT_BYTES_A_SECOND = 300_000


def subset_groups(count: int) -> np.ndarray:
    """Where each row of the heat map starts, among the subsets."""
    return np.unique(np.arange(HEAT_MAP_ROWS) * count // HEAT_MAP_ROWS)


def entries_of(excerpt: np.ndarray, q: int) -> list[int]:
    """From a step's `packet_excerpt`: the ciphertext of each input, and then of each sensor."""
    return unpack(excerpt[EXCERPT_SEED_BYTES:].tobytes(), q).tolist()


@dataclass(frozen=True, eq=False)
class Part:
    trace: Trace
    checkpoints: list[Memory]  # from which a run with other attacks can go on

    def to_bytes(self) -> bytes:
        blobs = {str(m["step"]): np.frombuffer(packed(m), np.uint8) for m in self.checkpoints}
        return packed(self.trace.arrays() | filed(_CHECKPOINT, blobs))


def read_part(data: bytes) -> tuple[Trace, dict[int, bytes]]:
    """The trace, and each checkpoint by its step, still packed."""
    arrays = unpacked(data)
    blobs = {int(step): blob.tobytes() for step, blob in within(_CHECKPOINT, arrays).items()}
    return Trace(**{field.name: arrays[field.name] for field in fields(Trace)}), blobs


def stream(design: Design, randomness: Randomness | None = None) -> Iterator[Trace]:
    return (part.trace for part in parts(design, randomness))


def parts(
    design: Design, randomness: Randomness | None = None, resumption: Resumption | None = None
) -> Iterator[Part]:
    recorder = _Recorder(design, randomness, resumption)
    # A run that is taken up has been watched until its change, so it hurries to that.
    seconds, least = (
        (0.0, resumption.changed + _STEPS_PAST_A_CHANGE) if resumption else (_FIRST_PART_SECONDS, 0)
    )
    while (first := recorder.step) < design.scenario.steps:
        rows, deadline = [], monotonic() + seconds
        with blas.one_thread():
            while recorder.step < design.scenario.steps:
                rows.append(recorder.row())
                if monotonic() > deadline and recorder.step >= least:
                    break
        steps = slice(first, recorder.step)
        trace = Trace(**judged(design, steps, columns_of(rows)))
        yield Part(trace, recorder.take_checkpoints())
        seconds = min(2 * seconds or _FIRST_PART_SECONDS, _LONGEST_PART_SECONDS)


class _Recorder:
    """In closed loop, an honest twin without encryption parts from the run at its first attack."""

    def __init__(
        self, design: Design, randomness: Randomness | None, resumption: Resumption | None
    ) -> None:
        self._design, scenario = design, design.scenario
        checkpoint, heard = (
            (resumption.checkpoint, resumption.heard) if resumption else (None, None)
        )
        self._loop = encrypted_loop(design, randomness, checkpoint, heard)
        starts = [
            attack.start for _, attack in scenario.active_attacks if scenario.plant.is_steered
        ]
        self._parting = min(starts, default=scenario.steps)
        self._twin: Loop[PlainEngine] | None = None
        if self._parting < max(self.step, design.warm_up):
            self._part_ways(checkpoint and within("twin", checkpoint))
        self._checkpoints: list[Memory] = []
        self._next_checkpoint = monotonic() + _CHECKPOINT_SECONDS
        subsets = design.public.detector.subsets
        self._groups = subset_groups(len(subsets))
        nobody = Suspects.nobody(subsets.shape[1])
        self._withheld = Verdict(np.nan, False, nobody, np.full(len(subsets), np.nan))

    @property
    def step(self) -> int:
        return self._loop.step

    def _part_ways(self, checkpoint: Memory | None) -> None:
        honest = design_of(self._design.scenario.model_copy(update={"attacks": ()}))
        self._twin = plain_loop(honest, checkpoint=checkpoint)

    def _keep_checkpoint(self) -> None:
        if monotonic() < self._next_checkpoint or not (memory := self._loop.checkpoint()):
            return
        memory |= filed("twin", (self._twin and self._twin.checkpoint()) or {})
        size = sum(array.nbytes for array in memory.values())
        self._next_checkpoint = monotonic() + max(
            _CHECKPOINT_SECONDS, size / _CHECKPOINT_BYTES_A_SECOND
        )
        self._checkpoints.append(memory)

    def take_checkpoints(self) -> list[Memory]:
        taken, self._checkpoints = self._checkpoints, []
        return taken

    def row(self) -> dict[str, object]:
        self._keep_checkpoint()
        if self.step == self._parting and not self._twin:
            self._part_ways(self._loop.checkpoint())
        exchange, engine = next(self._loop), self._loop.engine
        verdict = exchange.disclosure.verdict if exchange.disclosure else self._withheld
        suspects, is_unsettled = verdict.suspects, self._design.unsettled[exchange.step]
        if self._design.public.view:  # the key holder sees more than the server
            suspects = exchange.recovery.suspects
        if suspects.naming and is_unsettled:
            suspects = Suspects.nobody(len(suspects.sensors), Naming.FILLED)
        packet, basis = engine.packet, exchange.safe.basis
        entries = pack(packet.first, self._design.settings.lwe.q)
        return signals_of(exchange) | {
            "attack_free": (next(self._twin) if self._twin else exchange).sample.state,
            "safe_estimate": exchange.safe.estimate,
            "basis": np.int8(basis),
            "left_out": exchange.recovery.suspects.sensors & (basis == Basis.WITHOUT_SUSPECTS),
            "suspects": suspects.sensors,
            "keyless_suspects": verdict.suspects.sensors & ~is_unsettled,
            "ranking": np.array([*suspects.ranking, *[-1] * RANKED][:RANKED], np.int16),
            "naming": np.int8(suspects.naming),
            "subset_residue": np.maximum.reduceat(verdict.by_subset, self._groups),
            "packet_excerpt": np.frombuffer(packet.seed[:EXCERPT_SEED_BYTES] + entries, np.uint8),
            "seconds": engine.seconds,
        }
