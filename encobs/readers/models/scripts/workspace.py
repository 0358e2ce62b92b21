"""A script's variables, and for each that is not known, the line at fault."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from encobs.common.errors import InputError, excerpt
from encobs.readers.common.variables import Unreadable, Variables
from encobs.readers.models.scripts import systems
from encobs.readers.models.scripts.properties import Spoils, is_label, is_model, with_properties
from encobs.readers.models.scripts.systems import System, Transfer
from encobs.readers.models.scripts.terms import Unworkable, named, spend

Path = Sequence[str]  # a name, and any fields within it
# What NumPy and Python raise for a wrong shape, type or count of arguments in the script.
_MISUSE = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)
IN_A_BLOCK = "loops and branches are not followed"
_MAKES_A_MODEL = re.compile(
    r"= ?[\w.]{0,30}\b(?:d?ss|tf|zpk|filt|StateSpace|TransferFunction) ?\(|\bs\^"
)
_COST_OF_STATEMENT = 30
_MOST_EARLIER = 50


class Blocked(Unworkable):
    """The statement needs a value that an earlier line left unknown."""


class Workspace:
    def __init__(self) -> None:
        self.values: Variables = {}
        self.lines: dict[str, list[int]] = {}  # where each name was assigned
        self.earlier: dict[str, Variables] = {}  # models that were overwritten, by name@line
        self.samplings: list[tuple[System, System]] = []  # each model, and what c2d made of it
        self.functions: dict[str, Workspace] = {}  # the variables of those that make a model
        self.unknown_models: dict[str, Unreadable] = {}  # by `ss` or `tf`, of unknown arguments
        self.spoilt: list[Unreadable] = []  # the changes to a model that were not followed
        self.made: list[System] = []  # whatever became of their names
        self.defined: dict[str, Callable[..., Any]] = {}  # a MATLAB file's own functions
        self.cases: list[str] = []  # of each `switch` on a value that is not known
        self.loads: list[int] = []  # lines that may set any variable
        self.line, self.source = 0, ""
        self._read: set[str] = set()
        self._replaced: tuple[str, Variables] | None = None

    def for_a_call(self) -> "Workspace":
        """With variables of its own."""
        local = Workspace()
        for shared in ("samplings", "spoilt", "defined", "cases", "loads"):
            setattr(local, shared, getattr(self, shared))
        return local

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def place_of(self, label: str) -> tuple[int, int]:
        """Sorts values by when they were made. An overwritten one goes by name@line."""
        name, _, line = label.partition("@")
        if line or name not in self.values:
            return int(line or 0), -1
        return self.lines.get(name, [0])[-1], list(self.values).index(name)

    def get(self, name: str) -> Any:
        if name not in self.values:
            raise Unworkable(f"{excerpt(name)} has no value there")
        self._read.add(name)
        return known(self.values[name])

    @contextmanager
    def statement(self, line: int, source: str, targets: Iterable[Path]) -> Iterator[None]:
        """If the statement cannot be worked out, its targets become unknown."""
        self.line, self.source, self._read = line, source, set()
        spend(_COST_OF_STATEMENT)
        try:
            with np.errstate(all="ignore"):
                yield
        except InputError:
            raise
        except Blocked as blocked:
            self._mark(targets, blocked.args[0])
        except Spoils as error:
            self.spoilt.append(self._unknown(str(error)))
            self._mark(targets, self.spoilt[-1])
        except Unworkable as error:
            self._mark(targets, self._unknown(str(error)))
        except _MISUSE:
            self._mark(targets, self._unknown("its sizes or arguments do not fit"))

    def _unknown(self, why: str) -> Unreadable:
        source = excerpt(" ".join(self.source[:200].split()), 60)
        return Unreadable(f"It depends on line {self.line}, {source}: {why.rstrip('.')}.")

    def _mark(self, targets: Iterable[Path], unknown: Unreadable) -> None:
        for path in targets:
            is_struct = len(path) > 1 and isinstance(self.values.get(path[0], {}), dict)
            if (was_model := is_model(self.values.get(path[0]))) and len(path) > 1:
                if is_label(path[1]):
                    continue
                is_struct = False
                self.spoilt.append(unknown)
            if was_model or self._makes_a_model():
                self.unknown_models[path[0]] = unknown
            self.store(path if is_struct else path[:1], unknown)

    def _makes_a_model(self) -> bool:
        """By a constructor, or from the variable s."""
        used = map(self.values.get, re.findall(r"\w+", self.source[:1000].partition("=")[2]))
        is_of_s = any(isinstance(v, Transfer) and len(v.denominator) == 1 for v in used)
        return is_of_s or bool(_MAKES_A_MODEL.search(self.source))

    def assign(self, path: Path, value: Any) -> None:
        """A plain number becomes a named constant."""
        if isinstance(value, float) and math.isfinite(value):
            value = named("_".join(path), value, self.line)
        if len(path) == 1 and not isinstance(value, Unreadable):
            self._keep_replaced(path[0])
        self.store(path, value)

    def store(self, path: Path, value: Any) -> None:
        name, *fields = path
        self.values[name] = stored = _with_field(self.values.get(name), fields, value)
        if isinstance(stored, System) and len(self.made) < _MOST_EARLIER:
            self.made.append(stored)
        if not fields:
            self.lines.setdefault(name, []).append(self.line)

    def _keep_replaced(self, name: str) -> None:
        """A script that writes A and then B or C afresh has gone on to another model."""
        old = self.values.get(name)
        if name == "A" and self._read >= {"A", "B", "K"}:  # the loop is closed in place
            self._keep(f"A@{self.lines['A'][-1]}", self._matrices())
        if name in self._read or not isinstance(old, System | np.ndarray | list):
            return
        label = f"{name}@{self.lines[name][-1]}"
        if isinstance(old, System):
            self._keep(label, old)
        elif name == "A":
            self._replaced = label, self._matrices()
        elif name in ("B", "C") and self._replaced and name in self._replaced[1]:
            self._keep(*self._replaced)

    def _matrices(self) -> Variables:
        return {name: self.values[name] for name in "ABCD" if name in self.values}

    def _keep(self, label: str, model: Variables) -> None:
        if len(self.earlier) < _MOST_EARLIER:
            self.earlier[label] = model

    def clear(self, names: Sequence[str] | None = None) -> None:
        if names is None and "A" in self:
            self._keep(f"A@{self.lines['A'][-1]}", self._matrices())
        for name in list(self.values) if names is None else names:
            self.values.pop(name, None)
            self.lines.pop(name, None)

    def sample(self, model: Any, period: Any, method: str = "zoh") -> System:
        if method.lower() != "zoh":
            raise Unworkable("only sampling by zero-order hold is followed")
        system = systems.realised(model)
        self.samplings.append((system, systems.sampled(system, period)))
        return self.samplings[-1][1]


def known(value: Any) -> Any:
    if isinstance(value, Unreadable):
        raise Blocked(value)
    return value


def field_key(struct: Any, field: str) -> str:
    """A model's matrices answer to either case."""
    if isinstance(struct, System) and field in "abcd":
        return field.upper()
    return "Ts" if isinstance(struct, System) and field in ("dt", "ts") else field


def _with_field(struct: Any, fields: Path, value: Any) -> Any:
    if not fields:
        return value
    if isinstance(struct, Unreadable):
        return struct
    if is_model(struct) and not isinstance(value, Unreadable):
        return with_properties(struct, {".".join(fields): value})
    old = struct if isinstance(struct, dict) else {}
    spend(len(old))
    key = field_key(old, fields[0])
    return type(old)(old | {key: _with_field(old.get(key), fields[1:], value)})
