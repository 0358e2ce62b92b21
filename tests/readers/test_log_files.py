import contextlib
import datetime
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from encobs.common.errors import InputError
from encobs.readers import ColumnMap, extract_log, guess_columns, read_signal, read_table

VALUES = [[1, 0.5, -2], [2, 1.125, -3], [3, 2.5, -4], [4, 3.5, -5]]
HEADER = "time,u1,y1,y2\n"


def log(times=(0, 0.1, 0.2, 0.3), header=HEADER):
    return header + "".join(
        f"{t},{u},{a},{b}\n" for t, (u, a, b) in zip(times, VALUES, strict=True)
    )


def table(data):
    return read_table("log", data.encode() if isinstance(data, str) else data)


def extract(data, Ts=0.1):
    cells = table(data)
    return extract_log(cells, guess_columns(cells, ["force"], ["angle", "rate"]), Ts).values


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


NOON = datetime.datetime(2025, 3, 1, 12)
STAMPS = [NOON + datetime.timedelta(seconds=0.1 * i) for i in range(4)]
DATED_ROWS = [[None, stamp, *row] for stamp, row in zip(STAMPS, VALUES, strict=True)]
LOGS = {
    "clean": log(),
    "no-header": log(header=""),
    "titles": "Run 5\nRate,10\n\n" + log() + ",,,\n",
    "european": log().replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-16"),
    "spaces": "# " + log(header="t (s),u1,y1,y2\n").replace(",", "  "),
    "sep-line": "sep=|\n" + log().replace(",", "|").replace("-", "−"),
    "empty-row": log().replace("\n0.2", "\n\n0.2"),
    "units-row": log((0, 100, 200, 300), HEADER + "ms,N,rad,1\n"),
    "unit-in-name": log((0, 100, 200, 300), "Time [ms],Force (N),ANGLE,rate\n"),
    "from-zero": log(header="t,u0,y0,y1\n"),
    "comments": log(header="time,u1,y1,y2,note\n").replace("-3", '-3,"valve, open"'),
    "iso": log([stamp.isoformat() + "Z" for stamp in STAMPS]),
    "clock": log([f"{stamp:%d/%m/%Y %H:%M:%S.%f}" for stamp in STAMPS]),
    "excel-days": log([45717.5 + 0.1 * i / 86400 for i in range(4)]),
    "timetable": log([f"{t} sec" for t in (0, 0.1, 0.2, 0.3)]),
    "dashes-as-units": log(header=HEADER + "-,-,-,-\n"),
    "epoch": log([1.74e9 + 0.1 * i for i in range(4)]),
    "xlsx": workbook([["Notes"], ["Run", 5]], [[], [None, "when", "u1", "y1", "y2"], *DATED_ROWS]),
}


@pytest.mark.parametrize("kind", LOGS)
def test_each_form_gives_the_same_log(kind):
    assert extract(LOGS[kind]).tolist() == VALUES


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        ("", "empty"),
        (HEADER, "no rows"),
        ("u1,y1,y2\n,2,3\n,5,6", "“u1” has no number in any row"),
        ("u1,y1,y2\n1,up,3\n4,down,6", "“y1” has no number in any row"),
        (log().replace("1.125", "1_000"), "Row 3, column “y1”.*not a number"),
        (log().replace("1.125", "1e99"), "Row 3.*limit"),
        (log().replace("1.125", "1,125"), "Row 3 has 5 cells"),
        (log().replace("1.125", '"1.125'), "Row 3 has a quotation mark"),
        (log().replace("0,1,0.5,-2", "NaN,NaN,NaN,NaN"), "Row 2.*finite"),
        (log() + "Total,10,7,-14", "Row 6.*Total"),
        ("Title\n\n" + log((5, 5.1, 5.2, 0)), "Row 7: the time goes back"),
        (log((0, 0.2, 0.4, 0.6)), "Set the sampling time to 0.2 s"),
        (log((0, 70, 140, 210)), r"time \(ms\)"),
        (log(header="time,y1,u1,other\n"), "Cannot tell.*“other”"),
        (log(header="time,u1,y1,y1\n"), "Cannot tell"),
        ("u1,y1,y2\n1,2,3\n\n4,5,6", "Row 3 is empty"),
        ("t u1 y1 y2 y3\n0 1 2 3 4\n0.1 1 3 4", "Row 3 has 4 cells"),
        ("y," * 300 + "y\n" + "1," * 300 + "1", "256 columns"),
    ],
    ids=lambda value: value[-24:],
)
def test_faults_are_reported_with_the_row(data, reason):
    with pytest.raises(InputError, match=reason):
        extract(data)


def test_times_rounded_on_export_are_even():
    assert len(extract(log((0, 0.017, 0.033, 0.05)), Ts=1 / 60)) == 4


def test_columns_have_unique_names():
    cells = table(log(header="t,y,y,\n"))
    assert (cells.columns, cells.rows) == (("t", "y", "y (column 3)", "column 4"), 4)


def test_columns_are_chosen_by_name_or_number():
    chosen = extract_log(table(log()), ColumnMap(None, ("Y2",), ("2",)), 5.0).values
    assert chosen.tolist() == np.array(VALUES)[:, [2, 0]].tolist()
    for outputs, reason in ((("y9",), "no column"), (("5",), "no column"), (("y1", "3"), "twice")):
        with pytest.raises(InputError, match=reason):
            extract_log(table(log()), ColumnMap("time", (), outputs), 0.1)


@pytest.mark.parametrize(
    "text",
    [
        "1\n2.5\n-3",
        "1, 2.5, -3",
        "attack\n1\n2,5\n-3",
        "t;a\n0;1\n1;2,5\n2;-3",
        "a,t\n1,0\n2.5,1\n-3,2",
    ],
)
def test_signals(text):
    assert read_signal("attack.csv", text.encode()).tolist() == [1, 2.5, -3]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("0,5\n1,5", "ambiguous"),
        ("1\n\n2", "Row 2 is empty"),
        (log(), "3 columns"),
        ("time\n0\n1", "0 columns"),
        ("1\nx\n2", "Row 2"),
    ],
)
def test_doubtful_signals_are_refused(text, reason):
    with pytest.raises(InputError, match=reason):
        read_signal("attack.csv", text.encode())


PIECES = [*',;\t\n\n" 01.-#', "time", "ms", "12:00:00", "2025-03-01", "nan", "0.1,1,2,3\n", HEADER]


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join))
def test_any_text_is_finite_numbers_or_refused(text):
    with contextlib.suppress(InputError):
        assert np.isfinite(extract(text)).all()
    with contextlib.suppress(InputError):
        assert np.isfinite(read_signal("attack", text.encode())).all()
