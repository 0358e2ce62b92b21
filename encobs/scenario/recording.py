"""A log of inputs and outputs that stands in for the simulated plant."""

import base64
import zlib
from typing import Annotated, Self

import numpy as np
from pydantic import Field, StrictStr, model_validator

from encobs import limits
from encobs.arrays import Floats
from encobs.errors import InputError
from encobs.scenario.fields import Duration, Names, Section, Step, Text, Vector, real_within


class Recording(Section):
    name: Text = ""
    Ts: Annotated[float, real_within(1e-12, 1e9)] | None = None  # what the log was read at
    rows: Duration
    columns: Names  # the log's columns that were taken: inputs, then outputs
    operating_point: Vector | None = None  # subtracted from those columns
    clean: tuple[Step, Step] | None = None  # the start and stop of steps that are free of attack
    # Base64 of zlib of little-endian float64, row after row.
    samples: Annotated[StrictStr, Field(repr=False)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.clean and not self.clean[0] < self.clean[1] <= self.rows:
            raise InputError(
                f"the clean stretch must lie within the {self.rows:,} steps, and end after it "
                "starts",
                "clean",
            )
        return self

    @classmethod
    def of(
        cls, name: str, columns: list[str], values: Floats, operating_point: Floats | None
    ) -> Self:
        samples = base64.b64encode(zlib.compress(values.astype("<f8").tobytes(), 1)).decode()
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
        """A row a step, less the operating point."""
        size = 8 * self.rows * len(self.columns)
        if size > limits.EXPANDED_BYTES:
            raise InputError(f"is over {limits.EXPANDED_BYTES // limits.MB} MB", "recording")
        try:
            data = zlib.decompressobj().decompress(base64.b64decode(self.samples), size + 1)
        except (ValueError, zlib.error):
            data = b""
        if len(data) != size:
            raise InputError("the samples are damaged; load the log again", "recording.samples")
        values = np.frombuffer(data, dtype="<f8").reshape(self.rows, -1)
        if not np.abs(values).max() <= limits.MAGNITUDE:
            raise InputError("holds a number that is NaN or too large", "recording.samples")
        return values - np.array(self.operating_point or 0.0)
