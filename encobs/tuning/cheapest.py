"""The cheapest parameters that pass every check: the fewest bits of q, and so the least N."""

from fractions import Fraction

from encobs.checks.report import redundancy_check
from encobs.common import limits
from encobs.common.errors import InputError
from encobs.common.notation import as_power, log2
from encobs.crypto import security
from encobs.crypto.primes import modulus_above
from encobs.design.experiment import experiment_of
from encobs.observers import design_of, kind_of
from encobs.scenario.model import Scenario


def blurred_by_default(scenario: Scenario) -> Scenario:
    return scenario.edit({"parameters.disclosure": scenario.parameters.disclosure or "blurred"})


def with_observer(scenario: Scenario, kind: str) -> Scenario:
    """ε and β belong to one observer, so they go. A log's clean stretch is learnt from anew."""
    if kind == scenario.observer.kind:
        return scenario
    changes = {"observer.kind": kind, "parameters.epsilon": None, "parameters.beta": None}
    if scenario.parameters.disclosure == "relations":  # no other observer may show more instead
        changes["parameters.disclosure"] = "sealed"
    scenario = blurred_by_default(scenario.edit(changes))
    if scenario.recording and scenario.recording.clean:
        return kind_of(scenario).tuning.learn_from_clean_stretch(scenario)
    return scenario


def tune(scenario: Scenario, level: int = 128, *, observer: str | None = None) -> Scenario:
    """Keeps a given ε, disclosure and β. The default disclosure is blurred. `observer` changes
    the kind of observer first."""
    if level not in security.LEVELS:
        raise InputError("the level is 128, 192 or 256 bits", "security")
    structure = experiment_of(scenario).structure
    found = redundancy_check(scenario.plant, structure.redundancy)
    if found.status == "fail":
        if structure.redundancy.k_max < 0:
            raise InputError(f"{found.verdict} Add a sensor that does.", "plant.C")
        raise InputError(f"{found.verdict} Lower k, or add or trust a sensor.", "plant.k")
    if observer is not None:
        scenario = with_observer(scenario, observer)
    scenario = blurred_by_default(scenario)
    scales = kind_of(scenario).tuning.choose_scales(scenario, security.STANDARD_DELTA)
    ceiling = security.ceiling_bits(limits.KEY_LENGTH, level)
    q = modulus_above(int(min(scales.q_bound, Fraction(1 << ceiling))))
    if (N := security.smallest_N(q, level)) is None:
        raise InputError(
            f"q would need {log2(scales.q_bound):.0f} bits, and the table for {level}-bit "
            f"security ends at {ceiling}. Raise ε or β, lower the level, or sample otherwise",
            "parameters.q",
        )
    chosen = {
        "N": N,
        "Delta": security.STANDARD_DELTA,
        "q": as_power(q),
        "L": as_power(scales.L),
        "s1": scales.s1,
        "s2": scales.s2,
    }
    changes = {f"parameters.{name}": value for name, value in chosen.items()}
    tuned = scenario.edit(changes | scales.threshold)
    design_of(tuned).public.require_room()
    return tuned
