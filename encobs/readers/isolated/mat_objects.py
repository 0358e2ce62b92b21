"""MATLAB's own objects in a MAT-file: models, series, tables and Simulink's output."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .frames import table_node
from .mat import Classic, Node, is_hdf5, is_self_contained

_MODELS = {"ss": ("a", "b", "c", "d", "e"), "tf": ("num", "den"), "zpk": ("z", "p", "k")}


class _Objects(Classic):
    def node(self, item: Any, depth: int) -> Node:
        if hasattr(item, "to_csv"):
            return table_node(item, self.max_cells)
        if getattr(getattr(item, "dtype", None), "kind", "") == "T":  # strings
            return "text", [str(text) for text in item.ravel()]
        if depth > self.max_depth or not isinstance(getattr(item, "properties", None), dict):
            return super().node(item, depth)
        fields, kind = _fields(item), item.classname
        try:
            if kind in _MODELS:
                return self._model(kind, fields, depth)
            if kind == "timeseries":
                return self._series(fields)
            if kind == "Simulink.SimulationOutput":
                return self.node(fields["Data"], depth + 1)
            if kind.startswith("Simulink.SimulationData."):
                return "cell", list(self._series_in(item, "", depth))
        except (AttributeError, LookupError, TypeError, ValueError):  # of another release's layout
            pass
        return "object", kind

    def _model(self, kind: str, fields: dict[str, Any], depth: int) -> Node:
        data = _fields(fields["Data"])
        found = {name: data[name] for name in (*_MODELS[kind], "Ts")}
        if kind == "zpk":
            poly = np.frompyfunc(lambda r, k: k * np.atleast_1d(np.poly(r.ravel())), 2, 1)
            found |= {"num": poly(found.pop("z"), found.pop("k")), "den": poly(found.pop("p"), 1)}
        found |= {f"{name}Delay": data["Delay"][name].item() for name in data["Delay"].dtype.names}
        found |= {name: data[name] for name in ("StateName",) if name in data}
        found |= {n: fields[n] for n in ("InputName", "OutputName", "TimeUnit") if n in fields}
        nodes = {name: self.node(value, depth + 1) for name, value in found.items()}
        for name in ("num", "den") if kind != "ss" else ():  # by output, and then by input
            nodes[name] = "cell", [self.node(row, depth + 1) for row in found[name]]
        return "ss", nodes

    def _series(self, fields: dict[str, Any], name: str = "") -> Node:
        """A row a time."""
        clock, values = _fields(fields["TimeInfo"]), fields["Data"]
        if not values.size:
            values = _fields(storage := fields["Storage"])["Data"]
            is_time_first = storage.properties["IsTimeStorageFirst"].item()
        else:
            is_time_first = fields.get("IsTimeFirst", np.array(values.ndim < 3)).item()
        values = values if is_time_first else values.T
        times = clock.get("Time", np.zeros(0))
        if not times.size:
            times = clock["Start"].item() + clock["Increment"].item() * np.arange(len(values))
        if times.size != len(values):
            raise ValueError("the times do not fit the values")
        own, unit = _text(fields.get("Name")), _text(clock["Units"])
        arrays = [self.node(array, 0) for array in (times.ravel(), values.reshape(len(values), -1))]
        return "series", [own if own not in ("", "unnamed") else name, unit, *arrays]

    def _series_in(self, item: Any, name: str, depth: int) -> Iterator[Node]:
        """Wherever a data set keeps them. One with no name takes its signal's."""
        members: Any = ()
        if getattr(item, "classname", "") == "timeseries" and hasattr(item, "properties"):
            yield self._series(_fields(item), name)
        elif isinstance(getattr(item, "properties", None), dict):
            members, name = item.properties.values(), _text(_fields(item).get("Name")) or name
        elif isinstance(item, np.ndarray) and item.dtype.hasobject:
            members = [*np.ravel(item)] if item.dtype.kind == "O" else []
            members += [item[field] for field in item.dtype.names or ()]
        for member in members if depth < self.max_depth else ():
            yield from self._series_in(member, name, depth + 1)


def _fields(item: Any) -> dict[str, Any]:
    """Releases differ in which names end with an underscore."""
    return {name.rstrip("_"): value for name, value in sorted(item.properties.items())}


def _text(value: Any) -> str:
    return "".join(map(str, value.ravel())) if isinstance(value, np.ndarray) else ""


def read(data: bytes, max_cells: int, max_depth: int) -> dict[str, Node]:
    from matio import load_from_mat

    if is_hdf5(data) and not is_self_contained(io.BytesIO(data)):
        return {}
    (path := Path("file.mat")).write_bytes(data)  # mat-io takes only a path
    variables = load_from_mat(path)
    objects = _Objects(max_cells, max_depth)
    return {name: objects.node(v, 1) for name, v in variables.items() if not name.startswith("__")}
