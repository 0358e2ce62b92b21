"""Figures are valid Plotly, and thinning hides nothing."""

from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import pytest

from encobs.bench.plants import public_plant
from encobs.common.notation import moment
from encobs.observers import design_of
from encobs.scenario.gallery import EXAMPLES
from encobs.simulation.trace import Trace
from encobs.web.kit import ui
from encobs.web.pages.parameters import figures as parameters
from encobs.web.pages.plant import figures as plant
from encobs.web.pages.replay.figures import states_figure, subsets_figure
from encobs.web.parts.story import View, replay_figure
from encobs.web.plotting.thinning import BUCKETS, kept_steps
from tests.browser.pictures import ROOT, mark_of
from tests.support.scenarios import attack, insecure, run, tuned_insecure


def test_plotly_knows_every_property():
    scenario = insecure()
    design, trace = design_of(scenario), run(scenario)
    figures = [
        replay_figure(design, trace, View(pinned=(scenario, trace))),
        states_figure(scenario, trace),
        subsets_figure(design, trace),
        plant.modes_figure(scenario.plant, design.experiment.structure.sensing),
        plant.poles_figure(design.experiment, True),
        parameters.bits_figure(design),
        parameters.region_figure(design),
        parameters.budget_figure(design),
    ]
    assert all(go.Figure(figure).data for figure in figures)


def story(scenario):
    return replay_figure(design_of(scenario), run(scenario), View())


def test_the_log_scales_are_for_the_time_after_warm_up():
    """Under the paper's observer this plant's warm-up threshold is a billion times the later
    one."""
    platoon = tuned_insecure(public_plant("vehicle_platoon").edit({"plant.k": 2, "steps": 30}))
    figure = story(platoon.edit({"attacks": [attack(amplitude=0.5)]}))
    for axis, limit in (
        ("yaxis3", platoon.parameters.epsilon),
        ("yaxis4", 2 * platoon.parameters.epsilon),
    ):
        low, high = figure["layout"][axis]["range"]
        assert high - low < 8.2 and low < np.log10(limit) < high


def test_the_story_names_its_signals_and_every_line_has_a_legend_entry():
    figure = story(insecure("noisy_tank", parameters__N=1))
    headings = [figure["layout"][name]["title"]["text"] for name in ("legend", "legend2")]
    assert headings == ["<b>Sensor: tank 1</b>", "<b>State: level 1</b>"]
    assert [figure["layout"][name]["title"]["text"] for name in ("yaxis", "yaxis2")] == ["V", "cm"]
    listed = {(line["legend"], line["name"]) for line in figure["data"] if line["showlegend"]}
    assert listed == {(line["legend"], line["name"]) for line in figure["data"]}
    assert {("legend2", name) for name in ("true", "estimate", "no attack", "limit ±3")} < listed


@pytest.mark.parametrize("step", [7, 50_001, 99_999])
def test_a_one_step_alarm_in_100000_steps_is_drawn(step):
    scenario = insecure(steps=100_000, attacks=[])
    quiet = Trace.join([run(insecure(attacks=[])).rows(slice(10, 50))] * 2500)
    residue, by_subset = quiet.residue.copy(), quiet.subset_residue.copy()
    residue[step] = by_subset[step, 3] = 5
    trace = replace(quiet, residue=residue, alarm=residue > 0.3, subset_residue=by_subset)
    figure = replay_figure(design_of(scenario), trace, View())
    (line,) = [entry for entry in figure["data"] if entry["name"] == "server's"]
    assert len(line["y"]) <= 2 * BUCKETS + 2 and line["customdata"][line["y"].argmax()] == step
    shades = [shape for shape in figure["layout"]["shapes"] if shape["name"] == "alarm"]
    assert shades and all(s["x0"] < 0.1 * step < s["x1"] and s["line"]["width"] for s in shades)
    assert subsets_figure(design_of(scenario), trace)["data"][0]["z"][3].max() > 1


def test_a_zoomed_window_shows_every_step():
    values = np.random.default_rng(0).normal(size=100_000)
    assert set(range(500, 900)) <= set(kept_steps(values, slice(500, 900)).tolist())


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_s_picture_is_of_the_example_as_it_is(name):
    picture = (ROOT / "assets" / "examples" / f"{name}.svg").read_text()
    assert mark_of(name) in picture, "run `make pictures`"


def test_the_server_s_view_holds_its_ciphertexts_and_its_residue_alone():
    scenario = insecure(attacks=[attack(amplitude=1, start=20, stop=30, via="covered")])
    trace = run(scenario)
    figure = replay_figure(design_of(scenario), trace, View(is_server=True))
    names = [line["name"] for line in figure["data"]]
    assert trace.keyholder_alarm.any() and names == [
        "as it arrives",
        "server's",
        "threshold 0.3",
        "warm-up",
    ]
    assert np.std(figure["data"][0]["y"]) == pytest.approx(12**-0.5, rel=0.3)


@pytest.mark.parametrize("quantity", ["2 s", "104–407", "6.08e-4", "2^109-31", "0.05 rad"])
def test_no_line_ends_within_a_quantity(quantity):
    assert ui.unbroken(f"after ({quantity}) it")[1].children == quantity


def test_a_time_has_only_the_places_that_its_step_needs():
    assert [moment(0.39406250, 0.00015625), moment(0.75, 0.25)] == ["0.3941", "0.75"]
