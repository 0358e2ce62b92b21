"""What people type is read exactly, or refused."""

import contextlib
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from encobs.common.errors import InputError
from encobs.scenario.expressions import evaluate
from tests.support.randomness import examples


@pytest.mark.parametrize(
    "text, value",
    [
        ("2^109-31", 2**109 - 31),
        ("2^{109} − 31", 2**109 - 31),
        ("2¹⁰⁹−31", 2**109 - 31),
        ("649037107316853453566312041152481", 2**109 - 31),
        (" 2**44 ", 2**44),
        ("1e-5", Fraction(1, 10**5)),
        ("10^-5", Fraction(1, 10**5)),
        ("3×10⁻⁵", Fraction(3, 10**5)),
        ("1/1024", Fraction(1, 1024)),
        ("19,2", Fraction(96, 5)),
        ("0,001", Fraction(1, 1000)),
        ("1,048,576", 2**20),
        ("1_000", 1000),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("8/4/2", 1),
        ("1-2-3*4", -13),
    ],
)
def test_a_value_is_read_exactly(text, value):
    assert evaluate(text) == value


@pytest.mark.parametrize(
    "text",
    [
        *["", " ", "2^", "(1", "1)", "1 2", "1.2.3", "1,2,3", "4,096", "q", "nan", "inf", "0x10"],
        *["1/0", "0^-1", "2^0.5", "9^9^9", "1e999999999", "1e-999999999", "2^4000*2^4000"],
        *["(" * 100 + "1" + ")" * 100, "-" * 300 + "1", "1" * 401, "__import__('os')", "٣"],
    ],
    ids=lambda text: text[:16],
)
def test_anything_else_is_refused(text):
    with pytest.raises(InputError):
        evaluate(text)


def joined(parts):
    (left, a), sign, (right, b) = parts
    return f"({left}{sign}{right})", {"+": a + b, "-": a - b, "*": a * b, "/": a / (b or 1)}[sign]


numbers = st.fractions(0, 99, max_denominator=9).map(lambda value: (f"({value})", value))
trees = st.recursive(
    numbers,
    lambda tree: st.tuples(tree, st.sampled_from("+-*/"), tree.filter(lambda t: t[1])).map(joined),
    max_leaves=8,
)


@examples(100)
@given(trees)
def test_arithmetic_agrees_with_fractions(tree):
    assert evaluate(tree[0]) == tree[1]


@examples(400)
@given(
    st.text("0199eE.,_+-*/^(){} ²⁻q", max_size=14)
    | st.binary(max_size=8).map(lambda b: b.decode("cp437"))
)
def test_any_text_gives_a_bounded_value_or_a_message(text):
    with contextlib.suppress(InputError):
        assert abs(evaluate(text, {"q": 7})) < 2**4096
