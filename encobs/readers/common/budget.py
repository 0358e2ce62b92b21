"""A cap on the work that one model file may cause."""

from encobs.common.errors import InputError
from encobs.common.limits import MATRIX_CELLS


class Budget:
    """What one model file may spend in all, since a small file can declare many variables."""

    _COST_OF_VARIABLE = 200

    def __init__(self, most_cells: int = MATRIX_CELLS) -> None:
        self.most_cells = most_cells  # of one variable
        self._left = 200 * MATRIX_CELLS + most_cells

    def spend(self, numbers: int = _COST_OF_VARIABLE) -> None:
        self._left -= numbers
        if self._left < 0:
            raise InputError("The file holds too many variables. Save the plant's matrices alone.")
