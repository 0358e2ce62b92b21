"""A gateway's messages become one row a step, however it sends them."""

import json

import numpy as np
import pytest

from encobs import InputError, example
from encobs.deployment.intake import Intake
from encobs.deployment.readings import Tags

TAGS, NAMES, Ts, START = Tags(example()), ("u1", "y1", "y2", "y3", "y4", "y5"), 0.1, 1.7e9
STEPS = np.arange(1000)
TRUE = np.column_stack([STEPS // 50, STEPS, STEPS // 7, 0 * STEPS, STEPS // 3, STEPS // 20]) * 1.0


def whole(step, time):
    return "line", dict(zip(NAMES, TRUE[step], strict=True)) | {"timestamp": START + time}


def through(messages, hold=0.0, at_speed=False):
    """Each is its arrival, its topic and its payload. The intake is asked between them."""
    intake, rows, now = Intake(6, Ts, Ts, hold), [], 0.0
    for arrived, topic, payload in messages:
        arrived = now + 1e-4 if at_speed else arrived
        for now in np.append(np.arange(now, arrived, Ts / 4), arrived):  # noqa: B020
            rows += intake.due(now)
        rows += intake.take(TAGS.read(topic, json.dumps(payload).encode()), arrived)
    rows += intake.due(now + 0.26)
    assert [row.step for row in rows[:1000]] == list(range(len(rows)))[:1000]
    return np.array([row.values for row in rows[:1000]]), intake


def missing_of(values):
    """Whatever is not missing is the true value of its own step."""
    assert len(values) == 1000 and ((values == TRUE) | np.isnan(values)).all()
    return np.flatnonzero(np.isnan(values).any(axis=1)).tolist()


@pytest.mark.parametrize("at_speed", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_jitter_and_a_drifting_clock_cost_nothing_and_a_lost_message_itself(seed, at_speed):
    times = (1.01 * STEPS + np.random.default_rng(seed).uniform(-0.3, 0.3, 1000)) * Ts
    lost = [100, 300, 301, 302, 640]
    sent = [(step * Ts, *whole(step, times[step])) for step in STEPS if step not in lost]
    assert missing_of(through(sent, at_speed=at_speed)[0]) == lost


@pytest.mark.parametrize("is_stamped", [False, True])
@pytest.mark.parametrize("hold", [0, 200])
def test_one_topic_a_tag_and_only_the_changes(hold, is_stamped):
    sent = [
        (
            step * Ts + 0.002 * i,
            f"line/{name}",
            {"value": value, "ts": START + step * Ts} if is_stamped else value,
        )
        for step in STEPS
        for i, (name, value) in enumerate(zip(NAMES, TRUE[step], strict=True))
        if not (hold and step and value == TRUE[step - 1, i])
    ]
    assert missing_of(through(sent, hold)[0]) == []


def test_steps_pass_while_values_stand_and_then_they_are_missing():
    intake = Intake(6, Ts, Ts, hold=2)
    rows = intake.take(TAGS.read(*(whole(0, 0)[0], json.dumps(whole(0, 0)[1]).encode())), 0)
    assert len(rows := rows + intake.due(1.26)) == 11 and (rows[-1].values == TRUE[0]).all()
    assert len(intake.due(60)) == 10
    late = intake.take(TAGS.read("line/y1", b'{"value": 5, "ts": 1700000061}'), 61) + intake.due(62)
    assert late[0].step == 610 and np.isnan(late[0].values).sum() == 5


@pytest.mark.parametrize("at_speed", [False, True])
@pytest.mark.parametrize("by", [-0.3, -0.13, -3600])
def test_a_clock_that_is_set_back_is_reported_and_loses_nothing(by, at_speed):
    sent = [(step * Ts, *whole(step, step * Ts + by * (step >= 500))) for step in STEPS]
    values, intake = through(sent, at_speed=at_speed)
    assert missing_of(values) == [] and intake.grid.settings == 1


def test_a_clock_that_is_set_forward_is_told_from_a_loss_by_the_arrivals():
    values, intake = through([(s * Ts, *whole(s, s * Ts + 0.3 * (s >= 500))) for s in STEPS])
    assert missing_of(values) == [] and intake.grid.settings == 1


@pytest.mark.parametrize("at_speed", [False, True])
@pytest.mark.parametrize("by", [10, -10])
def test_one_wrong_time_costs_one_reading_and_a_message_that_comes_twice_none(by, at_speed):
    sent = [(step * Ts, *whole(step, step * Ts + by * (step == 500))) for step in STEPS]
    sent[701:701] = [(70.01, *sent[698][1:])]
    values, intake = through(sent, at_speed=at_speed)
    assert missing_of(values) == [500] and intake.duplicates == 1


def test_without_times_a_stall_loses_nothing_and_a_lost_message_itself():
    plain = [dict(zip(NAMES, row, strict=True)) for row in TRUE]
    sent = [(max(s * Ts, 30.2 * (s >= 300)), "line", plain[s]) for s in STEPS if s != 600]
    assert missing_of(through(sent)[0]) == [600]


@pytest.mark.parametrize("clock", [1.7e9, 1.7e12, "1700000000000000000", "2023-11-14T22:13:20Z"])
def test_names_and_clocks_are_read(clock):
    fields = {"torque": 1, "angle 1": "2.5", "y2": 3, "site": "east", "timestamp": clock}
    reading = TAGS.read("line", json.dumps(fields).encode())
    assert (reading.values, reading.time) == ({0: 1, 1: 2.5, 2: 3}, 1.7e9)


@pytest.mark.parametrize("value", ["null", "NaN", "true", '"off"', "[1]", "1e999"])
def test_a_reading_that_is_no_number_is_missing_and_named(value):
    for topic, payload in (("line", f'{{"y3": {value}}}'), ("line/y3", value)):
        reading = TAGS.read(topic, payload.encode())
        assert np.isnan(reading.values[3]) and "“y3” is" in reading.faults[3]


@pytest.mark.parametrize("payload", [b'{"heartbeat": 1}', b"alive", b"\xff", b"[" * 100_000])
def test_any_other_message_names_no_signal(payload):
    with pytest.raises(InputError, match="names a signal"):
        TAGS.read("line/status", payload)
