"""Binary files, read in a child process by the readers of `encobs.readers.isolated`."""

import base64
import csv
import io
import json
import os
import re
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from encobs.common import effort
from encobs.common.errors import InputError
from encobs.common.limits import MATRIX_CELLS, NESTING
from encobs.readers.common.delimited import Sheet
from encobs.readers.common.variables import (
    LACKS_EXTRA,
    Series,
    Unreadable,
    Variables,
    oversized,
    state_space_fields,
    unreadable_object,
)
from encobs.readers.isolated.mat import is_hdf5

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SECONDS, _SECONDS_A_CELL = 2.0, 3e-6  # of processor time; only tables are written cell by cell
_LOADED_MACHINE = 10  # times as long by the clock
_ENVIRONMENT = {
    "HDF5_PLUGIN_PRELOAD": "::",
    "OPENBLAS_NUM_THREADS": "1",
    "ARROW_DEFAULT_MEMORY_POOL": "system",  # the others reserve more than the limit
}
_TABLES = {b"PAR1": ("Parquet", "pyarrow.parquet"), b"TDSm": ("TDMS", "nptdms")}
_CONTAINERS = dict, list, Series, Sheet
_READ_OBJECTS = re.compile(r"ss|tf|zpk|timeseries|(?:time)?table|Simulink\.Simulation.*")


def is_mat(name: str, data: bytes) -> bool:
    """Version 4 has no signature, but starts with a small binary number."""
    is_v73 = data[512:520] == HDF5_SIGNATURE and data.startswith(b"MATLAB")
    is_v4 = name.lower().endswith(".mat") and b"\0\0" in data[:4]
    return is_v73 or is_v4 or data[124:128] in (b"\x00\x01IM", b"\x01\x00MI")


def read_mat(data: bytes, most_cells: int = MATRIX_CELLS) -> Variables:
    """Objects are read apart from the rest, so that they cannot stand in its way."""
    variables = _read_apart("mat", "h5py" if is_hdf5(data) else "scipy.io", data, most_cells)
    if variables is None:
        raise InputError(
            "The MAT-file is damaged or holds too much. Save only the variables that are needed, "
            "as with save('plant.mat', 'A', 'B', 'C', '-v7')."
        )
    if holders := [name for name, value in variables.items() if _holds_objects(value)]:
        objects = _read_apart("mat_objects", "matio", data, most_cells) or {}
        read = (name for name in holders if isinstance(objects.get(name), _CONTAINERS))
        variables |= {name: objects[name] for name in read}
    return variables


def _holds_objects(value: object) -> bool:
    if isinstance(value, dict | list):
        return any(map(_holds_objects, value.values() if isinstance(value, dict) else value))
    return isinstance(value, Unreadable) and bool(_READ_OBJECTS.fullmatch(value.object_class))


def is_binary_table(data: bytes) -> bool:
    """A text's first heading may be PAR1."""
    return data[:4] in _TABLES and b"\0" in data[:4096]


def read_binary_table(data: bytes, most_cells: int) -> Variables:
    name, library = _TABLES[data[:4]]
    if lack := _lacking(library, name.lower()):
        raise InputError(f"A {name} file needs {lack}. Or export it as CSV.")
    if not (tables := _read_apart(name.lower(), library, data, most_cells)):
        raise InputError(f"The {name} file is empty, damaged or holds too much.")
    return tables


def _lacking(library: str, extra: str) -> str:
    is_there = find_spec(library.partition(".")[0]) and find_spec("pandas")
    return "" if is_there else f"the {extra} extra: pip install '.[{extra}]'"


def _read_apart(reader: str, library: str, data: bytes, most_cells: int) -> Variables | None:
    effort.expect("reading the file", 1.0)
    seconds = _SECONDS + _SECONDS_A_CELL * most_cells * (reader != "mat")
    paths = [str(Path(__file__).parents[1]), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    search = os.pathsep.join(os.path.abspath(path) for path in paths if path)
    arguments = map(str, (reader, library, seconds, most_cells, NESTING))
    try:
        with tempfile.TemporaryDirectory() as folder:
            child = subprocess.run(
                [sys.executable, "-P", "-m", "isolated", *arguments],
                input=data,
                capture_output=True,
                timeout=_LOADED_MACHINE * seconds,
                cwd=folder,
                env=os.environ | _ENVIRONMENT | {"PYTHONPATH": search},
                check=True,
            )
    except subprocess.SubprocessError:
        return None
    return {name: _decode(node, most_cells) for name, node in json.loads(child.stdout).items()}


def sheet_of_csv(text: str) -> Sheet:
    try:
        return Sheet(list(csv.reader(io.StringIO(text, newline=""))))
    except csv.Error:
        raise InputError("A cell of the table is too long. Leave its column out.") from None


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
        case "table":
            return sheet_of_csv(content)
        case "series":
            name, unit, *arrays = content
            times, values = (_decode(node, most_cells) for node in arrays)
            if isinstance(times, np.ndarray) and isinstance(values, np.ndarray):
                return Series(name, unit, times, values)
            return values
        case "text":
            return content
        case "object":
            if _READ_OBJECTS.fullmatch(content) and (lack := _lacking("matio", "matlab")):
                return Unreadable(f"MATLAB's saved objects need {lack}.", LACKS_EXTRA)
            return unreadable_object(content)
        case "oversized":
            return oversized(tuple(content), most_cells)
        case _:
            return Unreadable(content)
