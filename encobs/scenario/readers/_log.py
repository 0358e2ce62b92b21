import numpy as np

from ._columns import ColumnMap
from ._table import Table


def extract_log(table: Table, columns: ColumnMap, Ts: float) -> np.ndarray:
    raise NotImplementedError


def read_signal(name: str, data: bytes) -> np.ndarray:
    raise NotImplementedError
