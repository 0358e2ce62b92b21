"""Readers of pasted text, model files and logs. Bad input raises `InputError` and nothing else."""

from encobs.readers.common.json_text import parse_json
from encobs.readers.common.matrix import parse_matrix
from encobs.readers.common.numerals import parse_number
from encobs.readers.common.text import decode_text
from encobs.readers.logs.columns import ColumnMap, column_index, guess_columns, time_column
from encobs.readers.logs.dial import EPOCH, KINDS_OF_CLOCK, Dial
from encobs.readers.logs.grid import Log
from encobs.readers.logs.placing import LONGEST_FILL, Grid
from encobs.readers.logs.shapes import read_table, table_of_frame
from encobs.readers.logs.table import Table
from encobs.readers.logs.values import extract_log, numeric_columns, read_signal, sampling_time
from encobs.readers.models.files import read_model
from encobs.readers.models.model import Choice, Model, Time
from encobs.readers.models.scripts.formulas import CONSTANT_NAME, evaluate_formula, names_in
from encobs.readers.models.system import model_from_system
