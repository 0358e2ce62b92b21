"""Which column of a log is which signal."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from encobs.common.errors import InputError, excerpt
from encobs.readers.common.names import listed
from encobs.readers.logs.dates import is_timestamp
from encobs.readers.logs.table import Table
from encobs.readers.logs.times import SECONDS_PER_UNIT

_UNIT_SUFFIX = re.compile(r"[(\[][^()\[\]]*[)\]]$")
_TIME_NAMES: tuple[str, ...] = (
    "time",
    "timestamp",
    "datetime",
    "elapsed",
    "elapsedtime",
    "zeit",
    "temps",
    "t",
)
_TIME_NAMES += ("tout", "field.header.stamp", "rosbagtimestamp", "date")


@dataclass(frozen=True)
class ColumnMap:
    """Columns by name, in any letter case, or by number from 1."""

    time: str | None
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    by_position: bool = False  # a guess that no name supports

    def names_in(self, table: Table) -> list[str]:
        """The table's own names of the inputs and the outputs, with any unit from a second row."""
        indices = [column_index(table, name) for name in (*self.inputs, *self.outputs)]
        units = [table.units[index].strip("()[] ") for index in indices]
        return [
            table.columns[index] + (f" ({unit})" if unit else "")
            for index, unit in zip(indices, units, strict=True)
        ]


def guess_columns(
    table: Table, input_names: Sequence[str], sensor_names: Sequence[str]
) -> ColumnMap:
    """Map columns by the plant's names, else as u1, …, y1, …, else by position."""
    m, p = len(input_names), len(sensor_names)
    inputs, outputs = _by_names(table, input_names, "u"), _by_names(table, sensor_names, "y")
    by_position = False
    if inputs is not None and outputs is not None and len({*inputs, *outputs}) == m + p:
        time = find_time_column(table, taken=inputs + outputs)
    elif len(table.columns) == 1 + m + p and _fits_positions(table, input_names, sensor_names):
        time, inputs, outputs = 0, list(range(1, 1 + m)), list(range(1 + m, 1 + m + p))
        by_position = True
    else:
        raise InputError(
            f"Cannot tell which columns are the time, the inputs ({m}) and the outputs ({p}). "
            f"The log has {_all_columns(table)}. Choose them, or name them time, u1, …, y1, …."
        )
    return ColumnMap(
        None if time is None else table.columns[time],
        tuple(table.columns[j] for j in inputs),
        tuple(table.columns[j] for j in outputs),
        by_position,
    )


def column_index(table: Table, reference: str) -> int:
    """Find a column by its name or, failing that, its number."""
    name = str(reference).strip()
    if name in table.columns:
        return table.columns.index(name)
    if re.fullmatch("[0-9]{1,6}", name) and 1 <= int(name) <= len(table.columns):
        return int(name) - 1
    matches = _matches(table, name)
    if len(matches) > 1:
        raise InputError(
            f"{excerpt(name)} fits columns {matches[0] + 1} and {matches[1] + 1}. Give its number."
        )
    if not matches:
        raise InputError(f"There is no column {excerpt(name)}. The log has {_all_columns(table)}.")
    return matches[0]


def time_column(table: Table) -> str | None:
    index = find_time_column(table)
    return None if index is None else table.columns[index]


def find_time_column(table: Table, taken: Sequence[int] = ()) -> int | None:
    free = [j for j in range(len(table.columns)) if j not in taken]
    for name in _TIME_NAMES:
        spellings = {name} | {
            name + link + unit for unit in SECONDS_PER_UNIT for link in ("", "in")
        }
        # Beside a lower-case t, T is a temperature.
        for j in sorted(free, key=lambda j: table.headings[j].startswith("T")):
            if _key(_UNIT_SUFFIX.sub("", table.headings[j])) in spellings:
                return j
    first = table.cells[0]
    return next((j for j in free if j < len(first) and is_timestamp(first[j])), None)


def _all_columns(table: Table) -> str:
    return listed(list(table.columns), most=40)


def _key(name: str) -> str:
    return re.sub(r"[\s_()\[\]/%]", "", name).casefold()


def _matches(table: Table, name: str) -> list[int]:
    """The columns of this name, by the strictest comparison that finds any."""
    headings = [
        heading or name for heading, name in zip(table.headings, table.columns, strict=True)
    ]
    spellings = (
        str.strip,
        str.casefold,
        _key,
        lambda text: _key(_UNIT_SUFFIX.sub("", text) if text != name else text),
        lambda text: _key(text.removeprefix("field.")),  # ROS
    )
    for spell in spellings:
        wanted = spell(name)
        if found := [j for j, heading in enumerate(headings) if spell(heading) == wanted]:
            return found
    return []


def _schemes(table: Table, names: Sequence[str], letter: str) -> list[Sequence[str]]:
    from_zero = _matches(table, f"{letter}0") and not _matches(table, f"{letter}{len(names)}")
    numbered = [f"{letter}{i + (not from_zero)}" for i in range(len(names))]
    return [names, numbered, *([[letter]] if len(names) == 1 else [])]


def _by_names(table: Table, names: Sequence[str], letter: str) -> list[int] | None:
    for scheme in _schemes(table, names, letter):
        matches = [_matches(table, name) for name in scheme]
        if all(len(found) == 1 for found in matches):
            return [found[0] for found in matches]
    return None


def _fits_positions(table: Table, input_names: Sequence[str], sensor_names: Sequence[str]) -> bool:
    """Whether no heading contradicts the order time, inputs, outputs."""
    if find_time_column(table) not in (None, 0):
        return False
    for names, letter, first in ((input_names, "u", 1), (sensor_names, "y", 1 + len(input_names))):
        for scheme in _schemes(table, names, letter):
            if any(_matches(table, name) not in ([], [first + i]) for i, name in enumerate(scheme)):
                return False
    return True
