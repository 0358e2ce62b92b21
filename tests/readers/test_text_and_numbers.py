import math

import pytest

from encobs.common import limits
from encobs.common.errors import InputError
from encobs.readers import decode_text, parse_json, parse_number


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_decoded_with_or_without_a_mark(encoding, mark):
    assert decode_text(f"{mark}θ;−1\r\n2;3\r4".encode(encoding)) == "θ;−1\n2;3\n4"


def test_a_legacy_code_page_is_decoded():
    assert decode_text("Höhe;°C".encode("cp1252")) == "Höhe;°C"


@pytest.mark.parametrize(
    ("data", "reason"), [(b"\xff\xfe1\x002", "damaged"), (b"\x89PNG\r\n\x1a\n\0\0\0", "not text")]
)
def test_undecodable_bytes_are_refused(data, reason):
    with pytest.raises(InputError, match=reason):
        decode_text(data)


def test_an_oversized_file_is_refused():
    with pytest.raises(InputError, match="limit"):
        decode_text(b"1" * (limits.FILE_BYTES + 1))


def test_json_keeps_nan_and_ignores_brackets_in_strings():
    document = parse_json('{"a": NaN, "b": -Infinity, "c": "\\\\", "d": "\\"' + "[" * 99 + '"}')
    assert math.isnan(document["a"])
    assert document["b"] == -math.inf


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "empty"),
        pytest.param("[" * 100_000, "nested", id="deep"),
        pytest.param("{" + '"a":1,' * 100_001, "keys", id="many-keys"),
        ('{"a": 1, "a": 2}', "twice"),
        pytest.param("9" * 5000, "digits", id="long"),
        ('{\n "a": 1,\n oops}', "line 3, column 2"),
    ],
)
def test_bad_json_is_refused(text, reason):
    with pytest.raises(InputError, match=reason):
        parse_json(text)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (" −1e−3 ", -0.001),
        ("1 / 4", 0.25),
        ("0,5", 0.5),
        ("0,125", 0.125),
        ("1.234", 1.234),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("1.5D+02", 150),
        ("１２", 12),
    ],
)
def test_numbers_as_typed(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    "text",
    ["", "nan", "inf", "1e999", "1/1e999", "1/0", "1,234", "9^9^9^9", "10²", "1_0", "2i", "5%"],
)
def test_what_is_not_one_finite_number_is_refused(text):
    with pytest.raises(InputError):
        parse_number(text)
