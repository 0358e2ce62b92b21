"""The stepping core: a source, the attacker, an engine and the controller, joined up."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, Self, TypeVar

import numpy as np

from encobs.attacks.attacker import Attacker, Falsified
from encobs.crypto.sampling import Randomness
from encobs.design.base import Design
from encobs.numeric.arrays import Floats, any_along
from encobs.protocol.gaps import numbers_of
from encobs.protocol.network_side import Disclosure
from encobs.protocol.observer import Memory, Recovery, Remembers, filed, within
from encobs.simulation.engines import EncryptedEngine, Engine, PlainEngine, Start
from encobs.simulation.safe import Basis, Safe, SafeEstimator
from encobs.simulation.sources import Sample, source_of

AnyEngine = TypeVar("AnyEngine", bound=Engine)
_PREVIEW_STREAM = 4


@dataclass(frozen=True, eq=False)
class Exchange:
    """One step: the outputs for z(t), and the sample that then became v(t)."""

    step: int
    disclosure: Disclosure | None
    recovery: Recovery
    safe: Safe
    sample: Sample
    falsified: Falsified
    v: Floats  # with its stand-ins


class Loop(Generic[AnyEngine]):
    """Iterate over it for the steps.

    F̄ is nilpotent, so z is made of the last l_max inputs alone. A checkpoint therefore needs no
    key and no ciphertext: a new engine is fed those inputs again. `heard` has the true readings up
    to the checkpoint, as far back as any attack copies from.
    """

    def __init__(
        self,
        design: Design,
        engine: Callable[[Start, bool], AnyEngine],
        checkpoint: Memory | None = None,
        heard: Floats | None = None,
    ) -> None:
        self._design, self._attacker = design, Attacker(design)
        self._source, self._warm_up = source_of(design.experiment), design.warm_up
        self._recent: deque[Floats] = deque(maxlen=self._warm_up)  # of the true readings
        self._stand_ins, self._has_gap = design.stand_ins(), any_along(design.missing, 1)
        self.step, start = 0, Start(design.z_ini)
        if checkpoint:
            self.step = int(checkpoint["step"])
            start = Start(0 * design.z_ini, self.step - self._warm_up, self.step)
        self.engine = engine(start, self._attacker.covers_tracks)
        self._safe = SafeEstimator(design.experiment.system, self.engine.reader)
        if checkpoint:
            self._take_up(checkpoint, heard)

    @property
    def _parts(self) -> Mapping[str, Remembers]:
        engine = self.engine
        return {
            "source": self._source,
            "monitor": engine.monitor,
            "reader": engine.reader,
            "safe": self._safe,
            "stand_ins": self._stand_ins,
        }

    def checkpoint(self) -> Memory | None:
        """From which a new loop can go on with the next step. There is none in warm-up."""
        if not self._warm_up <= self.step < self._design.scenario.steps:
            return None
        memory = {"step": np.array(self.step), "recent": np.array(self._recent)}
        for name, part in self._parts.items():
            memory |= filed(name, part.memory())
        return memory

    def _take_up(self, checkpoint: Memory, heard: Floats | None) -> None:
        first = self.step - self._warm_up
        if heard is not None and len(earlier := heard[: -self._warm_up]):
            self._attacker.falsify(first - len(earlier), earlier)
        inputs = zip(checkpoint["recent"], within("stand_ins", checkpoint)["sent"], strict=True)
        for step, (reading, v) in enumerate(inputs, first):
            self.engine.feed(v, (), self._attacker.falsify(step, reading[None]))
            self._recent.append(reading)
        self.engine.take_up(*self._design.gaps[self.step - 1 : self.step + 1])
        for name, part in self._parts.items():
            part.recall(within(name, checkpoint))

    def _feed(self, step: int, sample: Sample) -> tuple[Falsified, Floats]:
        design, u = self._design, sample.u
        flags = design.missing[step] if self._has_gap[step] else None
        missing = () if flags is None else numbers_of(flags)
        unread = None if flags is None else flags[None, len(u) :]
        falsified = self._attacker.falsify(step, sample.reading[None], unread)
        net = falsified.readings[0] - design.experiment.feedthrough(u)
        v = self._stand_ins.filled(np.concatenate([u, net]), missing)
        self.engine.feed(v, missing, falsified)
        self._recent.append(sample.reading)
        return falsified, v

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Exchange:
        design, step = self._design, self.step
        if step >= design.scenario.steps:
            raise StopIteration
        disclosure, recovery = self.engine.observe()
        safe = Safe(recovery.estimate, Basis.ALL_SENSORS)
        if not (design.scenario.recording and design.unsettled[step]):
            safe = self._safe.estimate(recovery)
        believed = safe.estimate if design.scenario.plant.feedback == "safe" else recovery.estimate
        # In warm-up the estimate means nothing yet, so u is the excitation alone.
        sample = self._source.read(step, believed * (step >= self._warm_up))
        self._safe.advance(safe, sample.u)
        falsified, v = self._feed(step, sample)
        self.step += 1
        return Exchange(step, disclosure, recovery, safe, sample, falsified, v)


def encrypted_loop(
    design: Design,
    randomness: Randomness | None = None,
    checkpoint: Memory | None = None,
    heard: Floats | None = None,
) -> Loop[EncryptedEngine]:
    """Each has a fresh key."""

    def engine(start: Start, covers_tracks: bool) -> EncryptedEngine:
        return EncryptedEngine(design.public, start, covers_tracks, randomness or Randomness())

    return Loop(design, engine, checkpoint, heard)


def preview_draws(design: Design) -> np.random.Generator:
    return np.random.default_rng([design.scenario.seed, _PREVIEW_STREAM])


def plain_loop(
    design: Design, sample_blur: bool = False, checkpoint: Memory | None = None
) -> Loop[PlainEngine]:
    def engine(start: Start, _: bool) -> PlainEngine:
        return PlainEngine(design.public, start, preview_draws(design), sample_blur)

    return Loop(design, engine, checkpoint)
