"""The remedies for a plant whose sensors cannot withstand k liars."""

from collections.abc import Callable

from encobs.checks.report import run_checks
from encobs.checks.secrecy import blur_is_too_small
from encobs.common.errors import InputError
from encobs.common.notation import counted, listed, sensors_named
from encobs.design.experiment import structure_of
from encobs.observers import design_of
from encobs.plant.redundancy import remedies
from encobs.scenario.model import Scenario
from encobs.tuning.cheapest import tune
from encobs.tuning.mending import add_sensors
from encobs.web.kit import Reply

_TUNED = ("scales", "q_theorem1", "q_theorem2", "L_theorem2")


def sensor_remedies(scenario: Scenario) -> dict[str, tuple[str, Callable[[], Scenario]]]:
    """By name: a label, and the scenario that it leads to."""
    plant, structure = scenario.plant, structure_of(scenario.plant)
    k_max, wanted = structure.redundancy.k_max, max(plant.k, 1)
    offers: dict[str, tuple[str, Callable[[], Scenario]]] = {}
    if k_max >= 0 and k_max != plant.k:
        k = k_max if plant.k else 1
        offers["k"] = f"Set k = {k}", lambda: scenario.edit({"plant.k": k})
    if k_max >= wanted:
        return offers
    found = remedies(structure.sensing, plant.trusted_indices, wanted)
    if (
        found.trust
        and len(plant.trusted) + len(found.trust) + wanted <= plant.p
        and wanted < plant.p
    ):
        numbers = [index + 1 for index in found.trust]
        changes = {"plant.trusted": [*plant.trusted, *numbers], "plant.k": wanted}
        offers["trust"] = f"Trust {sensors_named(numbers)}", lambda: scenario.edit(changes)
    if found.measure and not scenario.recording:
        states = listed([plant.states[i] for i in dict.fromkeys(found.measure)], 4)
        offers["measure"] = (
            f"Add {counted(len(found.measure), 'sensor')} on {states}",
            lambda: add_sensors(scenario, found.measure).edit({"plant.k": wanted}),
        )
    return offers


def mend_sensors(scenario: Scenario, remedy: str) -> Reply:
    if not (offer := sensor_remedies(scenario).get(remedy)):
        raise InputError("the plant has changed, and no longer needs that")
    mended = offer[1]()
    try:
        return (
            Reply(tune(mended), "The parameters were tuned to it.")
            if is_stale(mended)
            else Reply(mended)
        )
    except InputError:  # the checks say what is still wrong
        return Reply(mended)


def is_stale(scenario: Scenario) -> bool:
    """Whether a check fails that only follows from parameters chosen for another plant."""
    report = run_checks(design := design_of(scenario))
    return report["redundancy"].status != "fail" and any(
        check.id in _TUNED or (check.id == "confidentiality" and blur_is_too_small(design))
        for check in (*report.failed, *report.warnings)
    )


def set_feedback(scenario: Scenario, feedback: str) -> Reply:
    """A closed loop needs room for larger signals, so parameters that no longer fit are tuned."""
    switched = scenario.edit({"plant.feedback": feedback})
    if not is_stale(switched) or is_stale(scenario):
        return Reply(switched)
    exact = {"parameters.disclosure": scenario.parameters.disclosure or "exact"}
    try:
        return Reply(tune(switched.edit(exact)), "The parameters were tuned to the closed loop.")
    except InputError:  # the checks say what is wrong
        return Reply(switched)
