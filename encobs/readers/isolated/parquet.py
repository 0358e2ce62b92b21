"""Parquet files."""

import io

from .frames import table_node
from .mat import Node


def read(data: bytes, max_cells: int, _: int) -> dict[str, Node]:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(io.BytesIO(data), pre_buffer=False)
    if (rows := file.metadata.num_rows) * (columns := file.metadata.num_columns) > max_cells:
        return {"table": ("oversized", (rows, columns))}
    frame = file.read(use_threads=False).to_pandas(use_threads=False)
    return {"table": table_node(frame, max_cells)}
