"""MAT-files, but for MATLAB's own objects."""

import base64
import contextlib
import io
import math
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import h5py

_PLAIN_CLASSES = {"", "double", "single", "logical", "char", "cell", "struct", "canonical empty"}
_EXTERNAL = ("unreadable", "It refers to data stored elsewhere, which is never opened.")

Node = tuple[str, object]


class _Hdf5:
    """Version 7.3."""

    def __init__(self, file: "h5py.File", max_cells: int, max_depth: int) -> None:
        self.file = file
        self.max_cells = max_cells
        self.max_depth = max_depth

    def members(self, group: "h5py.Group", depth: int) -> dict[str, Node]:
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
        if not hasattr(item, "dtype"):
            if "MATLAB_sparse" in item.attrs:
                return self.sparse(item)
            return "struct", self.members(item, depth)
        if item.attrs.get("MATLAB_empty"):
            return ("text", "") if matlab_class == "char" else _numeric(np.zeros((0, 0)))
        if refusal := self.refusal(item):
            return refusal
        array = np.asarray(item[()]).T  # MATLAB stores by columns
        if matlab_class == "char":
            lines = ["".join(map(chr, row)).rstrip() for row in np.atleast_2d(array)]
            return "text", lines[0] if len(lines) == 1 else lines
        if matlab_class == "cell" and array.size**2 <= self.max_cells:
            return "cell", [self.node(self.file[entry], depth + 1) for entry in array.ravel()]
        return _numeric(array)

    def refusal(self, dataset: "h5py.Dataset") -> Node | None:
        if dataset.external or dataset.is_virtual:
            return _EXTERNAL
        if math.prod(max(side, 1) for side in dataset.shape) > self.max_cells:
            return "oversized", dataset.shape[::-1]
        if dataset.dtype.itemsize > 16 or math.prod(dataset.chunks or ()) > 64 * self.max_cells:
            return "unreadable", "It is not stored as MATLAB stores a matrix."
        return None

    def sparse(self, group: "h5py.Group") -> Node:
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


def is_self_contained(source: io.BytesIO) -> bool:
    import h5py

    def leads_out(name: str, link: object) -> bool | None:
        is_hard = isinstance(link, h5py.HardLink)
        if is_hard and not isinstance(item := file[name], h5py.Dataset):
            return None
        return not is_hard or bool(item.external or item.is_virtual) or None

    with h5py.File(source, "r") as file:
        return not file.visititems_links(leads_out)


def _is_local(group: "h5py.Group", name: str) -> bool:
    return type(group.get(name, getlink=True)).__name__ == "HardLink"


class Classic:
    """Versions 4 to 7, as `loadmat` gives them."""

    def __init__(self, max_cells: int, max_depth: int) -> None:
        self.max_cells = max_cells
        self.max_depth = max_depth

    def variables(self, source: io.BytesIO) -> dict[str, Node]:
        """One at a time, so that a variable that SciPy cannot read spoils no other."""
        from scipy.io import matlab

        is_v4 = matlab.matfile_version(source)[0] == 0
        parts = [("", source)] if is_v4 else matlab.varmats_from_mat(source)
        found: dict[str, Node] = {}
        for name, part in parts:
            try:
                found |= self._loaded(name, part) if name or is_v4 else {}
            except Exception:  # SciPy raises errors of many types on damaged input
                found[name] = "unreadable", "It is damaged, or of a kind that is not read."
        return found

    def _loaded(self, name: str, part: io.BytesIO) -> dict[str, Node]:
        from scipy.io import loadmat, whosmat

        with contextlib.suppress(TypeError):  # an opaque object has no shape
            if name and math.prod(shape := whosmat(part)[0][1]) > self.max_cells:
                return {name: ("oversized", shape)}
        values = {k: v for k, v in loadmat(part).items() if not k.startswith("__")}
        return {
            value["s0"].flat[0].decode("latin-1") if key == "None" else key: self.node(value, 1)
            for key, value in values.items()
        }

    def node(self, item: Any, depth: int) -> Node:
        if depth > self.max_depth or not hasattr(item, "shape"):
            return "unreadable", "It is not a matrix, or is nested too deeply."
        if math.prod(max(side, 1) for side in item.shape) > self.max_cells:
            return "oversized", item.shape
        if hasattr(item, "toarray"):
            return _numeric(item.toarray())
        fields, object_class = item.dtype.names or (), getattr(item, "classname", None)
        if type(item).__name__ == "MatlabOpaque":
            name = item["s2" if "s2" in fields else "_Class"].flat[0]
            return "object", name.decode("latin-1") if isinstance(name, bytes) else str(name)
        if object_class and not (object_class == "lti" or {"a", "b", "c"} <= set(fields)):
            return "object", object_class
        if item.dtype.kind == "U":
            lines = [line.rstrip() for line in item.ravel().tolist()]
            return "text", lines if len(lines) > 1 else "".join(lines)
        if fields:
            structs = [
                {name: self.node(one[name], depth + 1) for name in fields} for one in item.flat
            ]
            nodes = [("ss" if object_class else "struct", struct) for struct in structs]
            return nodes[0] if len(nodes) == 1 else ("cell", nodes)
        if item.dtype.kind == "O":
            return "cell", [self.node(entry, depth + 1) for entry in item.ravel("F")]
        return _numeric(item)


def _numeric(array: np.ndarray) -> Node:
    if array.dtype.names == ("real", "imag"):
        array = array["real"] + 1j * array["imag"]
    if array.dtype.kind not in "biufc":
        return "unreadable", "It does not hold numbers."
    kind = "complex128" if array.dtype.kind == "c" else "float64"
    return kind, [array.shape, base64.b64encode(array.astype(kind).tobytes()).decode()]


def is_hdf5(data: bytes) -> bool:
    return data[512:516] == b"\x89HDF"


def read(data: bytes, max_cells: int, max_depth: int) -> dict[str, Node]:
    if not is_hdf5(data):
        return Classic(max_cells, max_depth).variables(io.BytesIO(data))
    import h5py

    with h5py.File(io.BytesIO(data), "r") as file:
        return _Hdf5(file, max_cells, max_depth).members(file, 0)
