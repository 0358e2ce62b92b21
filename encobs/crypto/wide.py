"""Fixed linear maps over Z_q, on short vectors such as one entry for each residue channel."""

import ctypes
from collections.abc import Sequence
from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from encobs.common.caching import cached_property
from encobs.crypto import kernels
from encobs.crypto.kernels.layout import (
    DIGIT_BITS,
    GO_ON,
    MOST_TERMS,
    NEXT_PLACE,
    TERM,
    modulus_words,
    require,
    word_bytes,
)
from encobs.numeric.arrays import Integers


def lay_out(*sizes: int) -> list[slice]:
    """Runs of registers, one after another."""
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]


def numbers(run: slice) -> np.ndarray:
    return np.arange(run.start, run.stop)


class Rows(NamedTuple):
    """Register targets[i] becomes Σ_j factors[i, j]·register sources[i, j], for each i in turn.
    All rows may share one row of sources."""

    targets: np.ndarray
    factors: Integers
    sources: np.ndarray


def _terms(rows: Rows, width: int) -> np.ndarray:
    sizes, signs = np.abs(rows.factors), np.where(rows.factors < 0, -1, 1)
    places = max(1, -(-int(sizes.max(initial=0)).bit_length() // DIGIT_BITS))
    terms = np.empty((len(sizes), places, sizes.shape[1]), TERM)
    for place in range(places):
        digits = sizes if places == 1 else sizes >> DIGIT_BITS * place & (1 << DIGIT_BITS) - 1
        terms["digit"][:, -1 - place] = digits.astype(np.int64) * signs
    is_used = terms["digit"] != 0
    if is_used.sum(axis=2).max(initial=0) >= MOST_TERMS:
        raise OverflowError("the matrix has too many columns for exact products")
    # From a row's first digit on, each place ends at its last term, which may have to be a zero.
    has_begun = np.logical_or.accumulate(is_used.any(axis=2), axis=1)
    has_begun[:, -1] = True
    row, at = has_begun.nonzero()
    last = sizes.shape[1] - 1 - is_used[row, at, ::-1].argmax(axis=1)
    terms["source"], terms["then"] = width * rows.sources[..., None, :], GO_ON
    terms["then"][row, at, last] = np.where(at < places - 1, NEXT_PLACE, width * rows.targets[row])
    return terms[is_used | (terms["then"] != GO_ON)]


class Program:
    """Rows over `size` registers. Each result is centred mod q."""

    def __init__(self, q: int, size: int, parts: Sequence[Rows]) -> None:
        used = (numbers for rows in parts for numbers in (rows.targets, rows.sources))
        require(all(((i >= 0) & (i < size)).all() for i in used), "a program")
        self.size, self.width = size, word_bytes(q.bit_length())
        self._terms = np.concatenate([_terms(rows, self.width) for rows in parts])
        self._bits = q.bit_length()
        self._arguments = self._terms.ctypes.data, len(self._terms), modulus_words(q)

    def run(self, registers: "Registers") -> None:
        """On each `size` of them."""
        require(registers.width == self.width, "registers")
        repeats = registers.size // self.size
        kernel = kernels.loops().sums(self._bits)
        kernel(*self._arguments, registers.memory, repeats, self.size * self.width)


@cache
def _word(width: int) -> np.dtype:
    return np.dtype(f"V{width}")


def _integers(words: np.ndarray) -> Integers:
    read = int.from_bytes
    return np.array([read(word, "little", signed=True) for word in words.tolist()], object)


class Residues:
    """A copy of some registers. It goes into others as it is, and NumPy takes it as integers."""

    def __init__(self, words: np.ndarray) -> None:
        self.data, self.width = words.tobytes(), words.itemsize

    def __array__(self, dtype: object = None, copy: object = None) -> Integers:
        return _integers(np.frombuffer(self.data, _word(self.width)))


class Words:
    """Signed integers of `width` bytes, in memory that a kernel may write. They start at zero."""

    def __init__(self, width: int, size: int) -> None:
        self.size, self.width, self.memory = size, width, (ctypes.c_char * (size * width))()
        self._bytes = memoryview(self.memory).cast("B")
        self._words = np.frombuffer(self._bytes, _word(width))

    def __getitem__(self, which: slice | np.ndarray) -> Integers:
        return _integers(self._words[which])


class Registers(Words):
    """Elements of Z_q."""

    def __init__(self, q: int, size: int) -> None:
        super().__init__(word_bytes(q.bit_length()), size)
        self._q = q

    def put(self, start: int, values: Integers | Residues) -> None:
        q, width = self._q, self.width
        if isinstance(values, Residues):
            data = values.data
        else:
            data = b"".join([(value % q).to_bytes(width, "little") for value in values.tolist()])
        self._bytes[start * width : start * width + len(data)] = data

    def copy(self, which: slice) -> Residues:
        return Residues(self._words[which])


class IntegerMatrix:
    """A fixed integer matrix. `M @ x` is Mx, centred mod q."""

    def __init__(self, entries: Integers, q: int) -> None:
        self.entries, self._q = entries, q

    @cached_property
    def _program(self) -> Program:
        x, product = lay_out(*self.entries.shape[::-1])
        return Program(self._q, product.stop, [Rows(numbers(product), self.entries, numbers(x))])

    def __matmul__(self, x: Integers) -> Integers:
        program, (rows, columns) = self._program, self.entries.shape
        require(len(x) == columns, "a vector")
        if x.ndim == 1:
            (registers := Registers(self._q, program.size)).put(0, x)
            program.run(registers)
            return registers[columns:]
        registers = Registers(self._q, program.size * x.shape[1])
        starts = program.size * np.arange(x.shape[1])
        for start, column in zip(starts.tolist(), x.T, strict=True):
            registers.put(start, column)
        program.run(registers)
        return registers[(starts + columns + np.arange(rows)[:, None]).ravel()].reshape(rows, -1)
