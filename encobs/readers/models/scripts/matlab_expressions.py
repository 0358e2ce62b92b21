"""MATLAB's expressions, worked out as they are parsed."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from encobs.common.errors import excerpt
from encobs.common.limits import NESTING
from encobs.readers.models.scripts import matlab_functions as matlab
from encobs.readers.models.scripts.algebra import matrix
from encobs.readers.models.scripts.matlab_functions import ALL, Cell, operate, settled
from encobs.readers.models.scripts.terms import FUNCTIONS, Unworkable, apply, spend
from encobs.readers.models.scripts.workspace import Workspace, field_key, known

# A quote straight after a value is a transpose.
STRING = r"""(?<![\w\])}'."])'(?:[^'\n]|''){0,500}'|"[^"\n]{0,500}\""""
_TOKEN = re.compile(
    r"(?P<space>(?:[ \t\xa0]|\.\.\..*\n)*+)"
    r"(?:(?P<number>(?:[0-9]+(?:\.(?![*/\\^']|\.\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?)"
    rf"|(?P<name>[^\W\d]\w*)|(?P<text>{STRING})|(?P<mark>\.[*/\\^']|\*\*|.|\n)|(?P<stop>\Z))"
)
_ELEMENTARY = {name: partial(apply, name) for name in FUNCTIONS}
_COST_OF_TOKEN = 4


class _Token(NamedTuple):
    kind: str
    text: str
    is_spaced: bool  # from the one before


class Parser:
    def __init__(self, source: str, workspace: Workspace, scalars_only: bool = False) -> None:
        self._workspace = workspace
        self._functions = _ELEMENTARY if scalars_only else matlab.functions(workspace)
        self._tokens = [
            _Token(kind := match.lastgroup or "", match[kind], bool(match["space"]))
            for match in _TOKEN.finditer(source)
        ]
        spend(_COST_OF_TOKEN * len(self._tokens))
        self._at = 0
        self._open = [""]  # the brackets that the parser is within
        self._ends: list[Callable[[], float]] = []  # what `end` means in the present index

    def results(self) -> tuple[Any, ...]:
        """Of the whole source: one value, or a function's several."""
        value = self._expression()
        if self._next.kind != "stop":
            raise self._unexpected()
        return tuple(map(settled, value)) if isinstance(value, tuple) else (value,)

    def indices(self, target: Any) -> list[Any]:
        """The source is `(…)`, an index into this target."""
        self._take("(")
        found = self._arguments(target)
        if self._next.kind != "stop":
            raise self._unexpected()
        return found

    @property
    def _next(self) -> _Token:
        return self._tokens[self._at]

    @property
    def _starts_entry(self) -> bool:
        """Within [ ], a space parts the entries."""
        return self._open[-1] in ("[", "{") and self._next.is_spaced

    def _take(self, *marks: str) -> str:
        if self._next.kind != "mark" or self._next.text not in marks:
            return ""
        self._at += 1
        return self._tokens[self._at - 1].text

    def _unexpected(self) -> Unworkable:
        text = self._next.text.strip()
        return Unworkable(f"{excerpt(text)} is not understood there" if text else "it ends early")

    @contextmanager
    def _within(self, bracket: str) -> Iterator[None]:
        if len(self._open) > NESTING:
            raise Unworkable("it is nested too deeply")
        self._open.append(bracket)
        yield
        self._open.pop()

    def _expression(self) -> Any:
        parts = [self._sum()]
        while len(parts) < 3 and self._take(":"):
            parts.append(self._sum())
        if len(parts) == 1:
            return parts[0]
        return settled(matlab.colon(parts[0], parts[1] if parts[2:] else 1.0, parts[-1]))

    def _sum(self) -> Any:
        value = self._product()
        while self._next.kind == "mark" and self._next.text in ("+", "-"):
            if self._starts_entry and not self._tokens[self._at + 1].is_spaced:
                break
            value = settled(operate(self._take("+", "-"), value, self._product()))
        return value

    def _product(self) -> Any:
        value = self._signed(self._power)
        while symbol := self._take("*", "/", "\\", ".*", "./", ".\\"):
            value = settled(operate(symbol, value, self._signed(self._power)))
        return value

    def _signed(self, operand: Callable[[], Any]) -> Any:
        is_negative = False
        while sign := self._take("+", "-"):
            is_negative ^= sign == "-"
        return operate("*", -1.0, operand()) if is_negative else operand()

    def _power(self) -> Any:
        value = self._primary()
        while symbol := self._take("^", ".^", "**", "'", ".'"):
            if symbol.endswith("'"):
                value = settled(matrix(value).T)
            else:
                value = settled(
                    operate(symbol.replace("**", "^"), value, self._signed(self._primary))
                )
        return value

    def _primary(self) -> Any:
        token = self._next
        if token.kind in ("number", "text", "name"):
            self._at += 1
            if token.kind == "number":
                return float(token.text.lower().replace("d", "e"))
            return token.text[1:-1] if token.kind == "text" else self._named(token.text)
        if not (bracket := self._take("(", "[", "{")):
            raise self._unexpected()
        with self._within(bracket):
            if bracket == "{":
                return Cell(self._rows("}"))
            if bracket == "[":
                return settled(matlab.concatenate(self._rows("]")))
            value = self._expression()
        if not self._take(")"):
            raise self._unexpected()
        return value

    def _rows(self, closing: str) -> list[list[Any]]:
        rows: list[list[Any]] = [[]]
        while not self._take(closing):
            if self._take(";", "\n"):
                rows.append([])
            elif not self._take(","):
                rows[-1].append(self._expression())
                if not self._next.is_spaced and self._next.text not in (",", ";", "\n", closing):
                    raise self._unexpected()
        return [row for row in rows if row]

    def _named(self, name: str) -> Any:
        if name == "end" and self._ends:
            return self._ends[-1]()
        if name in self._workspace:
            return self._selected(self._workspace.get(name))
        if name in self._functions:
            value = self._functions[name](*(self._arguments(None) if self._take("(") else ()))
            return settled(value)
        if name == "pi":
            return math.pi
        if self._next.text == "(":
            raise Unworkable(f"the function {excerpt(name)} is not one that is worked out")
        return self._workspace.get(name)

    def _selected(self, value: Any) -> Any:
        while not self._starts_entry and (mark := self._take("(", ".")):
            if mark == "(":
                value = matlab.indexed(value, self._arguments(value))
            elif isinstance(value, dict) and (key := field_key(value, self._next.text)) in value:
                value, self._at = known(value[key]), self._at + 1
            else:
                raise Unworkable(f"the field {excerpt(self._next.text)} has no value there")
        return settled(value)

    def _arguments(self, target: Any) -> list[Any]:
        """Of a function, or else the indices into a target."""
        found: list[Any] = []
        start = self._at

        def end() -> float:
            entries = matrix(target)
            return float(entries.shape[len(found)] if self._has_comma(start) else entries.size)

        self._ends += [end] * (target is not None)
        with self._within("("):
            while not self._take(")"):
                if found and not self._take(","):
                    raise self._unexpected()
                found.append(ALL if self._take(":") else self._expression())
        if target is not None:
            self._ends.pop()
        return found

    def _has_comma(self, start: int) -> bool:
        """Whether the index that starts at this token has more than one part."""
        depth = 0
        for at in range(start, len(self._tokens)):
            spend(1)
            text = self._tokens[at].text
            depth += (text in ("(", "[", "{")) - (text in (")", "]", "}"))
            if depth < 0 or (depth == 0 and text == ","):
                return text == ","
        return False
