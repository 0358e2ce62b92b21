"""NumPy's .npy and .npz, never unpickled."""

import io
import warnings
import zipfile

import numpy as np

from encobs.common.errors import InputError
from encobs.common.limits import MATRIX_CELLS, VARIABLE_BYTES
from encobs.readers.common.archive import read_member
from encobs.readers.common.budget import Budget
from encobs.readers.common.variables import Unreadable, Variables, oversized

NPY_SIGNATURE = b"\x93NUMPY"


def is_npz(archive: zipfile.ZipFile) -> bool:
    return any(member.endswith(".npy") for member in archive.namelist())


def read_npz(archive: zipfile.ZipFile, most_cells: int = MATRIX_CELLS) -> Variables:
    variables, budget = {}, Budget(most_cells)
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            content = read_member(archive, member, max(VARIABLE_BYTES, 8 * most_cells + 1000))
            budget.spend(2000 + len(content) // 64)  # parsing a header is the slow part
            variables[member.filename.removesuffix(".npy")] = read_npy(content, most_cells)
    return variables


def read_npy(data: bytes, most_cells: int = MATRIX_CELLS) -> object:
    stream = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            is_first_version = np.lib.format.read_magic(stream) == (1, 0)
            if is_first_version:
                shape, by_columns, dtype = np.lib.format.read_array_header_1_0(stream)
            else:
                shape, by_columns, dtype = np.lib.format.read_array_header_2_0(stream)
        if dtype.hasobject:
            return Unreadable(
                "It holds pickled Python objects, which are never loaded. Save it as "
                "np.asarray(…, dtype=float)."
            )
        if dtype.kind not in "biufcU" or dtype.itemsize == 0:
            return Unreadable("It does not hold numbers.")
        if too_large := oversized(shape, most_cells):
            return too_large
        array = np.ndarray(shape, dtype, data, stream.tell(), order="F" if by_columns else "C")
        if dtype.kind == "U":
            str(array.tobytes(), "utf-32-be" if dtype.str[0] == ">" else "utf-32-le")  # validates
            return array.tolist()
        return array
    except Exception:  # the header is a Python literal, and its parser raises many types
        raise InputError("The NumPy file is damaged or incomplete. Save it again.") from None
