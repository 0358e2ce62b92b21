"""The paper's experiment, at its own key length."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

from encobs.checks.report import run_checks
from encobs.observers import design_of
from encobs.outcomes.summary import summarise
from encobs.scenario.gallery import example
from encobs.simulation.encrypted import Part, read_part
from encobs.simulation.trace import Trace
from tests.support.scenarios import attack, insecure, run, steps_of

FIGURE = Path(__file__).parents[1] / "support" / "published_figure.csv"


@cache
def published_run() -> Trace:
    return run(example("published"))


def test_the_figure_is_reproduced():
    figure, trace = np.genfromtxt(FIGURE, delimiter=",", skip_header=2, names=True), published_run()
    assert np.abs(trace.residue - figure["residue"]).max() < 3e-4
    assert np.abs(trace.error - figure["error"])[1:].max() < 3e-4
    assert np.allclose(trace.attack, np.outer(figure["attack"], [0, 0, 1, 0, 0]))
    assert steps_of(trace.alarm) == [*range(26, 36), *range(44, 50)]
    assert steps_of(trace.keyholder_alarm) == steps_of(trace.alarm)


def test_the_thresholds_drop_when_warm_up_ends():
    trace = published_run()
    assert trace.threshold == pytest.approx([78.84] * 6 + [0.3] * 44, abs=0.005)
    assert trace.error_bound == pytest.approx([118.41] * 6 + [0.6] * 44, abs=0.005)


def test_the_first_step_after_warm_up_is_held_to_epsilon():
    trace = run(insecure(attacks=[attack(start=3, stop=6, amplitude=1)], steps=7))
    assert steps_of(trace.alarm) == steps_of(trace.keyholder_alarm) == [6]


def test_the_quantities_of_the_design():
    found = run_checks(design_of(example("published"))).quantities
    assert (found["l_i"], found["l"], found["n_r"], found["k_max"]) == ([6, 4, 6, 4, 4], 24, 60, 2)
    sizes = found["kappa"], found["z_tilde"], found["M"]
    assert sizes == pytest.approx((34.375, 1.14238, 5.3729), rel=2e-5)
    assert found["G_norm"] == "262017"
    needed = {"q_theorem1": 58.87, "L_theorem2": 47.56, "q_theorem2": 102.87}
    assert found["required_bits"] == pytest.approx(needed, abs=0.005)


def test_the_published_L_misses_its_bound_and_the_report_says_why_it_works():
    report = run_checks(design_of(example("published")))
    assert [check.id for check in report.failed] == ["L_theorem2"]
    assert "works all the same" in report["L_theorem2"].verdict
    assert {check.id for check in report.warnings} == {"security", "confidentiality"}


def test_the_summary_counts_the_lingering_residue_as_no_false_alarm():
    summary = summarise(published_run(), design_of(example("published")))
    assert [(outcome.delay, outcome.keyless) for outcome in summary.outcomes] == [(1, True)] * 2
    assert summary.alarms == ((26, 35), (44, 49)) and summary.quiet_error < 3e-4
    assert not summary.false_alarms and not summary.bound_broken
    unaware = summarise(
        published_run(), design_of(example("published").edit({"attacks[0].stop": 29}))
    )
    assert unaware.false_alarms == ((35, 35),)


def test_a_trace_survives_its_bytes():
    trace = published_run()
    np.testing.assert_equal(read_part(Part(trace, []).to_bytes())[0].arrays(), trace.arrays())
