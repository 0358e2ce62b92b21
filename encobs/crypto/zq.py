"""Arithmetic in Z_q on Python integers."""

import math
from functools import lru_cache

import numpy as np

from encobs.numeric.arrays import Integers


def centred(a: Integers, q: int) -> Integers:
    """The paper's `a mod q`, which lies in [−q/2, q/2)."""
    half = q // 2
    return (a + half) % q - half


def divide_rounded(a: Integers, divisor: int) -> Integers:
    """⌈a / divisor⌋."""
    return (a + divisor // 2) // divisor


@lru_cache(maxsize=64)
def inverse(a: int, q: int) -> int:
    """a⁻¹ mod q. Under a q that is not prime there may be none: 0 lets the run go on and fail
    where the user can see it."""
    return pow(a, -1, q) if math.gcd(a, q) == 1 else 0


def right_inverse(T: Integers, q: int) -> tuple[list[int], Integers]:
    """A right inverse V of a full-row-rank T over Z_q, as its non-zero rows and their indices.

    Those rows sit at T's leftmost independent columns.
    """
    rows, columns = T.shape
    work = np.hstack([T % q, np.eye(rows, dtype=object)])
    pivots: list[int] = []
    for row in range(rows):
        column = int((work[row:, :columns] != 0).any(axis=0).argmax())
        source = row + int((work[row:, column] != 0).argmax())
        work[[row, source]] = work[[source, row]]
        pivot_row = work[row] * inverse(work[row, column], q) % q
        work = (work - np.outer(work[:, column], pivot_row)) % q
        work[row] = pivot_row
        pivots.append(column)
    return pivots, work[:, columns:]


def byte_length(q: int) -> int:
    return (q.bit_length() + 7) // 8


def pack(values: Integers, q: int) -> bytes:
    """Fixed-width little-endian bytes of the representatives in [0, q)."""
    width = byte_length(q)
    return b"".join([(value % q).to_bytes(width, "little") for value in values.flat])


def unpack(data: bytes, q: int) -> Integers:
    width = byte_length(q)
    values = [int.from_bytes(data[at : at + width], "little") for at in range(0, len(data), width)]
    return np.array(values, dtype=object)
