"""Numbers as people read them: in words on a page, in a scenario, and typeset."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction

Number = float | int | Fraction
_LONGEST_EXACT = 14


def log2(value: Number) -> float:
    if value <= 0:
        return -math.inf
    exact = Fraction(value)
    return math.log2(exact.numerator) - math.log2(exact.denominator)


def short(value: Number, digits: int = 3) -> str:
    """`0.3`, `78.8`, `5.2e-4`."""
    if not isinstance(value, float) and value > 1e300:
        return f"2^{log2(value):.1f}"
    number = float(value)
    shown = float(f"{number:.{max(digits, 3)}g}")
    if 100 <= abs(shown) < 1e6:
        return f"{shown:,.{max(digits, 3) + 3}g}"
    if number == 0 or 1e-3 <= abs(number) < 100 or not math.isfinite(number):
        return f"{float(f'{number:.{digits}g}'):.{max(digits, 3)}g}"
    mantissa, exponent = f"{number:.{digits - 1}e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def percent(share: float) -> str:
    return f"{short(100 * share, 2)}%"


def whole_percent(share: float) -> str:
    return f"{share:.0%}"


def as_power(value: int) -> str:
    """Exact text: `2^109-31` near a power of two, and digits elsewhere."""
    exponent = round(log2(value)) if value > 0 else 0
    rest = value - (1 << exponent)
    if value < 1 << 16 or abs(rest) >= min(10**6, value >> 8):
        return str(value)
    return f"2^{exponent}{rest:+d}" if rest else f"2^{exponent}"


def bits(value: Number) -> str:
    """`2^47.56`."""
    return f"2^{log2(value):.2f}".removesuffix(".00")


def tex(value: Number, digits: int = 3) -> str:
    text = short(value, digits).replace(",", r"\,")
    if text.startswith("2^"):
        return tex_bits(value)
    mantissa, _, exponent = text.partition("e")
    if not exponent:
        return text
    return f"10^{{{exponent}}}" if mantissa == "1" else rf"{mantissa}{{\cdot}}10^{{{exponent}}}"


def tex_bits(value: Number) -> str:
    return f"2^{{{bits(value)[2:]}}}"


def tex_integer(value: int) -> str:
    """Exact where that is short."""
    text = as_power(value)
    return re.sub(r"\^(\d+)", r"^{\1}", text) if len(text) <= _LONGEST_EXACT else tex_bits(value)


def equation(name: str, value: int) -> str:
    """`q = 2^109-31`, or `q ≈ 2^108.65`."""
    text = as_power(value)
    return f"{name} = {text}" if len(text) <= _LONGEST_EXACT else f"{name} ≈ {bits(value)}"


def size_in_bytes(count: int) -> str:
    for unit, size in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if float(f"{count:.3g}") >= size:
            return f"{short(count / size)} {unit}"
    return f"{count} B"


def duration(seconds: float) -> str:
    return f"{short(seconds)} s" if seconds >= 1 else f"{short(seconds * 1e3)} ms"


def moment(seconds: float, Ts: float) -> str:
    """A step's time, to no more places than tell it from the next."""
    places = -math.floor(math.log10(Ts))
    is_round = math.isclose(round(Ts, places + 1), Ts)  # as 0.25 is, whose multiples stay exact
    return f"{round(seconds, places + is_round):.9g}"


def long_duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{short(seconds / size)} {unit}"
    return duration(seconds)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[object], most: int = 8) -> str:
    """`1`, `1 and 3`, `1, 2 and 3`. Items that hold a comma are parted by semicolons."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most} more")
    if len(words) > 1 and any(", " in word for word in words):
        return "; ".join(words)
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def sensors_named(numbers: Sequence[int]) -> str:
    return f"sensor{'' if len(numbers) == 1 else 's'} {listed(numbers)}"


def step_ranges(episodes: Sequence[tuple[int, int]]) -> str:
    """`step 7`, or `steps 26–35 and 44–49`."""
    is_one = len(episodes) == 1 and episodes[0][0] == episodes[0][1]
    return ("step " if is_one else "steps ") + listed(
        [f"{a}–{b}" if b > a else a for a, b in episodes]
    )
