"""From a log to "T2 read 1.5 °C high from 16:00"."""

import csv
import io

import numpy as np
import pytest

import encobs
from encobs.bench.water import OVERFLOW, overflow_log
from encobs.cli import main
from encobs.observers import design_of
from encobs.outcomes.comparison import BAND
from encobs.outcomes.events import weighty
from tests.support.noisy import OVEN, log_text
from tests.support.operator import ROWS, day
from tests.support.scenarios import attack, insecure

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    (path := tmp_path_factory.mktemp("logs") / "monday.csv").write_bytes(day(2))
    return insecure(encobs.fit(path, inputs=["heater"]))


@pytest.fixture
def judged(fitted, tmp_path):
    def run(log: bytes, **changes):
        (path := tmp_path / "today.csv").write_bytes(log)
        return encobs.run(encobs.with_recording(fitted, path).edit(changes))

    return run


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_the_command_says_when_which_sensor_and_by_how_much(fitted, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.json").write_text(fitted.to_json())
    (tmp_path / "log.csv").write_bytes(log := day(3, [(2, slice(600, None), 1.5)]))
    assert main(["run", "s.json", "--data", "log.csv", "--events", "e.csv", "--csv", "t.csv"]) == 0
    assert "3 Mar 2026 16:01  20:59  T2 read 1.5 °C high" in capsys.readouterr().out
    (event,) = (e for e in rows_of((tmp_path / "e.csv").read_text()) if "brief" not in e["note"])
    assert float(event.pop("size")) == pytest.approx(1.5, abs=0.05)
    assert event.pop("note").startswith("a fault or an attack") and event == {
        "start": "2026-03-03 16:01:00",
        "end": "2026-03-03 20:59:00",
        "start_step": "601",
        "end_step": "899",
        "sensors": "T2",
        "naming": "likely",
        "raised_by": "both",
    }
    row, logged = rows_of((tmp_path / "t.csv").read_text())[700], rows_of(log.decode())[700]
    assert (row["timestamp"], row["time"]) == (logged["timestamp"], "42000")
    assert float(row["logged_2"]) == pytest.approx(float(logged["T2 (°C)"]), abs=1e-9)
    assert float(row["logged_2"]) - float(row["expected_2"]) == pytest.approx(1.5, abs=0.25)
    assert main(["run", "s.json", "--events", "s.json"]) == 2


def test_honest_signals_keep_to_their_bands_even_while_another_lies(judged):
    seen = judged(day(3, [(2, slice(600, None), 1.5)])).comparison
    apart = np.abs(seen.measured - seen.expected) / seen.deviation
    assert (apart[610:, 2] > BAND).all() and np.nanmean(np.delete(apart, 2, 1) > BAND) < 0.005
    assert 0.6 < np.sqrt(np.nanmean(apart[:550] ** 2)) < 1.3


def test_a_plant_with_no_relations_has_events_too(tmp_path):
    (path := tmp_path / "oven.csv").write_text(log_text(OVEN))
    learnt = encobs.fit(path, inputs=["u1", "u2"])
    assert 0 in map(len, design_of(learnt).study.tests.kinds)
    lie = attack("bias", [1], 100, 110, amplitude=20)
    event = encobs.run(insecure(learnt, attacks=[lie], steps=150)).main_event
    assert (event.start_step, event.sensors, round(event.size)) == (101, ("y1",), 20)


def test_a_lie_that_comes_and_goes_is_one_event_and_a_later_one_another(judged):
    bursts = [(1, slice(at, at + 6), -1.0) for at in range(200, 400, 40)]
    run = judged(day(3, [*bursts, (1, slice(700, 760), 2.0)]))
    first, second = weighty(run.events)
    assert len(run.summary.keyholder_alarms) > 5 and (first.start_step, second.start_step) == (
        201,
        701,
    )
    assert (first.size, second.size) == pytest.approx((-1, 2), abs=0.1)
    assert run.describe()["Alarms in the log itself"].startswith(f"{len(run.events)} events")


def test_one_fault_that_gives_way_to_another_is_two_events_and_no_name_is_a_formula(judged):
    run = judged(day(3, [(1, slice(300, 500), 1.0), (3, slice(500, 700), -3.0)]))
    first, second = weighty(run.events)
    assert (first.sensors[0], second.sensors[0]) == ("T1", "=T3")
    assert 500 < second.start_step <= 505
    assert "'=T3" in [row["sensors"].split(";")[0] for row in rows_of(run.events_to_csv())]


def test_time_that_was_not_watched_is_listed_and_a_lie_beside_it_keeps_its_clock(judged):
    log = day(3, [(2, slice(600, 700), 1.5)], lost=range(100, 220), dead=range(560, 740))
    gap, away, lie = weighty(judged(log).events)
    assert (gap.start, gap.raised_by) == (
        "2026-03-03 07:39:00",
        "",
    ) and gap.end > "2026-03-03 09:40"
    assert (away.sensors, away.note) == (("T1",), "not watched; T1 was away")
    assert (lie.start, lie.start_step, lie.sensors[0]) == ("2026-03-03 16:01:00", 481, "T2")
    assert lie.size == pytest.approx(1.5, abs=0.2)


def test_under_sealed_the_key_holder_raises_it_and_an_added_attack_is_said_to_be(judged):
    bias = attack("bias", [2], 400, 500, amplitude=2)
    run = judged(day(3), **{"parameters.disclosure": "sealed", "attacks": [bias]})
    assert (run.main_event.raised_by, run.main_event.cause) == (
        "key holder",
        "after an added attack",
    )
    assert run.main_event.size == pytest.approx(2, abs=0.1) and len(run.trace) == ROWS


def test_a_simulation_counts_seconds_and_goes_by_its_model():
    events = encobs.run(insecure()).events
    assert [(e.start, e.end_step, e.sensors, e.naming) for e in events] == [
        ("2.6", 35, ("angle 3",), "unique"),
        ("4.4", 49, ("angle 3",), "unique"),
    ]
    assert [abs(event.size) for event in events] == pytest.approx([1, 1], abs=0.01)


@pytest.mark.slow
def test_the_water_example_is_its_simulation_and_shows_the_overflow_that_the_log_hides():
    scenario, logged = encobs.example("water"), rows_of(overflow_log())
    run = encobs.run(insecure(scenario))
    level = np.array([float(row["level 2 (m)"]) for row in logged])
    assert scenario.times.stamps(range(len(logged))) == [row["time"] for row in logged]
    assert run.comparison.logged[:, 6] == pytest.approx(level, abs=0.011)
    assert scenario.plant.source and not encobs.check(scenario).failed
    (event,) = weighty(run.events)
    assert (event.sensors[0], event.start_step) == ("level 2", OVERFLOW.start + 1)
    assert level[OVERFLOW].max() < 4.5 and run.comparison.expected[OVERFLOW, 6].max() > 5.3


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_lie_on_a_noiseless_plant_at_rest_has_its_size():
    lie = attack(amplitude=1, start=30, stop=40)
    (event,) = encobs.run(insecure(plant__x_ini=[0] * 6, attacks=[lie])).events
    assert event.size == pytest.approx(1, rel=0.01)
