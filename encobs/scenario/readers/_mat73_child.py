"""A script: reads a v7.3 MAT-file from standard input and prints its variables as JSON.

Each variable is a pair of kind and content, which `_mat73.py` decodes.
"""

import contextlib
import io
import json
import math
import signal
import sys
from typing import Any

import h5py
import numpy as np

_PROCESSOR_SECONDS = 1.0
_MEMORY_BYTES = 700 << 20
_PLAIN_CLASSES = {"", "double", "single", "logical", "char", "cell", "struct", "canonical empty"}
_EXTERNAL = ("unreadable", "It refers to data stored elsewhere, which is never opened.")

Node = tuple[str, object]


class _Walker:
    def __init__(self, file: h5py.File, max_cells: int, max_depth: int) -> None:
        self.file = file
        self.max_cells = max_cells
        self.max_depth = max_depth

    def members(self, group: h5py.Group, depth: int) -> dict[str, Node]:
        return {
            name: self.node(group[name], depth + 1) if _is_local(group, name) else _EXTERNAL
            for name in group
            if not name.startswith("#")
        }

    def node(self, item: Any, depth: int) -> Node:
        matlab_class = item.attrs.get("MATLAB_class", "")
        if isinstance(matlab_class, bytes):
            matlab_class = matlab_class.decode("latin-1")
        if depth > self.max_depth:
            return "unreadable", "It is nested too deeply."
        if matlab_class not in _PLAIN_CLASSES and not matlab_class.startswith(("int", "uint")):
            return "object", matlab_class
        if isinstance(item, h5py.Group):
            if "MATLAB_sparse" in item.attrs:
                return self.sparse(item)
            return "struct", self.members(item, depth)
        if item.attrs.get("MATLAB_empty"):
            return ("text", "") if matlab_class == "char" else ("real", [])
        if refusal := self.refusal(item):
            return refusal
        array = np.asarray(item[()]).T  # MATLAB stores by columns
        if matlab_class == "char":
            lines = ["".join(map(chr, row)).rstrip() for row in np.atleast_2d(array)]
            return "text", lines[0] if len(lines) == 1 else lines
        if matlab_class == "cell" and array.size**2 <= self.max_cells:
            return "cell", [self.node(self.file[entry], depth + 1) for entry in array.ravel()]
        return _numeric(array)

    def refusal(self, dataset: h5py.Dataset) -> Node | None:
        if dataset.external or dataset.is_virtual:
            return _EXTERNAL
        if math.prod(max(side, 1) for side in dataset.shape) > self.max_cells:
            return "oversized", dataset.shape[::-1]
        if dataset.dtype.itemsize > 16 or math.prod(dataset.chunks or ()) > 64 * self.max_cells:
            return "unreadable", "It is not stored as MATLAB stores a matrix."
        return None

    def sparse(self, group: h5py.Group) -> Node:
        parts = {"ir": np.zeros(0, int), "data": np.zeros(0)}  # both absent if all entries are 0
        for name in group:
            if refusal := self.refusal(group[name]) if _is_local(group, name) else _EXTERNAL:
                return refusal
            parts[name] = group[name][()].ravel()
        shape = (int(group.attrs["MATLAB_sparse"]), len(parts["jc"]) - 1)
        if math.prod(shape) > self.max_cells:
            return "oversized", shape
        columns = np.repeat(np.arange(shape[1]), np.diff(parts["jc"]).astype(np.int64))
        if not len(columns) == len(parts["ir"]) == len(parts["data"]):
            return "unreadable", "Its sparse entries are damaged."
        dense = np.zeros(shape, parts["data"].dtype)
        dense[parts["ir"], columns] = parts["data"]
        return _numeric(dense)


def _is_local(group: h5py.Group, name: str) -> bool:
    return isinstance(group.get(name, getlink=True), h5py.HardLink)


def _numeric(array: np.ndarray) -> Node:
    if array.dtype.names == ("real", "imag") and array.size:
        return "complex", [array[part].astype(float).tolist() for part in ("real", "imag")]
    if array.dtype.kind in "biuf":
        return "real", array.astype(float).tolist()
    return "unreadable", "It does not hold numbers."


def _limit_resources() -> None:
    if sys.platform != "win32":
        import resource

        signal.setitimer(signal.ITIMER_PROF, _PROCESSOR_SECONDS)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(ValueError, OSError):  # a lower limit is set, or none can be
            resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))


if __name__ == "__main__":
    source = io.BytesIO(sys.stdin.buffer.read())
    _limit_resources()
    with h5py.File(source, "r") as mat_file:
        print(json.dumps(_Walker(mat_file, *map(int, sys.argv[1:])).members(mat_file, 0)))
