"""Tuning and mending."""

from encobs.checks.report import run_checks
from encobs.checks.secrecy import blur_is_too_small, confidentiality_check
from encobs.common.errors import InputError
from encobs.common.notation import short
from encobs.design.rounding import round_down
from encobs.exposure.blur_trade import FACTORS, blurred_by
from encobs.observers import design_of, kind_of
from encobs.scenario.fields import exact, require_option
from encobs.scenario.model import Scenario
from encobs.tuning import mending
from encobs.tuning.cheapest import tune, with_observer
from encobs.web.kit import Reply

SYMBOLS = {"epsilon": "ε", "Delta": "Δ", "beta": "β", "s1": "s₁", "s2": "s₂"}


def _changed(before: Scenario, after: Scenario) -> str:
    old, new = (scenario.to_dict().get("parameters", {}) for scenario in (before, after))
    changed = (name for name, value in new.items() if old.get(name) != value)
    return ", ".join(f"{SYMBOLS.get(name, name)} = {new[name]}" for name in changed)


def mend(scenario: Scenario, check_id: str) -> Reply:
    mended = mending.mend(scenario, check_id)
    changed = _changed(scenario, mended)
    notice = f"Now {changed}." if changed else ""
    for after in run_checks(design_of(mended)).checks:
        if after.id == check_id and after.status != "pass":
            notice = f"{notice} That is as near as it gets: {after.verdict}".strip()
    return Reply(mended, notice)


def tune_parameters(
    scenario: Scenario,
    level: int = 128,
    *,
    new_epsilon: bool = False,
    disclosure: str | None = None,
) -> Reply:
    changes: dict[str, object] = {"parameters.epsilon": None} if new_epsilon else {}
    changes |= {"parameters.disclosure": disclosure} if disclosure else {}
    if needs_kalman := disclosure == "relations" and scenario.observer.kind != "kalman":
        scenario = with_observer(scenario, "kalman")
    tuned = tune(scenario.edit(changes), level)
    changed = _changed(scenario, tuned)
    notice = f"Tuned: {changed}." if changed else "These parameters are already the cheapest."
    if needs_kalman:
        notice = f"Relations need the Kalman observer, so that now runs. {notice}"
    if blur_is_too_small(design := design_of(tuned)):
        notice += f" The blur's 1% aim is out of reach. {confidentiality_check(design).verdict}"
    return Reply(tuned, notice)


def use_observer(scenario: Scenario, kind: str) -> Reply:
    tuned = tune(scenario, observer=kind)
    return Reply(tuned, f"The {kind_of(tuned).wording.title} observer now runs, and is tuned.")


def pick_scales(scenario: Scenario, s1: float, s2: float) -> Reply:
    return Reply(scenario.edit({"parameters.s1": round_down(s1), "parameters.s2": round_down(s2)}))


def add_sensors(scenario: Scenario, states: tuple[int, ...], k: int) -> Reply:
    return Reply(mending.add_sensors(scenario, states).edit({"plant.k": k}))


def raised_epsilon(scenario: Scenario, check_id: str) -> str:
    """The ε that this mend would move to, if it would not keep the user's."""
    if check_id != "scales":
        return ""
    epsilon = mending.mend(scenario, check_id).parameters.epsilon
    return "" if epsilon in (None, scenario.parameters.epsilon) else short(exact(epsilon or 0))


def mend_as_agreed(scenario: Scenario, check_id: str, epsilon: str) -> Reply:
    """`epsilon` is what the button that was pressed said of ε."""
    if (raised := raised_epsilon(scenario, check_id)) not in ("", epsilon):
        raise InputError(f"no scales fit this ε; it would have to rise to {raised}")
    return mend(scenario, check_id)


def move_blur(scenario: Scenario, factor: str) -> Reply:
    moved = blurred_by(scenario, require_option(factor, FACTORS))
    return Reply(moved, f"Tuned: {_changed(scenario, moved) or 'the usual blur'}.")
