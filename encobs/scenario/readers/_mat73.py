"""MAT-files of version 7.3, which are HDF5.

The HDF5 library can crash, loop or allocate without bound on a damaged file, so it runs in a
child process, `_mat73_child.py`.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from encobs.errors import InputError
from encobs.limits import MATRIX_CELLS, NESTING

from ._variables import Unreadable, Variables, oversized, unreadable_object

_CHILD = Path(__file__).with_name("_mat73_child.py")
_WALL_SECONDS = 20  # for a loaded machine; the child limits its own processor time
_ENVIRONMENT = {"HDF5_PLUGIN_PRELOAD": "::", "OPENBLAS_NUM_THREADS": "1"}


def read_mat73(data: bytes) -> Variables:
    try:
        child = subprocess.run(
            [sys.executable, "-P", str(_CHILD), str(MATRIX_CELLS), str(NESTING)],
            input=data,
            capture_output=True,
            timeout=_WALL_SECONDS,
            env=os.environ | _ENVIRONMENT,
            check=True,
        )
    except subprocess.SubprocessError:
        raise InputError(
            "The v7.3 MAT-file is damaged or holds too much. Save the plant's matrices alone, "
            "with save('plant.mat', 'A', 'B', 'C', '-v7')."
        ) from None
    return {name: _decode(*node) for name, node in json.loads(child.stdout).items()}


def _decode(kind: str, content: Any) -> object:
    match kind:
        case "struct":
            return {name: _decode(*node) for name, node in content.items()}
        case "cell":
            return [_decode(*node) for node in content]
        case "real":
            return np.array(content)
        case "complex":
            return np.vectorize(complex)(*content)
        case "text":
            return content
        case "object":
            return unreadable_object(content)
        case "oversized":
            return oversized(tuple(content))
        case _:
            return Unreadable(content)
