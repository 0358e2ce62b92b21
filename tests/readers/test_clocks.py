"""Real clocks, and the files that loggers write."""

import contextlib
import io
import random
from datetime import datetime, timedelta

import numpy as np
import pytest
import scipy.io

from encobs.common.errors import InputError
from encobs.readers import extract_log, guess_columns, read_table, sampling_time

STEPS = np.arange(40)
VALUES = np.column_stack([STEPS // 8, 0.5 * STEPS, 3.0 - STEPS])


def csv(times, values=VALUES, header="time,u1,y1,y2"):
    rows = (",".join(map(str, [time, *row])) for time, row in zip(times, values, strict=True))
    return "\n".join([header, *rows])


def extract(data, Ts=1.0, name="log"):
    table = read_table(name, data.encode() if isinstance(data, str) else data)
    return extract_log(table, guess_columns(table, ["u1"], ["y1", "y2"]), Ts)


def moved(step, by):
    return STEPS + by * (step == STEPS)


def rows(kept):
    return csv(STEPS[kept], VALUES[kept])


@pytest.mark.parametrize(
    ("data", "filled", "note"),
    [
        (csv(STEPS * 1.015), (), "drifts"),
        (csv(STEPS + np.random.default_rng(0).uniform(-0.1, 0.1, 40)), (), "jitter"),
        (rows(np.delete(STEPS, [3, 20, 21])), (3, 20, 21), "Filled 3 steps"),
        (rows(np.delete(STEPS, [1, 38])), (1, 38), "Filled 2 steps"),
        (rows(np.insert(STEPS, 5, 5)), (), "came again"),
        (rows(np.r_[:5, 6, 5, 7:40]), (), "in order"),
        (rows(STEPS[::-1]), (), "reversed"),
        (
            csv(STEPS).replace(",2.5,", ",,").replace(",5.0,", ",NaN,"),
            (),
            "missing: “y1” in 2 rows",
        ),
        (
            csv(STEPS).replace(",2.5,", ",Bad Input,").replace("\n9,", "\ntime,u1,y1,y2\n9,"),
            (),
            "missing",
        ),
        (csv(STEPS // 4 * 4), (), "share their times"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_each_fault_of_a_clock_gives_the_same_steps_and_says_so(data, filled, note):
    log = extract(data)
    assert (log.values.tolist(), log.filled, log.restarts) == (VALUES.tolist(), filled, ())
    assert note in " ".join(log.notes)


@pytest.mark.parametrize("lateness", [0.3, 0.6, 0.9])
def test_a_late_row_is_no_lost_row(lateness):
    log = extract(csv(moved(12, lateness)))
    assert (log.values.tolist(), log.filled) == (VALUES.tolist(), (12,) * (lateness > 0.5))


def test_a_long_gap_starts_a_new_stretch():
    log = extract(csv(STEPS + 1e6 * (STEPS >= 25)))
    assert (log.values.tolist(), log.filled, log.restarts) == (VALUES.tolist(), (), (25,))


def test_a_faster_log_is_resampled_with_each_input_s_mean():
    log = extract(csv(STEPS), Ts=2.5)
    np.testing.assert_allclose(log.values[:, 1], 1.25 * np.arange(16))
    assert (log.values[:5, 0].round(9).tolist(), log.filled) == ([0, 0, 0, 0.8, 1], ())


def saved(write, **arrays):
    stream = io.BytesIO()
    write(stream, arrays) if write is scipy.io.savemat else write(stream, **arrays)
    return stream.getvalue()


def dated(form, step=timedelta(hours=1), header="DATETIME,u1,y1,y2"):
    return csv([f"{datetime(2017, 3, 31, 9) + int(i) * step:{form}}" for i in STEPS], header=header)


def labview(x_values, decimal="."):
    head = f"LabVIEW Measurement\t\nDecimal_Separator\t{decimal}\n***End_of_Header***\n"
    segment = (
        "\nChannels\t3\nDelta_X\t0.5\t0.5\t0.5\n***End_of_Header***\nX_Value\tu1\ty1\ty2\tComment\n"
    )
    lines = csv(x_values).replace(",", "\t").split("\n")[1:]
    body = "".join(segment + "\n".join(part) + "\n" for part in (lines[:25], lines[25:]))
    return head + body.replace(".", decimal)


ARRAYS = {"t": STEPS * 0.5, "u": VALUES[:, 0], "y": VALUES[:, 1:]}
OCTAVE = "".join(
    f"# name: {name}\n# type: matrix\n# rows: 40\n# columns: {array.size // 40}\n"
    + " ".join(map(str, array.ravel()))
    + "\n"
    for name, array in ARRAYS.items()
)
NAMED_ROWS = [f'"{i + 1}",{i}' for i in STEPS]
FILES = {
    "mat": (saved(scipy.io.savemat, gain=np.eye(3), **ARRAYS), 0.5),
    "mat-struct": (saved(scipy.io.savemat, run={k: v.T for k, v in ARRAYS.items()}), 0.5),
    "npz": (saved(np.savez, **ARRAYS), 0.5),
    "octave": (OCTAVE, 0.5),
    "lvm": (labview([""] * 40), 0.5),
    "lvm-times": (labview(STEPS * 0.5, ","), 0.5),
    "ros": (csv(19 * 10**17 + STEPS * 5_000_000, header="%time,field.u1,field.y1,field.y2"), 0.005),
    "px4": (csv(81_234_567 + STEPS * 4000, header="timestamp,u1,y1,y2"), 0.004),
    "epoch-ms": (csv(1_740_000_000_000 + STEPS * 20), 0.02),
    "r-table": (csv(NAMED_ROWS, header='"time","u1","y1","y2"'), 1),
    "r-ended": (csv(NAMED_ROWS, header="time,u1,y1,y2").replace("\n", ",\n") + ",", 1),
    "hours-tabs": (dated("%y/%m/%d %H").replace(",", "\t"), 3600),
    "r-unquoted": (csv(NAMED_ROWS).replace('"', "").replace("\n", ",\n") + ",", 1),
    "r-csv": (csv(NAMED_ROWS, header='"","time","u1","y1","y2"'), 1),
    "hours": (dated("%y/%m/%d %H"), 3600),
    "day-first": (dated("%d/%m/%Y %H:%M"), 3600),
    "month-first": (dated(" %m/%d/%Y %I:%M:%S %p"), 3600),
    "pi": (dated("%d-%b-%y %H:%M:%S"), 3600),
    "days": (dated("%d.%m.%Y", timedelta(days=1)), 86400),
    "zone": (dated("%Y-%m-%dT%H:%M:%S+02:00").replace("T10:00:00+02", "T09:00:00+01"), 3600),
    "midnight": (dated("%H:%M:%S"), 3600),
    "two-columns": (dated("%m/%d/%Y,%H:%M", header="Date,Time,u1,y1,y2"), 3600),
}


@pytest.mark.parametrize("kind", FILES)
def test_each_export_gives_the_same_log_and_its_own_sampling_time(kind):
    data, Ts = FILES[kind]
    log = extract(data, Ts)
    assert (log.values.tolist(), log.filled, log.restarts) == (VALUES.tolist(), (), ())
    table = read_table("log", data.encode() if isinstance(data, str) else data)
    assert sampling_time(table, guess_columns(table, ["u1"], ["y1", "y2"])) == pytest.approx(
        Ts, 1e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", [kind for kind in FILES if isinstance(FILES[kind][0], str)])
def test_a_mangled_log_is_finite_or_refused(kind):
    rng, (original, Ts) = random.Random(kind), FILES[kind]
    for _ in range(40):
        text = original
        for _ in range(3):
            at = rng.randrange(len(text))
            text = (
                text[:at]
                + rng.choice([*'\n\t,:/-" 09', "e99", "nan"])
                + text[at + rng.randint(0, 3) :]
            )
        with contextlib.suppress(InputError):
            assert np.isfinite(extract(text, Ts).values).all(), text


def test_any_clock_gives_a_finite_log_or_is_refused():
    rng = np.random.default_rng(0)
    for _ in range(300):
        count = rng.integers(1, 40)
        times = np.cumsum(rng.choice([1, 1, 1, 1, 0, 0.1, 0.5, 2, 30, -1], count))
        with contextlib.suppress(InputError):
            log = extract(csv(times, VALUES[:count]), rng.choice([1, 0.9, 3]))
            assert np.isfinite(log.values).all() and max(log.filled, default=0) < len(log.values)
