from collections.abc import Sequence
from dataclasses import dataclass

from ._table import Table


@dataclass(frozen=True)
class ColumnMap:
    time: str | None
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]


def guess_columns(
    table: Table, input_names: Sequence[str], sensor_names: Sequence[str]
) -> ColumnMap:
    raise NotImplementedError
