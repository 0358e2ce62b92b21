"""The coarse estimate, the filters, and the checks on them."""

import weakref

import numpy as np
import pytest
import scipy.linalg

from encobs import InputError, check, example, tune
from encobs.observers import design_of
from encobs.observers.kalman.coarse import filtered
from encobs.protocol.gaps import NO_GAPS
from encobs.simulation.plaintext import preview
from encobs.tuning.mending import mend
from tests.support.noisy import NOISY_PLANTS, sigma, toy, tuned
from tests.support.scenarios import attack, discrete, insecure, random_plant, run


@pytest.mark.parametrize("name", NOISY_PLANTS)
def test_without_noise_the_rounded_channels_stay_within_delta_0(name):
    design = design_of(tuned(name))
    quiet = design_of(tuned(name).edit({"plant.sensor_noise": 0, "plant.disturbance": 0}))
    observer, v = design.quantised, quiet.experiment.trajectory.v
    taps = observer.H.astype(float).reshape(len(observer.H), -1, design.warm_up)
    channels = filtered(taps, np.rint(v * observer.input_gains)) * observer.unit
    largest = np.abs(channels[:, design.warm_up :]).max()
    assert design.residue_rounding / 300 < largest <= design.residue_rounding


@pytest.mark.parametrize("name", ["three_inertia", "batch_reactor", "mirror"])
def test_the_steady_state_is_scipys_and_the_gains_reach_it(name):
    design = design_of(example(name) if name == "mirror" else tuned(name))
    filters, model, n = design.detector.filters, design.study.model, design.scenario.plant.n
    noise = model.covariance + (0.01 + 1e-5) * np.eye(len(model.covariance))
    for members, spread in zip(filters.members, filters.steady.spread, strict=True):
        own = n + np.flatnonzero(members)
        Q, S, R = noise[:n, :n], noise[:n, own], noise[np.ix_(own, own)]
        P = scipy.linalg.solve_discrete_are(model.system.A.T, model.system.C[members].T, Q, R, s=S)
        assert spread == pytest.approx(np.sqrt(P.diagonal()), rel=1e-6)
    bank = design.detector.bank()
    for _ in range(300):
        bank.step(np.zeros((design.public.n_r, 1)))
    assert bank.gains is filters.steady


@pytest.mark.parametrize("name", ["three_inertia", "mirror"])
def test_through_gaps_each_covariance_is_the_textbook_recursions(name):
    design = design_of(example(name) if name == "mirror" else tuned(name))
    filters, model, rng = design.detector.filters, design.study.model, np.random.default_rng(0)
    (n, m, p), A, C = (
        (getattr(model.system, size) for size in "nmp"),
        model.system.A,
        model.system.C,
    )
    noise = model.covariance + (0.01 + 1e-5) * np.eye(n + p)
    prior = filters.steady.next
    P = (prior.root @ prior.root.mT)[:-1]
    for missing in rng.random((30, p)) < 0.4:
        gains = filters.after(prior, NO_GAPS.after(tuple(m + np.flatnonzero(missing))))
        for at, used in enumerate(filters.members & ~missing):
            own = n + np.flatnonzero(used)
            cross = A @ P[at] @ C[used].T + noise[:n, own]
            S = C[used] @ P[at] @ C[used].T + noise[np.ix_(own, own)]
            P[at] = A @ P[at] @ A.T + noise[:n, :n] - cross @ np.linalg.solve(S, cross.T)
        assert gains.spread == pytest.approx(np.sqrt(np.diagonal(P, 0, 1, 2)), rel=1e-6)
        prior = gains.next


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_random_plants_in_any_units_stay_quiet_and_within_their_bounds(seed):
    scenario, rng = random_plant(seed, noise=1e-3, steps=150), np.random.default_rng(seed)
    plant = scenario.plant
    x, y = 10 ** rng.uniform(-2, 2, plant.n), 10 ** rng.uniform(-3, 3, plant.p)
    changes = {
        "A": np.array(plant.A) * x[:, None] / x,
        "B": np.array(plant.B) * x[:, None] if plant.m else None,
        "C": np.array(plant.C) * y[:, None] / x,
        "x_ini": plant.x_ini * x,
        "sensor_noise": y * 10 ** rng.uniform(-5, -2, plant.p),
        "disturbance": x * 10 ** rng.uniform(-6, -2, plant.n) * rng.integers(2, size=plant.n),
        "noise_shape": ("gaussian", "uniform", "extreme")[seed % 3],
    }
    scenario = scenario.edit({f"plant.{name}": value for name, value in changes.items()})
    trace = run(insecure(tune(scenario, observer="kalman")))
    assert not trace.any_alarm.any() and trace.bound_share.max() <= 1
    assert np.nanmax(trace.residue) > 0.5


