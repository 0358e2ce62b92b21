"""MAT-files. SciPy and the HDF5 library can crash, loop or allocate without bound on a damaged
file, so they run in a child process, `mat_child.py`."""

import base64
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from encobs.common.errors import InputError
from encobs.common.limits import MATRIX_CELLS, NESTING
from encobs.readers.common.variables import (
    Unreadable,
    Variables,
    oversized,
    state_space_fields,
    unreadable_object,
)

_CHILD = Path(__file__).with_name("mat_child.py")
_WALL_SECONDS = 20  # for a loaded machine; the child limits its own processor time
_ENVIRONMENT = {"HDF5_PLUGIN_PRELOAD": "::", "OPENBLAS_NUM_THREADS": "1"}


HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def is_mat(name: str, data: bytes) -> bool:
    """Version 4 has no signature, but starts with a small binary number."""
    is_v73 = data[512:520] == HDF5_SIGNATURE and data.startswith(b"MATLAB")
    is_v4 = name.lower().endswith(".mat") and b"\0\0" in data[:4]
    return is_v73 or is_v4 or data[124:128] in (b"\x00\x01IM", b"\x01\x00MI")


def read_mat(data: bytes, most_cells: int = MATRIX_CELLS) -> Variables:
    try:
        child = subprocess.run(
            [sys.executable, "-P", str(_CHILD), str(most_cells), str(NESTING)],
            input=data,
            capture_output=True,
            timeout=_WALL_SECONDS,
            env=os.environ | _ENVIRONMENT,
            check=True,
        )
    except subprocess.SubprocessError:
        raise InputError(
            "The MAT-file is damaged or holds too much. Save only the variables that are needed, "
            "as with save('plant.mat', 'A', 'B', 'C', '-v7')."
        ) from None
    return {name: _decode(node, most_cells) for name, node in json.loads(child.stdout).items()}


def _decode(node: list[Any], most_cells: int) -> object:
    kind, content = node
    match kind:
        case "struct":
            return {name: _decode(node, most_cells) for name, node in content.items()}
        case "cell":
            return [_decode(node, most_cells) for node in content]
        case "ss":
            return state_space_fields({k: _decode(v, most_cells) for k, v in content.items()})
        case "float64" | "complex128":
            return np.frombuffer(base64.b64decode(content[1]), kind).reshape(content[0])
        case "text":
            return content
        case "object":
            return unreadable_object(content)
        case "oversized":
            return oversized(tuple(content), most_cells)
        case _:
            return Unreadable(content)
