"""Both theorems over random plants, under tuned parameters, with noise at its bound."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from encobs.attacks.plan import AttackPlan
from encobs.bench.literal import mod
from encobs.checks.report import run_checks
from encobs.crypto.primes import prime_above
from encobs.crypto.sampling import Randomness
from encobs.observers import design_of
from encobs.simulation.loop import encrypted_loop
from tests.support.randomness import examples, seeded
from tests.support.scenarios import (
    attack,
    insecure,
    quantised_states,
    random_plant,
    run,
    tuned_insecure,
)

seeds = st.integers(0, 10**6)
noises = st.sampled_from([0, 1e-6, 1e-2])
disclosures = st.sampled_from(["exact", "blurred"])


class ExtremeErrors(Randomness):
    def gaussian(self, count: int, cut: Fraction) -> np.ndarray:
        return np.where(self.uniform(count, 2) == 1, 1, -1).astype(object) * int(cut)


def barely_passing(seed: int, noise: float, disclosure: str = "exact"):
    """ε just above the budget, and the least L and q that Theorem 2 admits."""
    scenario = tuned_insecure(random_plant(seed, noise), disclosure)
    design = design_of(scenario)
    used = design.budget.split(float(design.settings.s2)).total
    scenario = scenario.edit({"parameters.epsilon": used * (2.001 if design.beta else 1.001)})
    scenario = scenario.edit({"parameters.L": int(design_of(scenario).requirements.L_theorem2) + 1})
    q = prime_above(int(design_of(scenario).requirements.q_theorem2))
    scenario = scenario.edit({"parameters.q": q})
    assert [check.id for check in run_checks(design_of(scenario)).failed] == ["security"]
    return scenario


def random_attacks(scenario, seed: int, routes) -> list[dict]:
    """On at most k sensors, from well under ε to far past q."""
    rng, settings = np.random.default_rng(seed), design_of(scenario).settings
    sensors = rng.choice(scenario.plant.p, scenario.plant.k, replace=False) + 1
    span = float(settings.lwe.q * settings.s1**2 * settings.s2)
    sizes = [float(scenario.parameters.epsilon), span / settings.L, span, 1e150]
    attacks = []
    for sensor in [*sensors, sensors[0]]:
        start, via = int(rng.integers(0, 18)), str(rng.choice(routes))
        amplitude = sizes[rng.choice(4, p=[0.55, 0.15, 0.15, 0.15])] * 10 ** rng.uniform(-2, 0.5)
        kind, own = str(rng.choice(["bias", "ramp", "random"])), {"amplitude": amplitude}
        if via != "sensor" and rng.random() < 0.4:
            kind, own = "integer", {"amount": str(rng.choice(["1", "(q-1)/2", "3*L+1", "q+L"]))}
        attacks.append(attack(kind, [sensor], start, start + rng.integers(1, 6), via=via, **own))
    return attacks


@pytest.mark.slow
@examples(20)
@given(seeds, noises, disclosures)
def test_an_honest_run_raises_no_alarm_and_keeps_the_error_bound(seed, noise, disclosure):
    trace = run(barely_passing(seed, noise, disclosure))
    assert not trace.any_alarm.any() and (trace.error <= trace.error_bound).all()


@pytest.mark.slow
@examples(25)
@given(seeds, noises)
def test_the_residue_is_always_exact_and_so_is_the_state_while_no_alarm_sounds(seed, noise):
    scenario = barely_passing(seed, noise)
    design = design_of(scenario.edit({"attacks": random_attacks(scenario, seed, ["sensor"])}))
    loop = encrypted_loop(design, ExtremeErrors(np.random.default_rng(seed).bytes))
    observer, q = design.quantised, design.settings.lwe.q
    states = quantised_states(design, AttackPlan(design).inputs(slice(None)))
    bounds = design.detector.error_bounds(np.arange(scenario.steps))
    for exchange, z, x, bound in zip(
        loop, states, design.experiment.trajectory.x, bounds, strict=True
    ):
        assert np.array_equal(exchange.disclosure.counts, mod(observer.H @ z, q))
        if not exchange.disclosure.verdict.alarm:
            assert np.array_equal(exchange.recovery.counts, mod(observer.Phi_dagger @ z, q))
            assert np.abs(observer.to_real(exchange.recovery.counts) - x).max() <= bound


@pytest.mark.slow
@examples(35)
@given(seeds, noises, disclosures)
def test_no_attack_on_k_sensors_by_any_route_breaks_the_bound_unseen(seed, noise, disclosure):
    scenario = barely_passing(seed, noise, disclosure)
    attacks = random_attacks(scenario, seed, ["sensor", "ciphertext", "covered", "covered", "seed"])
    trace = run(scenario.edit({"attacks": attacks}))
    assert (trace.any_alarm | (trace.error <= trace.error_bound)).all()


@pytest.mark.parametrize("disclosure", ["exact", "blurred"])
def test_the_key_holder_recovers_the_example_exactly_under_attack(disclosure):
    design = design_of(tuned_insecure(insecure(), disclosure))
    loop = encrypted_loop(design, seeded())
    states = quantised_states(design, AttackPlan(design).inputs(slice(None)))
    estimates = [exchange.recovery.counts for exchange in loop]
    assert np.array_equal(estimates, states @ design.quantised.Phi_dagger.T)
