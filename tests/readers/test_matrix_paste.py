import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from encobs.common.errors import InputError
from encobs.readers import parse_matrix

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)


@pytest.mark.parametrize(
    "text",
    [
        "[0.5 -2; 3 4]",
        "A = [0.5, -2; % first; row\n 3, ...\n 4];",
        "[1/2 −2\n3 4e0]",
        "[0.5 3; -2 4]'",
        "0.5 -2; 3 4",
        "A =\n\n   1.0e+03 *\n\n    0.0005   -0.0020\n    0.0030    0.0040\n\n>> ",
        "A =\n  1.0e+01 *\n  Column 1\n  0.05\n  0.3\n\n  Column 2\n  -0.2\n  0.4",
        "  A = \n       x1   x2\n   x1  0.5  -2\n   x2  3  4",
        "  x1\n y1 0.5\n y2 3\n\n  x2\n y1 -2\n y2 4",
        "array([[ 0.5, -2. ],\n       [ 3. ,  4. ]], dtype=float32)",
        "[[ 0.5\n  -2. ]\n [ 3.   4. ]]",
        "[[np.float64(0.5), -2], [3, 4],]",
        "0.5\t-2\r\n3\t4\r\n",
        "\tpos\tvel\npos\t0,5\t-2\nvel\t3\t4",
        '"0.5"\t"-2"\n"3"\t"4"',
        "0,5;-2\n3;4",
        "0,5 -2\n3 4",
        "[0,5 -2; 3 4]",
        "0.5,-2\n3,4",
        "```matlab\n[0.5 -2; 3 4]\n```",
    ],
)
def test_each_form_gives_the_same_matrix(text):
    np.testing.assert_allclose(parse_matrix(text), [[0.5, -2], [3, 4]], rtol=1e-15)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1, 2, 3", [[1, 2, 3]]),
        ("1 2 3", [[1, 2, 3]]),
        ("1,2,3", [[1, 2, 3]]),
        ("1; 2", [[1], [2]]),
        ("[1,2;3,4]", [[1, 2], [3, 4]]),
        ("array([1., 2.,\n 3., 4.])", [[1, 2, 3, 4]]),
        ("0\n1,25", [[0], [1.25]]),
        ("[1\xa0100]", [[1, 100]]),
        ("1\xa0100\t2", [[1100, 2]]),
        ("[1 ... and on\n 2]", [[1, 2]]),
        ("0,05", [[0.05]]),
        ("1,234\t0,5", [[1.234, 0.5]]),
        ("2*eye(2)", [[2, 0], [0, 2]]),
        ("diag([1, 2])", [[1, 0], [0, 2]]),
    ],
)
def test_orientation_and_commas(text, expected):
    assert parse_matrix(text).tolist() == expected


@pytest.mark.parametrize("text", ["", " \n", "[]", "A = [ ];", "[[]]"])
def test_nothing_is_an_empty_matrix(text):
    assert parse_matrix(text).shape == (0, 0)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("[1 2; 3]", "Row 2 has 1 entry"),
        ("[1 2; 3 NaN]", "Row 2, column 2.*finite"),
        ("[1 2+3i]", "column 2.*complex"),
        ("1\t\t3\n4\t5\t6", "Row 1, column 2 is empty"),
        ("1\t2\n#REF!\t4", "Row 2, column 1"),
        ("5%\t1", "Row 1, column 1"),
        ("k m\n1 2", "Row 1, column 1"),
        ("[1 - 2]", "column 2"),
        ("[1 2; 3 4", "brackets"),
        ("[1 2]/3", "outside"),
        ("[[1;2],[3;4]]", "each row"),
        ("0,5\n1,5", "ambiguous"),
        ("1\xa0100", "ambiguous"),
        ("[1,5 2,5]", "ambiguous"),
        ("1,234\t2", "ambiguous"),
        ("1.234\t0,5", "ambiguous"),
        ("[1, 2,\n 3, 4]", "ambiguous"),
        ("Columns 3 through 4\n1 2", "Column 1 should"),
        ("Column 1\n1\n2\nColumn 2\n3", "whole output"),
        ("1e300 * [1e300]", "too large"),
        ("eye(99999999)", "more than"),
        ("9^9^9^9", "not a number"),
        pytest.param(str(np.zeros((40, 40))), "left out", id="elided-str"),
        pytest.param(repr(np.zeros(2000)), "left out", id="elided-repr"),
        pytest.param("[" * 9999 + "]" * 9999, "each row", id="deep"),
        pytest.param("x\n" * 40_000, "more than", id="tall"),
        pytest.param("1 " * 20_000, "more than", id="wide"),
    ],
)
def test_faults_are_named(text, reason):
    with pytest.raises(InputError, match=reason):
        parse_matrix(text)


@seeded
@given(arrays(float, array_shapes(min_dims=2, max_dims=2), elements=st.floats(-1e30, 1e30)))
def test_printed_matrices_read_back_exactly(matrix):
    rows = [[f"{value:.17e}" for value in row] for row in matrix]
    with np.printoptions(floatmode="unique"):
        texts = [repr(matrix), str(matrix), str(matrix.tolist())]
    texts.append("[" + "; ".join(map(" ".join, rows)) + "]")
    texts.append("\n".join(map("\t".join, rows)).replace(".", "," if len(rows[0]) > 1 else "."))
    for text in texts:
        assert np.array_equal(parse_matrix(text), matrix), text


PIECES = [*"[],; \t\n01.-e/*%'=x", "...", "Columns 1 through 2\n", "array(", ")", "x1 ", "eye(2)"]


@settings(seeded, max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=20).map("".join))
def test_any_text_is_a_finite_matrix_or_refused(text):
    with contextlib.suppress(InputError):
        matrix = parse_matrix(text)
        assert matrix.ndim == 2
        assert np.isfinite(matrix).all()
