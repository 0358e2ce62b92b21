"""NumPy's .npy and .npz, never unpickled."""

import io
import warnings
import zipfile

import numpy as np

from encobs.errors import InputError
from encobs.limits import VARIABLE_BYTES

from ._archive import read_member
from ._budget import Budget
from ._variables import Unreadable, Variables, oversized

NPY_SIGNATURE = b"\x93NUMPY"


def read_npz(archive: zipfile.ZipFile) -> Variables:
    variables, budget = {}, Budget()
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            content = read_member(archive, member, VARIABLE_BYTES)
            budget.spend(2000 + len(content) // 64)  # parsing a header is the slow part
            variables[member.filename.removesuffix(".npy")] = read_npy(content)
    return variables


def read_npy(data: bytes) -> object:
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
        if too_large := oversized(shape):
            return too_large
        array = np.ndarray(shape, dtype, data, stream.tell(), order="F" if by_columns else "C")
        if dtype.kind == "U":
            str(array.tobytes(), "utf-32-be" if dtype.str[0] == ">" else "utf-32-le")  # validates
            return array.tolist()
        return array
    except Exception:  # the header is a Python literal, and its parser raises many types
        raise InputError("The NumPy file is damaged or incomplete. Save it again.") from None
