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
from encobs.readers import Log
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
        return self

    @classmethod
    def of_log(
        cls, name: str, columns: list[str], log: Log, Ts: float, operating_point: Floats | None
    ) -> Self:
        grid: dict[str, object] = {"Ts": Ts, "notes": log.notes}
        grid |= {"filled": log.filled, "restarts": log.restarts}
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
        )
        starting = [f"{part.name[:60]} at step {start:,}" for start, part in placed[1:]]
        log = replace(log, notes=(*log.notes, f"Further logs start: {listed(starting, 6)}."))
        name, point = " + ".join(part.name for part in parts), first.operating_point
        whole = cls.of_log(
            name, list(first.columns), log, first.Ts or 1.0, np.array(point) if point else None
        )
        return whole.model_copy(update={"clean": first.clean, "also_clean": first.also_clean})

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
