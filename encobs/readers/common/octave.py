"""Octave's text format, which `save` writes by default."""

import math
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from encobs.common.errors import InputError, excerpt
from encobs.common.limits import MATRIX_CELLS, NESTING
from encobs.readers.common.budget import Budget
from encobs.readers.common.variables import (
    Unreadable,
    Variables,
    oversized,
    state_space_fields,
    unreadable_object,
)

_HEADING = re.compile(r"^[#%] name: (.*)\n[#%] type: (.*)\n?", re.MULTILINE)
_ATTRIBUTE = re.compile(r"[#%] (\w+): (.*)\n?")

Entry = tuple[str, str, str]  # name, type, and the text up to the next heading


def is_octave_text(text: str) -> bool:
    return bool(_HEADING.search(text[:2000]))


def read_octave(text: str, most_cells: int = MATRIX_CELLS) -> Variables:
    entries, budget = _entries(text), Budget(most_cells)
    try:
        return {entry[0]: _read(entry, entries, budget, 0) for entry in entries}
    except InputError:
        raise
    except (ValueError, LookupError):
        raise InputError("The Octave file is damaged or incomplete. Save it again.") from None


def _entries(text: str) -> Iterator[Entry]:
    heading = _HEADING.search(text)
    while heading:
        following = _HEADING.search(text, heading.end())
        body = text[heading.end() : following.start() if following else len(text)]
        yield heading[1].strip(), heading[2].strip().removeprefix("global "), body
        heading = following


def _read(entry: Entry, entries: Iterator[Entry], budget: Budget, depth: int) -> object:
    """Read one entry, taking the members of a container from the entries after it."""
    budget.spend()
    if depth > NESTING:
        raise InputError(f"The Octave file is nested more than {NESTING} levels deep.")
    _, kind, body = entry
    if kind.endswith("string"):
        lines = re.findall(r"^[#%] length: \d+\n(.*)", body[:MATRIX_CELLS], re.MULTILINE)
        return lines if len(lines) > 1 else "".join(lines)
    attributes, shape, content = _split_attributes(body)
    if kind in ("cell", "struct", "scalar struct", "class", "function handle"):
        if kind == "function handle":  # the variables that it captured follow its text
            attributes = dict(_ATTRIBUTE.findall(body[:MATRIX_CELLS]))
        count = math.prod(shape) if kind == "cell" else int(attributes.get("length", 0))
        members = [
            (member[0], _read(member, entries, budget, depth + 1))
            for member in islice(entries, count)
        ]
        if len(members) != count:
            raise ValueError("members are missing")
        return _container(kind, attributes.get("classname", ""), members)
    if kind.endswith("range"):
        return _range(body, budget)
    if not kind.endswith(("matrix", "scalar", "bool")) or kind == "permutation matrix":
        return Unreadable(f"Its type, {excerpt(kind)}, is not read. Save full(double(…)) of it.")
    if too_large := oversized(shape, budget.most_cells):
        return too_large
    budget.spend(math.prod(shape))
    return _array(kind, attributes, shape, content)


def _range(body: str, budget: Budget) -> object:
    first, last, step = map(float, re.sub("[#%].*", "", body[:200]).split()[:3])
    steps = (last - first) / step if step else math.inf
    if not abs(steps) < budget.most_cells:
        return Unreadable("It is too long a range.")
    budget.spend(int(abs(steps)))
    return first + step * np.arange(math.floor(steps + 1e-10) + 1)[None]


def _split_attributes(body: str) -> tuple[dict[str, str], tuple[int, ...], str]:
    attributes: dict[str, str] = {}
    shape: tuple[int, ...] = ()
    position = 0
    while position < 1000 and (match := _ATTRIBUTE.match(body, position)):
        attributes[match[1]], position = match[2].strip(), match.end()
        if match[1] == "ndims":
            end = body.index("\n", position)
            shape, position = tuple(map(int, body[position:end][:200].split())), end + 1
    if "rows" in attributes:
        shape = (int(attributes["rows"][:30]), int(attributes["columns"][:30]))
    return attributes, shape, body[position:]


def _container(kind: str, object_class: str, members: list[tuple[str, object]]) -> object:
    if kind == "cell":
        return [value for _, value in members]
    if kind == "scalar struct":
        return dict(members)
    # Struct arrays and objects wrap each field in a cell, with an element for each instance.
    fields = {name: v[0] for name, v in members if isinstance(v, list) and len(v) == 1}
    if kind == "struct":
        return fields
    if object_class in ("ss", "lti"):
        return state_space_fields(fields)
    return unreadable_object(object_class or kind)


def _array(
    kind: str, attributes: dict[str, str], shape: tuple[int, ...], content: str
) -> np.ndarray:
    words = content.replace("NA", "NaN").split(maxsplit=3 * math.prod(shape))
    values = np.array([_number(word) for word in words])
    if "sparse" in kind:
        triples = values.reshape(int(attributes["nnz"]), 3)
        indices = triples[:, :2].real
        if not ((indices >= 1) & (indices <= shape)).all():
            raise ValueError("an index is out of range")
        dense = np.zeros(shape, values.dtype)
        dense[tuple(indices.astype(int).T - 1)] = triples[:, 2]
        return dense
    if "diagonal" in kind:
        dense = np.zeros(shape, values.dtype)
        np.fill_diagonal(dense, values.reshape(min(shape)))
        return dense
    return values.reshape(shape, order="F" if "ndims" in attributes else "C")


def _number(word: str) -> complex:
    if word.startswith("("):
        real, imaginary = word.strip("()").split(",")
        return complex(float(real), float(imaginary))
    return float(word)
