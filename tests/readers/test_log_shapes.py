import random

import numpy as np
import pytest

from encobs.common.errors import InputError
from encobs.readers import ColumnMap, extract_log, read_table, sampling_time, time_column

TAGS = ("LEVEL", "TEMP", "FLOW")
VALUES = np.arange(120.0).reshape(40, 3)


def log_of(lines, signals=TAGS):
    table = read_table("log.csv", "\n".join(lines).encode())
    return extract_log(table, ColumnMap(time_column(table), (), tuple(signals)), 1.0)


def long_rows(form, late=0.0):
    return [
        form.format(time=f"2024-03-01T08:00:{i + late * j:06.3f}Z", tag=tag, value=VALUES[i, j])
        for i in range(40)
        for j, tag in enumerate(TAGS)
    ]


@pytest.mark.parametrize("is_by_tag", [False, True])
@pytest.mark.parametrize(
    ("header", "form", "late"),
    [
        ("time,tag,value", "{time},{tag},{value}", 0),
        ("Messstelle;Zeit;Wert", "{tag};{time};{value}", 0),
        ("TagName,DateTime,Value,Quality", "{tag},{time},{value},192", 0.013),
        (
            ",result,table,_start,_time,_value,_field,_measurement",
            ",,0,2024-03-01T00:00:00Z,{time},{value},{tag},rig",
            0,
        ),
    ],
)
def test_a_row_for_each_tag_and_time_gives_a_column_a_tag(header, form, late, is_by_tag):
    rows = long_rows(form, late)
    log = log_of([header, *(rows[0::3] + rows[1::3] + rows[2::3] if is_by_tag else rows)])
    assert log.values.tolist() == VALUES.tolist() and "became a column" in log.notes[0]


def test_a_slower_tag_is_missing_between_its_rows():
    rows = [row for i, row in enumerate(long_rows("{time},{tag},{value}")) if i % 3 or not i % 15]
    log = log_of(["time,tag,value", *rows])
    assert np.flatnonzero(~log.missing[:, 0]).tolist() == list(range(0, 40, 5))
    assert log.values[:, 1:].tolist() == VALUES[:, 1:].tolist()


@pytest.mark.parametrize("rows_a_tick", [1, 4])
@pytest.mark.parametrize("heading", ["quality", "mode"])
def test_a_column_of_words_is_not_always_tags(heading, rows_a_tick):
    rng = random.Random(0)
    words = ["Bad" if rng.random() < 0.2 else "Good" for _ in range(40)]
    words = words if heading == "quality" else sorted(words)
    rows = [f"{i // rows_a_tick},{word},{i}" for i, word in enumerate(words)]
    table = read_table("log.csv", "\n".join([f"time,{heading},value", *rows]).encode())
    assert table.columns == ("time", heading, "value")


def test_true_and_false_are_numbers_and_a_row_with_no_time_is_left_out():
    rows = [f"{'' if i == 7 else i},{('False', 'TRUE')[i % 2]}" for i in range(20)]
    log = log_of(["time,pump", *rows], ["pump"])
    assert log.filled == (7,) and log.values[:4, 0].tolist() == [0, 1, 0, 1]
    assert "Left out 1 row with no time, from row 9." in log.notes


@pytest.mark.parametrize(("start", "name"), [(b"ARROW1\0", "Arrow"), (b"#ROSBAG\0", "ROS")])
def test_a_format_that_is_not_read_is_named_with_a_way_out(start, name):
    with pytest.raises(InputError, match=f"{name}.*Export"):
        read_table("log", start)
    for heading in (b"ARROW1", b"PAR1", b"TDSm"):
        assert read_table("log", heading + b",y\n1,2\n3,4").rows == 2


def test_excel_s_dates_give_the_sampling_time_in_seconds():
    rows = [f"{45352.25 + i / 8640:.9f},{i}" for i in range(40)]
    table = read_table("log.csv", "\n".join(["time,y", *rows]).encode())
    assert sampling_time(table, ColumnMap("time", (), ("y",))) == 10
