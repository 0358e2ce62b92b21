"""What a run leaves behind. It holds no key."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from encobs.analysis.summary import Signals
from encobs.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Trace(Signals):
    """An encrypted run. Every array has a row a step; what is unknown or withheld is NaN."""

    keyholder_residue: Floats
    state: Floats
    estimate: Floats
    safe_estimate: Floats  # the estimate that leaves the suspects out
    reading: Floats
    attack: Floats
    suspects: Flags  # a column a sensor
    naming: np.ndarray  # see `observer.isolation.Naming`
    subset_residue: Floats  # the largest residue of each subset, or of each group of subsets
    packet_excerpt: np.ndarray  # bytes of the step's packet: some of its seed, its last entries
    seconds: Floats  # spent by the plant side, the network side and the key holder

    def __len__(self) -> int:
        return len(self.step)

    @property
    def safe_error(self) -> Floats:
        return np.abs(self.safe_estimate - self.state).max(axis=1)

    def arrays(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def rows(self, rows: slice) -> Self:
        return type(self)(**{name: array[rows] for name, array in self.arrays().items()})

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        names = [field.name for field in fields(cls)]
        return cls(**{name: np.concatenate([getattr(p, name) for p in parts]) for name in names})

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        np.savez(buffer, allow_pickle=False, **self.arrays())
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        with np.load(io.BytesIO(data), allow_pickle=False) as stored:
            return cls(**stored)
