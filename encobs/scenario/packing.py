"""Long arrays as text: base64 of zlib."""

import base64
import zlib

import numpy as np

from encobs.common import limits
from encobs.common.errors import InputError
from encobs.numeric.arrays import Floats


def packed(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 1)).decode()


def unpacked(text: str, size: int, field: str) -> bytes:
    if size > limits.EXPANDED_BYTES:
        raise InputError(f"is over {limits.EXPANDED_BYTES // limits.MB} MB", field.split(".")[0])
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(text), size + 1)
    except (ValueError, zlib.error):
        data = b"?" * (not size)
    if len(data) != size:
        raise InputError("the samples are damaged; load the log again", field)
    return data


def numbers_in(text: str, rows: int, columns: int, field: str) -> Floats:
    """Little-endian float64, row after row."""
    values = np.frombuffer(unpacked(text, 8 * rows * columns, field), "<f8").reshape(rows, columns)
    if not np.abs(values).max(initial=0) <= limits.MAGNITUDE:
        raise InputError("holds a number that is NaN or too large", field)
    return values
