"""What each kernel does. These take the same addresses and counts as the compiled ones."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np

from encobs.crypto.kernels.layout import DIGIT_BITS, GO_ON, NEXT_PLACE, TERM, dealt, word_bytes

Kernel = Callable[..., int | None]


def _at(address: int, kind: Any, *shape: int) -> np.ndarray:
    size = int(np.prod(shape)) * np.dtype(kind).itemsize
    return np.frombuffer((ctypes.c_char * size).from_address(address), kind).reshape(shape)


def mask_and_compare() -> Kernel:
    """Masks `count` planes in place, and says whether an entry exceeds the one whose limbs are
    `largest`."""

    def kernel(limbs: int, count: int, entries: int, masks: int, largest: int) -> int:
        planes, borrow = _at(limbs, np.int32, count, entries), np.zeros(entries, np.int32)
        planes &= _at(masks, np.int32, count, 1)
        for plane, top in zip(planes, _at(largest, np.int32, count), strict=True):
            borrow = (top - plane + borrow) >> 31
        return int(borrow.any())

    return kernel


def combine() -> Kernel:
    """For each of `count` rows (target, carried, first, stop) in turn, sets a 64-bit plane to the
    carried one, or to zero if that is −1, plus its terms (digit, source). `sources` has the
    addresses of 32-bit planes."""

    def kernel(planes: int, columns: int, rows: int, count: int, terms: int, sources: int) -> None:
        def plane(index: int) -> np.ndarray:
            return _at(planes + 8 * columns * index, np.int64, columns)

        for target, carried, first, stop in _at(rows, np.int64, count, 4).tolist():
            total = np.zeros(columns, np.int64)
            for digit, source in _at(terms + 8 * first, np.int32, stop - first, 2).tolist():
                address = _at(sources + 8 * source, np.int64, 1).item()
                total += np.int64(digit) * _at(address, np.int32, columns)
            plane(target)[:] = dealt(total) + (plane(carried) if carried >= 0 else 0)

    return kernel


def dot_ternary(element_bits: int, radix: int, bits: int) -> Kernel:
    """Each row's product with a key of 32-bit entries, as a signed integer of `bits`. Its `count`
    planes are `radix` bits apart."""

    def kernel(planes: int, count: int, rows: int, columns: int, key: int, out: Any) -> None:
        limbs = _at(planes, f"i{element_bits // 8}", count, rows, columns).astype(np.int64)
        signs = _at(key, np.int32, columns).astype(np.int64)
        signs = dealt(signs) if element_bits == 64 else signs
        # By halves, so that no sum passes 64 bits.
        low, high = ((half @ signs).astype(object) for half in (limbs & 0xFFFFFFFF, limbs >> 32))
        totals: Any = sum(part << radix * k for k, part in enumerate(low + (high << 32)))
        out[:] = b"".join(total.to_bytes(bits // 8, "little", signed=True) for total in totals)

    return kernel


def sums(q_bits: int) -> Kernel:
    """Sums of multiples of residues mod q.

    A term (digit, source, then) adds digit times the word at that byte to a total. Unless `then` is
    `GO_ON`, the total is centred mod q, and is shifted up by a digit (`NEXT_PLACE`) or stored at
    that byte. Each repeat moves on by `stride` bytes. Words must be under q in size, and the
    digits between two reductions must add up to less than 2^56.
    """
    width = word_bytes(q_bits)

    def kernel(
        terms: int, count: int, modulus: bytes, words: Any, repeats: int, stride: int
    ) -> None:
        q, program = int.from_bytes(modulus[8:], "little"), _at(terms, TERM, count).tolist()
        for repeat in range(repeats):
            memory, total = memoryview(words).cast("B")[repeat * stride :], 0
            for digit, source, then in program:
                word = memory[source : source + width]
                total += digit * int.from_bytes(word, "little", signed=True)
                if then == GO_ON:
                    continue
                total = (total + q // 2) % q - q // 2
                if then == NEXT_PLACE:
                    total <<= DIGIT_BITS
                else:
                    memory[then : then + width] = total.to_bytes(width, "little", signed=True)
                    total = 0

    return kernel
