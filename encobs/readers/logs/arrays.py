"""A log that is kept as arrays, in a .mat or .npz file."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from encobs.common import limits
from encobs.common.errors import InputError
from encobs.readers.common.delimited import Sheet
from encobs.readers.common.names import listed
from encobs.readers.common.variables import Unreadable, Variables

_ADVICE = "Save plain arrays, as with save('log.mat', 't', 'u', 'y'), or use writetimetable."


def sheet_of_arrays(variables: Variables) -> Sheet:
    """The arrays that share the commonest length, a column a signal: y becomes y1, y2 and so on."""
    found = dict(_members(variables, ""))
    arrays = {
        name: np.atleast_2d(value.squeeze())
        for name, value in found.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf"
        if value.size > 1 and value.squeeze().ndim <= 2
    }
    weights = Counter[int]()
    for array in arrays.values():
        weights[max(array.shape)] += array.size
    if not weights:
        faults = [(name, v.reason) for name, v in found.items() if isinstance(v, Unreadable)]
        cause = f" {listed([faults[0][0]])}: {faults[0][1]}" if faults else ""
        raise InputError(f"The file holds no arrays of readings.{cause} {_ADVICE}")
    length = weights.most_common(1)[0][0]
    signals = {n: a if len(a) == length else a.T for n, a in arrays.items() if length in a.shape}
    width = sum(array.shape[1] for array in signals.values())
    if length > limits.STEPS or width > limits.LOG_COLUMNS or width * length > limits.LOG_CELLS:
        raise InputError(f"The log has {length:,} rows of {width} columns, which is too many.")
    last_names = Counter(name.rpartition(".")[2] for name in signals)
    header = []
    for name, array in signals.items():
        stem = last if last_names[last := name.rpartition(".")[2]] == 1 else name
        header += (
            [f"{stem}{j + 1}" for j in range(array.shape[1])] if array.shape[1] > 1 else [stem]
        )
    numbers = np.hstack(list(signals.values())).astype(float).tolist()
    return Sheet([header, *([repr(number) for number in row] for row in numbers)])


def _members(value: object, path: str) -> Iterator[tuple[str, object]]:
    """Simulink's structure with time keeps each signal in `signals(i).values`."""
    if isinstance(value, dict):
        label = value.get("label")
        if "values" in value and isinstance(label, str):
            yield label or path.rpartition(".")[2], value["values"]
            return
        for name, member in value.items():
            yield from _members(member, f"{path}.{name}".lstrip("."))
    elif isinstance(value, list):
        for index, member in enumerate(value, 1):
            yield from _members(member, f"{path}{index}")
    else:
        yield path, value
