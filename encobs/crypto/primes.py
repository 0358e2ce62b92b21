"""Primes, from SymPy. It is slow to import, so that waits for the first use."""

from functools import lru_cache


@lru_cache(maxsize=256)
def is_prime(q: int) -> bool:
    from sympy import isprime

    return bool(isprime(q))


@lru_cache(maxsize=256)
def prime_below(bound: int) -> int:
    from sympy import prevprime

    return int(prevprime(bound))


@lru_cache(maxsize=256)
def prime_above(bound: int) -> int:
    from sympy import nextprime

    return int(nextprime(bound))


def modulus_above(bound: int) -> int:
    """A prime above `bound` with as few bits as can be, just under a power of two: there,
    drawing A almost never has to reject an entry."""
    bits = max(bound.bit_length(), 2)
    return q if (q := prime_below(1 << bits)) > bound else prime_below(2 << bits)
