"""Figures are valid Plotly, and thinning hides nothing."""

from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import pytest

from encobs.observers import design_of
from encobs.simulation.trace import Trace
from encobs.web.figures import parameters, plant
from encobs.web.figures.replay import states_figure, subsets_figure
from encobs.web.figures.signals import replay_figure
from encobs.web.figures.thinning import BUCKETS, kept_steps
from tests.support.scenarios import insecure, run


def test_plotly_knows_every_property():
    scenario = insecure()
    design, trace = design_of(scenario), run(scenario)
    figures = [
        replay_figure(scenario, trace, pinned=(scenario, trace)),
        states_figure(scenario, trace),
        subsets_figure(design, trace),
        plant.modes_figure(scenario.plant, design.experiment.structure.sensing),
        plant.poles_figure(design.experiment, True),
        parameters.bits_figure(design),
        parameters.region_figure(design),
        parameters.budget_figure(design),
    ]
    assert all(go.Figure(figure).data for figure in figures)


def test_the_log_scale_spans_the_floor_and_the_warm_up_threshold():
    low, high = replay_figure(insecure(), run(insecure()))["layout"]["yaxis2"]["range"]
    assert 1e-6 < 10**low < 5e-5 and 79 < 10**high < 1e4


@pytest.mark.parametrize("step", [7, 50_001, 99_999])
def test_a_one_step_alarm_in_100000_steps_is_drawn(step):
    scenario = insecure(steps=100_000, attacks=[])
    quiet = Trace.join([run(insecure(attacks=[])).rows(slice(10, 50))] * 2500)
    residue, by_subset = quiet.residue.copy(), quiet.subset_residue.copy()
    residue[step] = by_subset[step, 3] = 5
    trace = replace(quiet, residue=residue, alarm=residue > 0.3, subset_residue=by_subset)
    figure = replay_figure(scenario, trace)
    (line,) = [entry for entry in figure["data"] if entry["name"] == "residue"]
    assert len(line["y"]) <= 2 * BUCKETS + 2 and line["customdata"][line["y"].argmax()] == step
    shades = [shape for shape in figure["layout"]["shapes"] if shape["name"] == "alarm"]
    assert shades and all(s["x0"] < 0.1 * step < s["x1"] and s["line"]["width"] for s in shades)
    assert subsets_figure(design_of(scenario), trace)["data"][0]["z"][3].max() > 1


def test_a_zoomed_window_shows_every_step():
    values = np.random.default_rng(0).normal(size=100_000)
    assert set(range(500, 900)) <= set(kept_steps(values, slice(500, 900)).tolist())
