"""Primes, by FLINT's Baillie–PSW test, for which no counterexample is known."""

from functools import lru_cache
from itertools import count


def is_prime(q: int) -> bool:
    from flint import fmpz

    return bool(fmpz(q).is_probable_prime())


@lru_cache(maxsize=256)
def prime_below(bound: int) -> int:
    return next(filter(is_prime, range(bound - 1, 1, -1)))


@lru_cache(maxsize=256)
def prime_above(bound: int) -> int:
    return next(filter(is_prime, count(bound + 1)))


def modulus_above(bound: int) -> int:
    """A prime above `bound` with as few bits as can be, just under a power of two: there,
    drawing A almost never has to reject an entry."""
    bits = max(bound.bit_length(), 2)
    return q if (q := prime_below(1 << bits)) > bound else prime_below(2 << bits)
