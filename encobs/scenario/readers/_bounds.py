"""Bounds on the readers' own work, which follow from `encobs.limits`."""

from encobs import limits
from encobs.errors import InputError

MATRIX_SIDE = max(limits.STATES, limits.INPUTS, limits.SENSORS)
MATRIX_CELLS = MATRIX_SIDE**2
MODEL_CELLS = 4 * MATRIX_CELLS
MODEL_CHARACTERS = 64 * MATRIX_CELLS
VARIABLE_BYTES = 128 * MATRIX_CELLS  # one variable of a binary file, unpacked
NESTING = 32

JSON_VALUES = limits.STEPS + limits.STEPS // 2  # the longest signal, and room for the rest
JSON_KEYS = 100_000

PREAMBLE_ROWS = 200  # titles, header and units above a log
LOG_ROWS = limits.STEPS + PREAMBLE_ROWS
LOG_CELLS = limits.FILE_BYTES // 4
WORKBOOK_CELLS = limits.FILE_BYTES // 10  # a measured value takes about ten bytes, zipped


class Budget:
    """What one model file may spend in all, since a small file can declare many variables."""

    _COST_OF_VARIABLE = 200

    def __init__(self) -> None:
        self._left = 200 * MATRIX_CELLS

    def spend(self, numbers: int = _COST_OF_VARIABLE) -> None:
        self._left -= numbers
        if self._left < 0:
            raise InputError("The file holds too many variables. Save the plant's matrices alone.")
