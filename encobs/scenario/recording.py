"""A log of inputs and outputs that stands in for the simulated plant."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, StrictStr, model_validator

from encobs.common import limits
from encobs.common.errors import InputError
from encobs.common.notation import listed
from encobs.numeric.arrays import Flags, Floats
from encobs.readers import Dial, Log
from encobs.scenario.clock import Clock
from encobs.scenario.fields import (
    Duration,
    Names,
    Notes,
    Section,
    Step,
    Steps,
    Text,
    Vector,
    real_within,
)
from encobs.scenario.packing import numbers_in, packed, unpacked


def _one_dial(dials: Sequence[Dial | None]) -> Dial | None:
    """Of logs that follow one another, if all keep one kind of clock."""
    known = [dial for dial in dials if dial]
    if len(known) < len(dials) or len({dial.kind for dial in known}) > 1:
        return None
    seconds = np.concatenate([dial.origin - known[0].origin + dial.seconds for dial in known])
    return replace(known[0], seconds=seconds, offsets=np.concatenate([d.offsets for d in known]))


class Recording(Section):
    name: Text = ""
    Ts: Annotated[float, real_within(1e-12, 1e9)] | None = None  # what the log was read at
    rows: Duration
    columns: Names  # the log's columns that were taken: inputs, then outputs
    operating_point: Vector | None = None  # subtracted from those columns
    clean: tuple[Step, Step] | None = None  # the start and stop of steps that are free of attack
    also_clean: Annotated[tuple[tuple[Step, Step], ...], Field(max_length=limits.STRETCHES)] = ()
    filled: Steps = ()  # the steps that no row of the log gave
    restarts: Steps = ()  # the first step after each long gap, which was cut out
    notes: Notes = ()  # what was done to the log on the way in
    # Base64 of zlib of little-endian float64, row after row.
    samples: Annotated[StrictStr, Field(repr=False)]
    # Likewise, of a bit a sample: those that the log lacks in steps that it does not lack whole.
    missing: Annotated[StrictStr | None, Field(repr=False)] = None
    clock: Clock | None = None
    # The clean rows of other logs that the tests were learnt from, so that they can be added to.
    earlier: "Recording | None" = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not all(start < stop <= self.rows for start, stop in self.stretches):
            raise InputError(
                f"the clean stretch must lie within the {self.rows:,} steps, and end after it "
                "starts",
                "clean",
            )
        for name in ("filled", "restarts"):
            if max(getattr(self, name), default=0) >= self.rows:
                raise InputError(f"must lie within the {self.rows:,} steps", name)
        if self.earlier and (
            self.earlier.earlier or len(self.earlier.columns) != len(self.columns)
        ):
            raise InputError("must be one log with the same columns", "earlier")
        return self

    @classmethod
    def of_log(
        cls, name: str, columns: list[str], log: Log, Ts: float, operating_point: Floats | None
    ) -> Self:
        grid: dict[str, object] = {"Ts": Ts, "notes": log.notes}
        grid |= {"filled": log.filled, "restarts": log.restarts}
        grid["clock"] = log.dial and Clock.of(log.dial, Ts)
        if log.missing is not None and log.missing.any():
            grid["missing"] = packed(np.packbits(log.missing).tobytes())
        return cls.of(name, columns, log.values, operating_point).model_copy(update=grid)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """One after another, with a cut between them. The first gives the operating point."""
        if len(parts) == 1:
            return parts[0]
        starts = np.cumsum([0, *(part.rows for part in parts)]).tolist()
        if starts[-1] > limits.STEPS:
            raise InputError(f"together the logs have over {limits.STEPS:,} steps")
        placed, first = list(zip(starts, parts, strict=False)), parts[0]
        log = Log(
            np.vstack([part.values() + (part.operating_point or 0.0) for part in parts]),
            tuple(start + step for start, part in placed for step in part.filled),
            tuple(start + step for start, part in placed for step in (0, *part.restarts))[1:],
            tuple(dict.fromkeys(note for part in parts for note in part.notes))[:15],
            np.vstack([part.gaps() for part in parts]),
            _one_dial([part.clock.dial(part.rows) if part.clock else None for part in parts]),
        )
        starting = [f"{part.name[:60]} at step {start:,}" for start, part in placed[1:]]
        log = replace(log, notes=(*log.notes, f"Further logs start: {listed(starting, 6)}."))
        name, point = " + ".join(part.name for part in parts), first.operating_point
        whole = cls.of_log(
            name, list(first.columns), log, first.Ts or 1.0, np.array(point) if point else None
        )
        clean = [(start + a, start + b) for start, part in placed for a, b in part.stretches]
        return whole.marked(clean).model_copy(update={"earlier": first.earlier})

    def marked(self, clean: Sequence[tuple[int, int]]) -> Self:
        first = clean[0] if clean else None
        return self.model_copy(update={"clean": first, "also_clean": tuple(clean[1:])})

    def only_clean(self) -> Self:
        """Its clean rows alone, with a cut between stretches."""
        steps = np.concatenate([np.arange(*stretch) for stretch in self.stretches])
        cuts = np.flatnonzero((np.diff(steps) != 1) | np.isin(steps[1:], self.restarts)) + 1
        values = (self.values() + (self.operating_point or 0.0))[steps]
        log = Log(values, restarts=tuple(cuts.tolist()), missing=self.gaps()[steps])
        rows = self.of_log(self.name, list(self.columns), log, self.Ts or 1.0, None)
        return rows.marked([(0, len(steps))])

    @property
    def stretches(self) -> tuple[tuple[int, int], ...]:
        """All that are clean."""
        return (*([self.clean] if self.clean else []), *self.also_clean)

    def measured(self, steps: np.ndarray | slice = slice(None)) -> list[Floats]:
        """Each column's values at these steps, as logged, without those that are missing."""
        values = numbers_in(self.samples, self.rows, len(self.columns), "recording.samples")[steps]
        return [column[~gaps] for column, gaps in zip(values.T, self.gaps()[steps].T, strict=True)]

    def is_filled(self, steps: slice) -> Flags:
        return np.isin(np.arange(steps.start, steps.stop), self.filled)

    def gaps(self) -> Flags:
        """For each step and column, whether the log has no value."""
        shape = self.rows, len(self.columns)
        gaps = np.zeros(shape, bool)
        if self.missing is not None:
            bits = np.frombuffer(
                unpacked(self.missing, -(-gaps.size // 8), "recording.missing"), np.uint8
            )
            gaps = np.unpackbits(bits, count=gaps.size).astype(bool).reshape(shape)
        gaps[list(self.filled)] = True
        return gaps

    @classmethod
    def of(
        cls, name: str, columns: list[str], values: Floats, operating_point: Floats | None
    ) -> Self:
        samples = packed(values.astype("<f8").tobytes())
        return cls.model_validate(
            {
                "name": name[: limits.NAME_CHARACTERS],
                "rows": len(values),
                "columns": [column[: limits.NAME_CHARACTERS] for column in columns],
                "operating_point": operating_point,
                "samples": samples,
            }
        )

    def values(self) -> Floats:
        """A row a step, less the operating point. What is missing is interpolated."""
        values = numbers_in(self.samples, self.rows, len(self.columns), "recording.samples")
        return values - np.array(self.operating_point or 0.0)