def test_what_stands_in_for_a_zero_is_said():
    report = check(tune(example(), observer="kalman"))
    assert "0.01% of the reading's size is assumed" in report["noise"].verdict
    assert "0.001% of the state's size is assumed" in report["noise"].verdict
    assert report.quantities["sensor_noise"][0] == 1e-4
    assert "assumed" not in check(tuned())["noise"].verdict


@pytest.mark.slow
def test_where_the_subsets_are_too_many_it_says_what_is_lost_and_still_detects():
    scenario = tune(tuned("ieee14").edit({"plant.k": 4}))
    found = check(scenario)["subsets"]
    assert found.status == "warn" and "82,251 subsets are too many" in found.verdict
    assert "hold for only 2 attacked sensors" in found.verdict
    attacks = [attack(sensors=[s], amplitude=20 * sigma(scenario, s)) for s in (1, 2, 3, 4)]
    assert run(insecure(scenario, attacks=attacks, steps=20)).alarm[11]
    with pytest.raises(InputError, match="use the Kalman observer"):
        tune(scenario, observer="deadbeat")


def test_with_k_0_the_sensor_is_still_tested_against_the_model():
    scenario = discrete([[0.9]], [[1]], 0, 60, sensor_noise=0.01, disturbance=0.001)
    scenario = tune(
        scenario.edit({"attacks": [attack(sensors=[1], amplitude=0.1)]}), observer="kalman"
    )
    trace = run(insecure(scenario))
    assert trace.alarm[11] and trace.suspects[11].all() and not trace.alarm[:11].any()
    assert check(scenario)["usefulness"].status == "pass"


@pytest.mark.parametrize(
    "broken, changes",
    [
        ("scales", {"parameters.s2": 1e-3}),
        ("q_theorem1", {"parameters.q": "2^61-1"}),
        ("L_theorem2", {"parameters.Delta": 1e9}),
        ("q_theorem2", {"parameters.L": "2^20"}),
        ("range", {"plant.sensor_range": 0.5}),
    ],
)
def test_a_failed_check_is_a_real_fault_and_can_be_mended(broken, changes):
    scenario = toy(
        steps=60,
        **{path.replace(".", "__"): v for path, v in changes.items()},
    )
    assert check(scenario)[broken].status == "fail" and run(scenario).any_alarm.any()
    assert broken not in [found.id for found in check(mend(scenario, broken)).failed]


def test_the_smallest_faults_are_those_that_just_alarm_without_noise():
    noiseless = tune(example().edit({"steps": 600, "attacks": []}), observer="kalman")
    found = design_of(noiseless).sensitivity
    for kind, stop, smallest in (
        ("bias", 1, found.sudden),
        ("bias", 100, found.step),
        ("ramp", 200, found.drift),
    ):
        for factor in (0.97, 1.03):
            added = attack(kind, [2], 300, 300 + stop, amplitude=factor * smallest[1])
            alarm = preview(design_of(noiseless.edit({"attacks": [added]}))).alarm
            assert alarm[: 301 + stop].any() == (factor > 1)


def test_a_plant_that_no_sensor_set_observes_is_refused():
    with pytest.raises(InputError, match="not observable"):
        tune(discrete([[0.5, 0], [0, 0.6]], [[1, 0]]), observer="kalman")


def test_the_steps_after_a_gap_are_not_kept_for_they_never_come_again():
    filters = design_of(example("noisy_tank")).detector.filters
    gains = filters.after(filters.steady.next, NO_GAPS.after((filters.system.m,)))
    gains = filters.after(gains.next, NO_GAPS)
    assert gains is not filters.steady
    first = weakref.ref(gains)
    for _ in range(5):
        gains = filters.after(gains.next, NO_GAPS)
    assert first() is None
    start = filters.start(NO_GAPS)
    shared = filters.after(start, NO_GAPS)
    for _ in range(5):
        gains = filters.after(gains.next, NO_GAPS)
    assert filters.after(start, NO_GAPS) is shared
