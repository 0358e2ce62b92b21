"""How the kernels' data lies in memory.

A *plane* is one limb of one row of a matrix, with `columns` entries, a multiple of `LANES`. A
plane of 64-bit words has `RUN` even columns, then the `RUN` odd ones between them, and so on:
that is how their products come out of the processor.
"""

import numpy as np

LANES = 32
RUN = 8
LIMB_BITS = 30  # so that every processor can multiply limbs as signed 32-bit numbers
DIGIT_BITS = 42
MOST_TERMS = (1 << 56 - DIGIT_BITS) - 1
TERM = np.dtype([("digit", "i8"), ("source", "i4"), ("then", "i4")])  # of `sums`
GO_ON, NEXT_PLACE = -1, -2  # what may follow a term


def dealt(limbs: np.ndarray) -> np.ndarray:
    """In the order of the columns of 64-bit planes."""
    return limbs.reshape(-1, RUN, 2).swapaxes(1, 2).reshape(limbs.shape)


def word_bytes(q_bits: int) -> int:
    """Of a signed residue in `sums`."""
    return 8 * (q_bits // 64 + 1)


def modulus_words(q: int) -> bytes:
    """As `sums` takes it: the reciprocal of its top bits, then q."""
    reciprocal = (1 << 63 + dropped_bits(q.bit_length())) // q
    return (reciprocal + (q << 64)).to_bytes(8 + word_bytes(q.bit_length()), "little")


def dropped_bits(q_bits: int) -> int:
    return max(q_bits - 4, 0)


def require(fits: object, what: str) -> None:
    """No kernel checks a bound, so a wrong shape would write over other memory."""
    if not fits:
        raise ValueError(f"a kernel was given {what} of the wrong shape")


def require_planes(planes: np.ndarray, shape: tuple[int, ...], *kinds: type) -> None:
    is_laid_out = planes.flags.c_contiguous and not planes.shape[-1] % LANES
    require(is_laid_out and planes.shape == shape and planes.dtype in kinds, "planes")
