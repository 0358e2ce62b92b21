"""A log of inputs and outputs that stands in for the simulated plant."""

import base64
import zlib
from typing import Annotated, Self

import numpy as np
from pydantic import Field, StrictStr, model_validator

from encobs import limits
from encobs.arrays import Flags, Floats
from encobs.errors import InputError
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


def _packed(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 1)).decode()


def _unpacked(text: str, size: int, field: str) -> bytes:
    if size > limits.EXPANDED_BYTES:
        raise InputError(f"is over {limits.EXPANDED_BYTES // limits.MB} MB", "recording")
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(text), size + 1)
    except (ValueError, zlib.error):
        data = b""
    if len(data) != size:
        raise InputError("the samples are damaged; load the log again", f"recording.{field}")
    return data


class Recording(Section):
    name: Text = ""
    Ts: Annotated[float, real_within(1e-12, 1e9)] | None = None  # what the log was read at
    rows: Duration
    columns: Names  # the log's columns that were taken: inputs, then outputs
    operating_point: Vector | None = None  # subtracted from those columns
    clean: tuple[Step, Step] | None = None  # the start and stop of steps that are free of attack
    filled: Steps = ()  # the steps that no row of the log gave
    restarts: Steps = ()  # the first step after each long gap, which was cut out
    notes: Notes = ()  # what was done to the log on the way in
    # Base64 of zlib of little-endian float64, row after row.
    samples: Annotated[StrictStr, Field(repr=False)]
    # Likewise, of a bit a sample: those that the log lacks in steps that it does not lack whole.
    missing: Annotated[StrictStr | None, Field(repr=False)] = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.clean and not self.clean[0] < self.clean[1] <= self.rows:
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
            grid["missing"] = _packed(np.packbits(log.missing).tobytes())
        return cls.of(name, columns, log.values, operating_point).model_copy(update=grid)

    def is_filled(self, steps: slice) -> Flags:
        return np.isin(np.arange(steps.start, steps.stop), self.filled)

    def gaps(self) -> Flags:
        """For each step and column, whether the log has no value."""
        shape = self.rows, len(self.columns)
        gaps = np.zeros(shape, bool)
        if self.missing is not None:
            bits = np.frombuffer(_unpacked(self.missing, -(-gaps.size // 8), "missing"), np.uint8)
            gaps = np.unpackbits(bits, count=gaps.size).astype(bool).reshape(shape)
        gaps[list(self.filled)] = True
        return gaps

    @classmethod
    def of(
        cls, name: str, columns: list[str], values: Floats, operating_point: Floats | None
    ) -> Self:
        samples = _packed(values.astype("<f8").tobytes())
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
        data = _unpacked(self.samples, 8 * self.rows * len(self.columns), "samples")
        values = np.frombuffer(data, dtype="<f8").reshape(self.rows, -1)
        if not np.abs(values).max() <= limits.MAGNITUDE:
            raise InputError("holds a number that is NaN or too large", "recording.samples")
        return values - np.array(self.operating_point or 0.0)
