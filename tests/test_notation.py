"""Numbers and lists as they are shown."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from encobs.common import notation
from encobs.scenario.expressions import evaluate
from tests.support.randomness import examples


@pytest.mark.parametrize(
    "write, value, text",
    [
        (notation.short, 0, "0"),
        (notation.short, Fraction(3, 10), "0.3"),
        (notation.short, 78.84, "78.8"),
        (notation.short, -0.00052, "-5.2e-4"),
        (notation.short, 262017, "262,000"),
        (notation.short, 999_999, "1e6"),
        (lambda value: notation.short(value, 2), 99.7, "100"),
        (notation.short, 2**2000, "2^2000.0"),
        (notation.as_power, 2**109 - 31, "2^109-31"),
        (notation.as_power, 2**44, "2^44"),
        (notation.as_power, 4096, "4096"),
        (notation.bits, 2**48, "2^48"),
        (notation.bits, 3, "2^1.58"),
        (notation.tex, 1e-5, "10^{-5}"),
        (notation.tex, 5.2e-4, r"5.2{\cdot}10^{-4}"),
        (notation.tex, 262017, r"262\,000"),
        (notation.tex, 999_999, "10^{6}"),
        (notation.tex, 2**2000, "2^{2000}"),
        (notation.size_in_bytes, 961, "961 B"),
        (notation.size_in_bytes, 1_376_933, "1.38 MB"),
        (notation.size_in_bytes, 999_700, "1 MB"),
        (notation.duration, 0.0025, "2.5 ms"),
        (notation.duration, 12.0, "12 s"),
        (notation.listed, [], ""),
        (notation.listed, [0, 2, 3], "0, 2 and 3"),
        (notation.listed, range(10), "0, 1, 2, 3, 4, 5, 6, 7 and 2 more"),
        (notation.sensors_named, [3], "sensor 3"),
        (notation.sensors_named, [1, 3], "sensors 1 and 3"),
        (notation.step_ranges, [(26, 35), (44, 44)], "steps 26–35 and 44"),
        (notation.step_ranges, [(41, 41)], "step 41"),
    ],
    ids=lambda value: getattr(value, "__name__", str(value)[:20]),
)
def test_how_it_reads(write, value, text):
    assert write(value) == text


@examples(200)
@given(st.integers(0, 1024), st.integers(-(10**7), 10**7))
def test_a_power_reads_back_exactly(exponent, rest):
    assert evaluate(notation.as_power(2**exponent + rest)) == 2**exponent + rest


@examples(200)
@given(st.floats(-1e300, 1e300, allow_subnormal=False))
def test_a_short_number_keeps_three_digits(value):
    assert float(notation.short(value).replace(",", "")) == pytest.approx(value, rel=5e-3, abs=0)
