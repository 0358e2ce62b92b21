"""A log that is kept as arrays, series or tables, in a binary file."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from encobs.common import limits
from encobs.common.errors import InputError, excerpt
from encobs.readers.common.delimited import Sheet
from encobs.readers.common.names import listed
from encobs.readers.common.variables import LACKS_EXTRA, Series, Unreadable, Variables
from encobs.readers.logs.times import SECONDS_PER_UNIT, SOLVER_TIME

_ADVICE = "Save plain arrays, as with save('log.mat', 't', 'u', 'y'), or use writetimetable."


def sheets_of_variables(variables: Variables) -> list[Sheet]:
    """Each table, and all series as one. Arrays count beside them only if they are a log too."""
    found = dict(_members(variables, ""))
    tables = [replace(v, title=name) for name, v in found.items() if isinstance(v, Sheet)]
    series = {name: v for name, v in found.items() if isinstance(v, Series)}
    arrays = _of_one_length(found)
    clock = next((name for name in arrays if name.rpartition(".")[2] == SOLVER_TIME), None)
    if series and clock:
        times = arrays.pop(clock)[:, 0]
        series |= {name: Series("", "s", times, values) for name, values in arrays.items()}
    elif not (tables or series) or _is_a_log(arrays):
        return [sheet_of_arrays(variables)]
    return [*tables, _sheet_of_series(series)] if series else tables


def _is_a_log(arrays: dict[str, np.ndarray]) -> bool:
    return len(arrays) > 1 and all(len(array) > limits.MATRIX_SIDE for array in arrays.values())


def sheet_of_arrays(variables: Variables) -> Sheet:
    """The arrays that share the commonest length, a column a signal: y becomes y1, y2 and so on."""
    found = dict(_members(variables, ""))
    arrays = _of_one_length(found)
    faults = [(name, v) for name, v in found.items() if isinstance(v, Unreadable)]
    for _, fault in faults:
        if fault.object_class == LACKS_EXTRA and not _is_a_log(arrays):
            raise InputError(f"{fault.reason} {_ADVICE.replace('Save', 'Or save')}")
    if not arrays:
        cause = f" {listed([faults[0][0]])}: {faults[0][1].reason}" if faults else ""
        raise InputError(f"The file holds no arrays of readings.{cause} {_ADVICE}")
    _check_size(len(next(iter(arrays.values()))), sum(a.shape[1] for a in arrays.values()))
    return _sheet(arrays)


def _of_one_length(found: Variables) -> dict[str, np.ndarray]:
    arrays = {
        name: np.atleast_2d(value.squeeze())
        for name, value in found.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf"
        if value.size > 1 and value.squeeze().ndim <= 2
    }
    weights = Counter[int]()
    for array in arrays.values():
        weights[max(array.shape)] += array.size
    length = weights.most_common(1)[0][0] if weights else 0
    return {n: a if len(a) == length else a.T for n, a in arrays.items() if length in a.shape}


def _check_size(length: int, width: int) -> None:
    if length > limits.STEPS or width > limits.LOG_COLUMNS or width * length > limits.LOG_CELLS:
        raise InputError(f"The log has {length:,} rows of {width} columns, which is too many.")


def _sheet(signals: dict[str, np.ndarray]) -> Sheet:
    last_names = Counter(name.rpartition(".")[2] for name in signals)
    header = []
    for name, array in signals.items():
        stem = last if last_names[last := name.rpartition(".")[2]] == 1 else name
        header += (
            [f"{stem}{j + 1}" for j in range(array.shape[1])] if array.shape[1] > 1 else [stem]
        )
    numbers = np.hstack(list(signals.values())).astype(float).tolist()
    return Sheet([header, *([repr(number) for number in row] for row in numbers)])


def _sheet_of_series(series: dict[str, Series]) -> Sheet:
    """A row for each time that any of them has."""
    seconds = {}
    for path, one in series.items():
        if one.time_unit not in SECONDS_PER_UNIT or np.iscomplexobj(one.values):
            raise InputError(f"The series {excerpt(path)} needs real values, and times in seconds.")
        seconds[path] = np.round(one.times * SECONDS_PER_UNIT[one.time_unit], 10)
    times = np.unique(np.concatenate(list(seconds.values())))
    _check_size(len(times), 1 + sum(one.values.shape[1] for one in series.values()))
    names, signals = Counter(one.name for one in series.values()), {}
    for path, one in series.items():
        name = one.name.replace(".", " ") if one.name and names[one.name] == 1 else path
        signals[name] = np.full((len(times), one.values.shape[1]), np.nan)
        signals[name][np.searchsorted(times, seconds[path])] = one.values
    return replace(_sheet({f"{SOLVER_TIME} (s)": times[:, None]} | signals), title="timeseries")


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
