"""The scenario's parameters as exact numbers."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from encobs.common.errors import InputError
from encobs.crypto.lwe import LweParameters
from encobs.scenario.fields import exact
from encobs.scenario.model import Parameters


@dataclass(frozen=True)
class Settings:
    """Those that every observer needs."""

    lwe: LweParameters
    L: int
    s1: Fraction
    s2: Fraction

    @staticmethod
    @lru_cache(maxsize=16)  # a sweep asks at every seed
    def of(given: Parameters) -> "Settings":
        N, Delta, q, L, s1, s2 = (
            required(given, name) for name in ("N", "Delta", "q", "L", "s1", "s2")
        )
        return Settings(LweParameters(int(N), Delta, int(q)), int(L), s1, s2)


def required(given: Parameters, name: str) -> Fraction:
    if getattr(given, name) is None:
        raise InputError("is missing; give it, or tune the scenario", f"parameters.{name}")
    return exact(getattr(given, name))


def blur_size(given: Parameters, default: Fraction) -> Fraction:
    """β, which is 0 where all or nothing is shown."""
    if given.disclosure not in ("blurred", "relations"):
        return Fraction(0)
    return default if given.beta is None else exact(given.beta)
