"""The benchmark measures what it says. Its figures are not tested."""

from encobs.bench import growth, step
from encobs.observers import design_of
from tests.support.scenarios import insecure


def test_each_series_grows_its_own_size_about_tenfold_and_holds_the_others():
    for name, scenarios in growth.series():
        first, last = (growth.sizes(design_of(s)) for s in (scenarios[0], scenarios[-1]))
        assert last.pop(name) > 9 * first.pop(name) and first == last


def test_the_parts_of_a_step_are_all_timed():
    (times,) = step.step_times(insecure(steps=30))
    assert times.whole > max(times.parties) and min(*times.parties, times.floor) > 0
    assert step.literal_step_seconds(insecure()) > 0 and step.loop_bytes(insecure()) > 0
