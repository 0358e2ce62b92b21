"""Readers of pasted text, model files and logs. Bad input raises `InputError` and nothing else."""

from ._columns import ColumnMap, guess_columns, time_column
from ._json import parse_json
from ._log import extract_log, read_signal, sampling_time
from ._matrix import parse_matrix
from ._model import Model
from ._model_files import read_model
from ._numbers import parse_number
from ._system import model_from_system
from ._table import Table, read_table
from ._text import decode_text

__all__ = [
    "ColumnMap",
    "Model",
    "Table",
    "decode_text",
    "extract_log",
    "guess_columns",
    "model_from_system",
    "parse_json",
    "parse_matrix",
    "parse_number",
    "read_model",
    "read_signal",
    "read_table",
    "sampling_time",
    "time_column",
]
