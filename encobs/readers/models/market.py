"""A matrix in Matrix Market's format."""

import io

import numpy as np

from encobs.common.errors import InputError, excerpt
from encobs.common.limits import MATRIX_CELLS
from encobs.readers.common.variables import oversized


def read_matrix_market(text: str) -> np.ndarray:
    from scipy.io import mminfo, mmread

    data = text.encode() + b"\n"
    try:
        rows, columns, entries, _, kind, _ = mminfo(io.BytesIO(data))
        too_large = oversized((rows, columns)) or oversized((entries,), MATRIX_CELLS)
        if too_large or kind == "pattern":
            raise InputError(too_large.reason if too_large else "It is a pattern, with no values.")
        matrix = mmread(io.BytesIO(data))
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise InputError(f"It is not valid Matrix Market: {excerpt(str(error), 80)}.") from None
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix)
