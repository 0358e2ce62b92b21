"""The log's own clock is kept for each step, and shown as the log wrote it."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from encobs import InputError, Scenario, example
from encobs.onboarding.fitting import recording_of
from encobs.readers import ColumnMap, read_table
from encobs.scenario.clock import times_of


def recorded(*logs, header="time"):
    texts = ("\n".join([f"{header},y", *(f"{t},{i}" for i, t in enumerate(log))]) for log in logs)
    tables = [("log.csv", read_table("log.csv", text.encode())) for text in texts]
    return recording_of(tables, ColumnMap("1", (), ("y",)))


def times(*logs, **options):
    log = recorded(*logs, **options)
    return times_of(log.clock, log.rows, log.Ts)


def stamps(start, count, seconds, form="%Y-%m-%d %H:%M:%S"):
    first = datetime.fromisoformat(start)
    return [f"{first + timedelta(seconds=i * seconds):{form}}" for i in range(count)]


def zoned(start, count, zone):
    return [stamp + zone for stamp in stamps(start, count, 600)]


SPRING = stamps("2026-03-29 00:00", 12, 600) + stamps("2026-03-29 03:00", 12, 600)
AUTUMN = stamps("2026-10-25 01:00", 12, 600) + stamps("2026-10-25 02:00", 12, 600)
AS_WRITTEN = {
    "plain": stamps("2026-03-02 23:58", 30, 10),
    "a gap": stamps("2026-03-02 06:00", 20, 10) + stamps("2026-03-09 17:23", 20, 10),
    "zones": zoned("2026-03-29 00:00", 12, "+01:00") + zoned("2026-03-29 03:00", 12, "+02:00"),
    "west": zoned("2026-11-01 00:00", 12, "-02:30") + zoned("2026-11-01 01:00", 12, "-03:30"),
    "spring": SPRING,
    "autumn": AUTUMN,
    "midnight": stamps("2026-03-02 23:58", 30, 10, "%H:%M:%S"),
    "milliseconds": [s[:-3] for s in stamps("2026-03-02 06:00", 30, 0.02, "%Y-%m-%d %H:%M:%S.%f")],
    "seconds": [str(1000 + 2 * i + 500 * (i > 20)) for i in range(40)],
}


@pytest.mark.parametrize("name", AS_WRITTEN)
def test_each_step_has_the_time_that_its_row_gave(name):
    written = AS_WRITTEN[name]
    found = times(written)
    assert found.stamps(range(len(written))) == written
    assert bool(recorded(written).restarts) == (name in ("a gap", "seconds"))
    for first, last in ((0, len(written) - 1), (3, 11), (5, 5)):
        ticks = found.ticks(first, last)
        assert 1 <= len(ticks) <= 9 and all(first <= step <= last for step in ticks)


def test_a_change_of_the_clocks_is_said_and_an_hours_outage_is_not_taken_for_one():
    assert recorded(SPRING).notes == ("The clocks went forward an hour at row 14.",)
    assert recorded(AUTUMN).notes == ("The clocks went back an hour at row 14.",)
    on_a_tuesday = [stamp.replace("03-29", "03-24") for stamp in SPRING]
    assert len(recorded(on_a_tuesday).filled) == 6
    with pytest.raises(InputError, match="goes back"):
        recorded([stamp.replace(" 0", " 1") for stamp in AUTUMN])


def test_a_lost_row_gets_the_time_between_and_reversed_rows_keep_theirs():
    written = AS_WRITTEN["plain"]
    assert times(written[:7] + written[9:]).stamps(range(30)) == written
    assert times(written[::-1]).stamps(range(30)) == written


@pytest.mark.parametrize(
    ("header", "first", "step", "shown"),
    [
        ("time", 1_772_431_200, 10, "2026-03-02 06:00:00+00:00"),
        ("time (ms)", 1_772_431_200_000, 2000, "2026-03-02 06:00:00+00:00"),
        ("time (days)", 46083.25, 1 / 24, "2026-03-02 06:00:00"),
    ],
)
def test_unix_and_excel_times_are_dates(header, first, step, shown):
    assert times([first + i * step for i in range(9)], header=header).stamps([0]) == [shown]


def test_a_date_that_could_be_another_is_said_to_be_read_one_way():
    assert recorded(stamps("2026-03-02 06:00", 9, 10, "%d/%m/%Y %H:%M:%S")).notes == (
        "The date “02/03/2026” was read as 02 March 2026.",
    )


def test_a_clock_that_only_counts_steps_is_not_stored_and_joined_logs_keep_theirs():
    assert recorded(range(9)).clock is None
    monday, friday = stamps("2026-03-02 06:00", 9, 10), stamps("2026-03-06 06:00", 9, 10)
    assert times(friday, monday).stamps(range(18)) == friday + monday


def test_a_year_is_labelled_by_months_and_a_day_by_hours():
    year = times(stamps("2025-07-15", 8760, 3600))
    assert list(year.ticks(0, 8759).values()) == ["1 Oct\n2025", "1 Jan\n2026", "1 Apr", "1 Jul"]
    day = ["12:00\n15 Jul 2025", "18:00", "00:00\n16 Jul", "06:00"]
    assert list(year.ticks(10, 34).values()) == day


def test_a_typed_time_is_the_first_step_that_reaches_it():
    found = times(AS_WRITTEN["plain"])
    typed = ("23:58", "23:59:05", "00:01", "2026-03-03 00:00", "12", "5 s")
    assert list(map(found.step_at, typed)) == [0, 7, 18, 12, None, None]
    with pytest.raises(InputError, match="outside the log"):
        found.step_at("13:00")


@pytest.mark.parametrize("damage", [{"steps": "AAAA"}, {"start": 1e30}, {"kind": "sundial"}])
def test_a_damaged_clock_is_refused(damage):
    data = example("water").to_dict()
    data["recording"]["clock"] |= damage
    with pytest.raises(InputError, match="clock"):
        np.asarray(Scenario.from_dict(data).times.read)
