"""Finding the plant's variables among all that a file holds."""

import math
import re

import numpy as np

from encobs.common import limits
from encobs.common.errors import InputError, excerpt, naming
from encobs.readers.common.cells import Block
from encobs.readers.common.names import clean_name, listed, name_key
from encobs.readers.common.variables import (
    EXPORT_ADVICE,
    LACKS_EXTRA,
    Unreadable,
    Variables,
    to_array,
)
from encobs.readers.models.model import Choice
from encobs.readers.models.scripts.terms import Term

_ALIASES = {
    "x_ini": ("xini", "x0", "xinit"),
    "Ts": ("ts", "dt", "tsam", "sampletime", "samplingtime"),
    "state_names": ("statenames", "statename", "stname", "states"),
    "input_names": ("inputnames", "inputname", "inname", "inputs"),
    "sensor_names": ("sensornames", "outputnames", "outputname", "outname", "sensors", "outputs"),
}
_ALTERNATIVE = re.compile(r"[ABCabc](?:[dc]|\d+|_\w+)|[ABC][a-z]{2,9}")


class Scope:
    """Looks variables up in any letter case, and keeps notes on what it found."""

    def __init__(self, variables: Variables, notes: list[str]) -> None:
        self.variables = dict(variables)
        self.notes = notes
        self.used: set[str] = set()
        self._spellings: dict[str, list[str]] = {}
        for name in variables:
            self._spellings.setdefault(name_key(name), []).append(name)

    def inherit(self, outer: Variables) -> None:
        """Take the settings that stand beside a struct, unless it has its own."""
        around = Scope(outer, [])
        for field in ("D", "K", "x_ini", "Ts", "time", "name"):
            if self.find(field) is None and (name := around.find(field)):
                self.variables[name] = outer[name]
                self._spellings[name_key(name)] = [name]

    def find(self, field: str) -> str | None:
        if field in self.variables:
            return field
        for key in _ALIASES.get(field, (name_key(field),)):
            names = self._spellings.get(key, [])
            if len(names) > 1:
                raise InputError(f"It could be any of {listed(names)}. Keep one.", field)
            if names:
                return names[0]
        return None

    def get(self, field: str) -> object:
        name = self.find(field)
        return None if name is None else self.variables[name]

    def is_stray(self, field: str) -> bool:
        """Whether the match is a lower-case letter beside an upper-case A."""
        return self.find(field) == field.lower() and len(field) == 1 and self.find("A") == "A"

    def array(self, field: str) -> np.ndarray | None:
        name = self.find(field)
        if name is None or self.variables[name] is None:
            return None
        self.used.add(name)
        value = self.variables[name]
        with naming(field):
            array = to_array(value)
        if isinstance(value, Block) and value.skipped:
            self.notes.append(f"Text above {field} was skipped: {listed(list(value.skipped))}.")
        return array if array.size else None

    def terms(self, field: str, shape: tuple[int, ...]) -> np.ndarray | None:
        """The entries as a script made them, which may follow its constants."""
        value = self.get(field)
        entries = np.array(value if isinstance(value, Term | list | np.ndarray) else (), object)
        return entries.reshape(shape) if entries.size == math.prod(shape) else None

    def labels(self, field: str, of_rows: bool = True) -> tuple[str, ...]:
        block = self.get(field)
        if not isinstance(block, Block):
            return ()
        return block.row_labels if of_rows else block.column_labels

    def names(
        self, field: str, count: int | None, labels: tuple[str, ...]
    ) -> tuple[str, ...] | None:
        given = self.get(field)
        value = given if isinstance(given, str | list) else labels
        items = [value] if isinstance(value, str) else value
        if not isinstance(items, list | tuple) or not all(isinstance(i, str) for i in items):
            return None
        names = tuple(clean_name(item) for item in items[: limits.SENSORS + 1])
        if not any(names):
            return None
        if len(names) != count or len(set(names)) != count or not all(names):
            kind = field.removesuffix("_names")
            self.notes.append(f"The {kind} names were not used: each {kind} needs one of its own.")
            return None
        return names

    def note_alternatives(self) -> None:
        others = [
            name
            for name, value in self.variables.items()
            if name not in self.used
            and isinstance(value, np.ndarray | list | Block)
            and (isinstance(value, Block) or _ALTERNATIVE.fullmatch(name) or name in ("C", "c"))
        ]
        if others:
            self.notes.append(f"Also in the file, but not used: {listed(others)}.")


def _holds_plant(variables: Variables, A: str) -> bool:
    keys = {name.lower() for name in variables}
    return A.lower() in keys or (A == "A" and (keys >= {"num", "den"} or "numerator" in keys))


def locate_plant(variables: Variables, choice: Choice) -> tuple[str, Variables]:
    """The path and the fields of the struct that is chosen, or else of the outermost with an A."""
    level, objects = [("", variables)], []
    while level:
        found = [(path, scope) for path, scope in level if _holds_plant(scope, choice.A)]
        found = [entry for entry in found if choice.model in ("", entry[0])]
        if len(found) > 1:
            several = listed([path for path, _ in found])
            raise InputError(f"The file holds several plants: {several}. Choose one.", "choose")
        if found:
            return found[0]
        members = [(f"{path}.{name}".lstrip("."), v) for path, s in level for name, v in s.items()]
        objects += [
            (path, v) for path, v in members if isinstance(v, Unreadable) and v.object_class
        ]
        level = [(path[-limits.NAME_CHARACTERS :], v) for path, v in members if isinstance(v, dict)]
    for path, value in objects:
        if value.object_class == LACKS_EXTRA:
            raise InputError(f"{value.reason} {EXPORT_ADVICE.replace('Export', 'Or export')}")
        if value.object_class in ("ss", "tf", "zpk", "idss", "idtf", "uss", "genss"):
            raise InputError(
                f"The file holds the {value.object_class} object {excerpt(path)} and no matrices "
                f"A, B, C. {EXPORT_ADVICE}"
            )
    holds = f"holds {listed(_matrices_first(variables), 12)}" if variables else "holds no variables"
    if choice.model:
        raise InputError(f"There is no model {excerpt(choice.model)}; the file {holds}.", "choose")
    name = "A" if choice.A == "A" else excerpt(choice.A)
    raise InputError(
        f"There is no matrix named {name}; the file {holds}. Choose the one to take as A.",
        "choose-A",
    )


def _matrices_first(variables: Variables) -> list[str]:
    return sorted(variables, key=lambda name: not isinstance(variables[name], np.ndarray | list))
