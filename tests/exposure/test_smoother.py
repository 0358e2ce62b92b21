"""The best linear eavesdropper: it is right, and no regression beats it."""

from functools import cache
from itertools import product

import numpy as np
import pytest

import encobs
from encobs import example
from encobs.checks.report import run_checks
from encobs.exposure.audit import audit
from encobs.exposure.blur_trade import FACTORS, blur_trade, blurred_by, common_start, factor_of
from encobs.exposure.overheard import overhear
from encobs.exposure.smoother import Stage, smooth
from encobs.observers import design_of
from encobs.scenario.gallery import IDEAL, REALISTIC
from encobs.simulation.loop import plain_loop
from encobs.web.parts.guarantees import standing
from tests.support.scenarios import attack, insecure

LAGS, COMPONENTS = 8, 24
pytestmark = pytest.mark.usefixtures("seeded_audits")


@cache
def disturbed(**changes):
    noise = {"plant.disturbance": 0.01, "plant.sensor_noise": 1e-4, "steps": 1000, "attacks": []}
    blur = {"parameters.disclosure": "blurred", "parameters.epsilon": None}
    return encobs.tune(example().edit(noise | blur | changes))


def audited(scenario):
    return audit(design_of(insecure(scenario, parameters__N=1)))


def test_the_smoother_gives_the_conditional_mean():
    rng, steps = np.random.default_rng(0), 120
    A, Q, H, root = (
        0.4 * rng.normal(size=(3, 3)),
        *(rng.normal(size=s) for s in ((3, 2), (2, 3), (3, 3))),
    )
    deaf, usual, rough = Stage(A, Q, False), Stage(A, Q, True), Stage(A, 5 * Q, True)
    stages = [deaf] * 3 + [usual] * 60 + [rough] * 7 + [usual] * 50
    known, heard, mean = rng.normal(size=(steps, 3)), rng.normal(size=(steps, 2)), np.ones(3)
    means, spreads = [mean], [np.hstack([root, np.zeros((3, 2 * steps))])]
    for step, stage in enumerate(stages[:-1]):
        means.append(A @ means[-1] + known[step])
        spreads.append(A @ spreads[-1])
        spreads[-1][:, 3 + 2 * step : 5 + 2 * step] += stage.Q
    seen, surprise = np.vstack(H @ spreads[3:]), (heard - means @ H.T)[3:].ravel()
    draws = seen.T @ np.linalg.solve(seen @ seen.T + 0.25 * np.eye(len(seen)), surprise)
    states, _ = smooth(stages, H, 0.5, (mean, root), known, heard)
    assert np.allclose(states, means + spreads @ draws, atol=1e-3)


def windows(scenario):
    design = design_of(scenario)
    heard = overhear(design, plain_loop(design, sample_blur=True), 1000)
    residue = heard.residue[design.warm_up :]
    stacked = np.lib.stride_tricks.sliding_window_view(residue, LAGS, axis=0)
    return stacked, heard.secret[design.warm_up + 2 :][: len(stacked)]


def regression(scenario, others):
    """Each state's R² on the scenario's own run, from eight residues around it."""
    trained = [windows(other) for other in others]
    X, Y = (np.concatenate(parts) for parts in zip(*trained, strict=True))
    basis = np.linalg.svd(X[:, :, 0], full_matrices=False)[2][:COMPONENTS]

    def features(stacked):
        return (basis @ stacked).reshape(len(stacked), -1)

    weights = np.linalg.lstsq(features(X) - features(X).mean(axis=0), Y - Y.mean(axis=0))[0]
    stacked, states = windows(scenario)
    return 1 - np.var(states - features(stacked) @ weights, axis=0) / np.var(states, axis=0)


def other_runs(scenario, count):
    """Other seeds, in mirrored pairs, so that no start or input is learnt by heart."""
    plant, runs = scenario.plant, []
    for seed, sign in product(range(1, count // 2 + 1), (1, -1)):
        changes = {"seed": seed, "plant.x_ini": sign * np.array(plant.x_ini or [1.0] * plant.n)}
        if plant.excitation:
            changes["plant.excitation.amplitude"] = (
                sign * np.array(plant.excitation.amplitude)
            ).tolist()
        runs.append(scenario.edit(changes))
    return runs


@pytest.mark.slow
def test_the_disturbance_shows_and_the_audit_says_so():
    found, fitted = audited(disturbed()), regression(disturbed(), other_runs(disturbed(), 6))
    assert fitted.max() > 0.3 and (np.array(found.explained) > fitted - 0.05).all()
    assert found.recovered and "the disturbance" in found.verdict
    assert found.by_source["initial_state"] < 0.05 < 0.4 < found.by_source["disturbance"] < 0.7
    assert found.by_source["inputs"] is None


@pytest.mark.parametrize(
    ("name", "attacked"),
    [(name, i % 2) for i, name in enumerate(list(IDEAL | REALISTIC)[::2])],
)
def test_no_regression_on_other_seeds_beats_the_audit(name, attacked):
    scenario = example(name)
    if scenario.recording:  # its fitted model, simulated, has other seeds
        changes = {"recording": None, "steps": 500, "attacks[0].start": 200, "attacks[0].stop": 400}
        scenario = encobs.tune(scenario.edit(changes))
    plain = [each for each in scenario.attacks if each.kind != "stealthy"]
    scenario = scenario.edit({"attacks": plain * attacked})
    fitted = regression(scenario, other_runs(scenario, 4 if scenario.steps > 150 else 8))
    assert (np.array(audited(scenario).explained) > fitted - 0.1).all()


@pytest.mark.slow
def test_a_wrong_model_gives_the_inputs_away_and_the_check_warns():
    right = example("noisy_drive").edit({"attacks": []})
    wrong = right.edit({"plant.mismatch": 0.02})
    assert audited(right).by_source["inputs"] < 0.05 and not audited(right).recovered
    assert audited(wrong).by_source["inputs"] > 0.9 and min(audited(wrong).explained) > 0.9
    assert [run_checks(design_of(s))["confidentiality"].status for s in (right, wrong)] == [
        "pass",
        "warn",
    ]


def test_a_frozen_sensor_shows_the_state():
    frozen = example("noisy_drive").edit({"attacks": [attack("freeze", start=20, stop=200)]})
    assert audited(frozen).explained[4] > 0.8


def test_the_check_and_the_header_own_up_to_the_disturbance():
    for scenario, shows in ((disturbed(), True), (disturbed(**{"plant.disturbance": 0}), False)):
        report = run_checks(design_of(scenario))
        assert ("does not hide the disturbance" in report["confidentiality"].verdict) == shows
        assert ("disturbance shows" in standing(scenario, report)[1]) == shows


@pytest.mark.slow
@pytest.mark.parametrize("scenario", [disturbed(steps=300), example("noisy_drive")])
def test_a_larger_blur_leaks_less_and_sees_less(scenario):
    points = blur_trade(common_start(scenario), lambda *_: None)
    leaks, sizes = [p["disturbance"] for p in points], [p["smallest"][2] for p in points]
    assert sizes == sorted(sizes) and sizes[-1] > 5 * sizes[0] and leaks[-1] < leaks[0] / 2
    for factor in FACTORS[::3]:
        moved = blurred_by(scenario, factor)
        assert factor_of(moved) == factor and common_start(moved) == common_start(scenario)
        assert not encobs.check(moved).failed
