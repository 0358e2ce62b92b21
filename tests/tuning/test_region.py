"""The picture of feasible scales agrees with the checks."""

import pytest

from encobs.checks.secrecy import blur_is_too_small
from encobs.observers import design_of, kind_of
from encobs.scenario.gallery import EXAMPLES, example
from encobs.tuning.region import Zone, feasible_region


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_lies_where_the_scales_fit(name):
    design = design_of(example(name))
    region = feasible_region(design)
    row, column = region.s2.index(design.settings.s2), region.s1.index(design.settings.s1)
    assert region.zones[row, column] == Zone.FITS


def test_each_zone_is_what_the_checks_say_there():
    scenario = example("aircraft")
    region = feasible_region(design_of(scenario))
    assert set(region.zones.flat) == set(Zone)
    for row in range(0, len(region.s2), 2):
        for column in range(0, len(region.s1), 2):
            scales = {"parameters.s1": region.s1[column], "parameters.s2": region.s2[row]}
            design, zone = design_of(scenario.edit(scales)), region.zones[row, column]
            status = next(
                check.status
                for check in kind_of(design).checking.checks(design)
                if check.id == "scales"
            )
            assert (status == "fail") == (zone == Zone.TOO_COARSE)
            assert blur_is_too_small(design) == (zone <= Zone.LEAKY)
