from types import SimpleNamespace

from encobs.deployment.journal import Journal, stamp

YEAR_2020 = 1.6e12


def heard(*reports):
    journal = Journal(SimpleNamespace(inputs=(), sensors=("a", "b")))
    for step, report in enumerate(reports):
        usual = {"alarm": False, "status": "normal", "fault": "", "suspect_names": "", "naming": ""}
        journal.hear(usual | {"step": step, "timestamp": YEAR_2020 + 1000 * step} | report)
    return list(journal.entries)


def lie(names):
    return {"alarm": True, "status": "alarm", "naming": "unique", "suspect_names": names}


def test_a_lie_on_another_sensor_is_another_event_and_a_flicker_is_not():
    entries = heard(lie("a"), {}, lie("a"), lie("a, b"), {}, lie("b"))
    assert [(e.start_step, e.end_step, e.named[1]) for e in entries] == [
        (0, 3, ("a",)),
        (5, 5, ("b",)),
    ]


def test_a_silence_goes_by_the_readings_clock():
    (entry,) = heard({}, {"alarm": None, "status": "silent", "timestamp": 1.8e12}, {})
    assert (entry.start, entry.end) == (stamp(YEAR_2020), stamp(YEAR_2020 + 2000))
    assert entry.note == "not watched; no readings come"
