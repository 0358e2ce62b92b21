"""MAT-files of versions 5 to 7.

`scipy.io.loadmat` trusts type codes and declared sizes, so a damaged file can crash the
interpreter or exhaust its memory. The few classes that a plant needs are read here instead.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from encobs import limits
from encobs.errors import InputError
from encobs.limits import NESTING, VARIABLE_BYTES

from ._budget import Budget
from ._variables import (
    SIZE_LIMITS,
    Unreadable,
    Variables,
    oversized,
    state_space_fields,
    unreadable_object,
)

_HEADER_BYTES = 128
_NUMBER_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED, _UTF16 = 14, 15, 17
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _OPAQUE = 1, 2, 3, 4, 5, 17
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200

Element = tuple[int, memoryview]


def read_mat5(data: bytes) -> Variables:
    reader = _Reader("<" if data[126:128] == b"IM" else ">")
    try:
        return reader.variables(memoryview(data)[_HEADER_BYTES:])
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, StopIteration, struct.error, zlib.error):
        raise InputError("The MAT-file is damaged or incomplete. Save it again.") from None


class _Reader:
    def __init__(self, byte_order: str) -> None:
        self.byte_order = byte_order
        self.budget = Budget()
        self.unpacked_bytes = 0

    def variables(self, body: memoryview) -> Variables:
        variables: Variables = {}
        for kind, content in self.elements(body):
            if kind == _COMPRESSED:
                name, value = self.compressed_variable(content)
            elif kind == _MATRIX:
                name, value = self.variable(content, 0)
            else:
                raise ValueError("not a variable")
            if name:  # the nameless one is MATLAB's private store of objects
                variables[name] = value
        return variables

    def elements(self, buffer: memoryview) -> Iterator[Element]:
        position = 0
        while position < len(buffer):
            kind, size = struct.unpack_from(self.byte_order + "II", buffer, position)
            if kind >> 16:  # a small element packs its size and data into the tag
                kind, size, start, step = kind & 0xFFFF, kind >> 16, position + 4, 8
            else:
                start, step = position + 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > min(len(buffer), position + step):
                raise ValueError("element is cut short")
            yield kind, buffer[start : start + size]
            position += step

    def compressed_variable(self, content: memoryview) -> tuple[str, object]:
        stream = zlib.decompressobj()
        unpacked = memoryview(stream.decompress(content, VARIABLE_BYTES))
        self.unpacked_bytes += len(unpacked)
        if self.unpacked_bytes > limits.EXPANDED_BYTES:
            raise InputError("The MAT-file unpacks to too much. Save the plant's matrices alone.")
        if stream.eof:
            return self.variable(unpacked[8:], 0)
        if len(unpacked) < VARIABLE_BYTES:
            raise ValueError("stream is cut short")
        _, shape, name = self.header(self.elements(unpacked[8:]))
        return name, oversized(shape) or Unreadable(f"It is too large. {SIZE_LIMITS}")

    def header(self, parts: Iterator[Element]) -> tuple[int, tuple[int, ...], str]:
        flags = int(self.integers(next(parts))[0])
        shape = () if flags & 0xFF == _OPAQUE else self.integers(next(parts))[:16].tolist()
        return flags, tuple(shape), _ascii(next(parts)[1])

    def variable(self, content: memoryview, depth: int) -> tuple[str, object]:
        self.budget.spend()
        if not content:
            return "", np.zeros((0, 0))
        parts = self.elements(content)
        flags, shape, name = self.header(parts)
        if depth > NESTING:
            return name, Unreadable("It is nested too deeply.")
        return name, oversized(shape) or self.value(flags, shape, parts, depth)

    def value(
        self, flags: int, shape: tuple[int, ...], parts: Iterator[Element], depth: int
    ) -> object:
        array_class, size = flags & 0xFF, math.prod(shape)
        self.budget.spend(size)
        if array_class in _NUMERIC_CLASSES:
            return self.entries(flags, parts).reshape(shape, order="F")
        if array_class == _SPARSE:
            return self.sparse(flags, shape, parts)
        if array_class == _CHAR:
            return self.text(shape, next(parts)) if size else ""
        if array_class == _CELL and size <= limits.SENSORS:
            return [self.variable(next(parts)[1], depth + 1)[1] for _ in range(size)]
        if array_class == _STRUCT and size == 1:
            return self.fields(parts, depth)
        if array_class == _OPAQUE:
            next(parts)  # the object system, such as MCOS
        if array_class in (_OBJECT, _OPAQUE):
            object_class = _ascii(next(parts)[1])
            if array_class == _OBJECT and object_class in ("ss", "lti") and size == 1:
                fields = self.fields(parts, depth)
                if object_class == "lti" or "a" in fields:
                    return state_space_fields(fields)
            return unreadable_object(object_class)
        return Unreadable("It is not a matrix.")

    def numbers(self, element: Element) -> np.ndarray:
        return np.frombuffer(element[1], self.byte_order + _NUMBER_TYPES[element[0]])

    def integers(self, element: Element) -> np.ndarray:
        numbers = self.numbers(element)
        if numbers.dtype.kind == "f":
            raise ValueError("expected integers")
        return numbers

    def entries(self, flags: int, parts: Iterator[Element]) -> np.ndarray:
        real = self.numbers(next(parts))
        if not flags & _COMPLEX_FLAG:
            return real
        with np.errstate(invalid="ignore"):
            return real + 1j * self.numbers(next(parts))

    def sparse(self, flags: int, shape: tuple[int, ...], parts: Iterator[Element]) -> object:
        rows, starts = self.integers(next(parts)), self.integers(next(parts)).astype(np.int64)
        count = int(starts[-1])
        if len(starts) != shape[1] + 1 or starts.min() < 0 or starts.max() > math.prod(shape):
            raise ValueError("column starts are out of range")
        is_logical = flags & _LOGICAL_FLAG  # MATLAB labels these as doubles but stores bytes
        values = np.ones(count) if is_logical else self.entries(flags, parts)[:count]
        if len(values) != count or (rows[:count] < 0).any():
            raise ValueError("entries are out of range")
        dense = np.zeros(shape, values.dtype)
        dense[rows[:count], np.repeat(np.arange(shape[1]), np.diff(starts))] = values
        return dense

    def text(self, shape: tuple[int, ...], element: Element) -> object:
        kind, content = element
        wide = "utf-16-le" if self.byte_order == "<" else "utf-16-be"
        is_wide = kind == _UTF16 or _NUMBER_TYPES.get(kind) == "u2"
        text = bytes(content).decode(wide if is_wide else "utf-8", errors="replace")
        lines = [text[row :: shape[0]].rstrip() for row in range(shape[0])]
        return lines[0] if len(lines) == 1 else lines

    def fields(self, parts: Iterator[Element], depth: int) -> Variables:
        width = int(self.integers(next(parts))[0])
        names = next(parts)[1]
        fields = {}
        for start in range(0, len(names), max(width, 1)):
            fields[_ascii(names[start : start + width])] = self.variable(next(parts)[1], depth + 1)[
                1
            ]
        return fields


def _ascii(content: memoryview) -> str:
    return bytes(content[: limits.NAME_CHARACTERS]).split(b"\0")[0].decode("latin-1")
