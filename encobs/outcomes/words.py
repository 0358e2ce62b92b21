"""What happened to the plant, in words."""

import math

from encobs.common.notation import counted, duration, short
from encobs.observers import design_of
from encobs.outcomes.harm import Harm, harm_of
from encobs.outcomes.summary import Counterfactuals
from encobs.scenario.model import Scenario
from encobs.scenario.plant import Plant
from encobs.simulation.plaintext import preview

VOIDS = "Void guarantees"
_COMPARED_STEPS = 3000


def in_units(plant: Plant, state: int, value: float) -> str:
    return f"{short(value)} {plant.units_of_states[state]}".strip()


def damage_unit(plant: Plant) -> str:
    """That of the states which count, if they share one."""
    counts = (plant.safe_sizes < math.inf) & plant.is_steered
    units = {
        u for u, c in zip(plant.state_units or (), counts, strict=False) if c or not counts.any()
    }
    return (units.pop() if len(units) == 1 else "") or "state units"


def damage(plant: Plant, harm: Harm) -> str:
    if not plant.is_steered:
        return "none (the controller reads the true state)"
    if not harm.damage:
        return "none"
    state = harm.damaged_state
    size = f"{in_units(plant, state, harm.damage)} on {plant.states[state]}"
    if harm.alarm_step is None:
        return f"{size} (all of it unseen)"
    unit = damage_unit(plant).removesuffix("state units")
    early = f"at most {short(harm.undetected_damage)} {unit}".strip()
    early = early if harm.undetected_damage else "none of it"
    return f"{size} ({early} before the alarm)"


def limit(plant: Plant, harm: Harm) -> str:
    """The race between the alarm and the limit."""
    start, Ts = harm.attack_step or 0, plant.Ts
    if harm.limit_step is None or harm.limit_state is None:
        return "the plant stays inside its limits"
    passing = f"{plant.states[harm.limit_state]} passes its limit"
    if harm.attack_step is None or harm.outside_anyway or not plant.is_steered:
        why = "with no attack" if harm.attack_step is None else "as it does without the attack"
        return f"{passing} at {duration(harm.limit_step * Ts)} ({why})"
    alarm = "no alarm sounds"
    if harm.alarm_step is not None:
        lead = duration(abs(harm.limit_step - harm.alarm_step) * Ts)
        order = "of warning" if harm.alarm_step <= harm.limit_step else "too late"
        alarm = f"alarm after {duration((harm.alarm_step - start) * Ts)}: {lead} {order}"
    return f"{passing} {duration((harm.limit_step - start) * Ts)} into the attack ({alarm})"


def other_way(scenario: Scenario) -> Harm | None:
    """The same run without encryption, with the defence switched over."""
    plant = scenario.plant
    if not (plant.is_steered and scenario.active_attacks) or scenario.steps > _COMPARED_STEPS:
        return None
    feedback = "estimate" if plant.feedback == "safe" else "safe"
    design = design_of(
        scenario.model_copy(update={"plant": plant.model_copy(update={"feedback": feedback})})
    )
    signals = preview(design)
    return harm_of(signals, Counterfactuals(design).attack_free(signals), design)


def _briefly(plant: Plant, harm: Harm) -> str:
    size = f"damage {in_units(plant, harm.damaged_state, harm.damage)}"
    if plant.state_limits is None:
        return size
    return f"{'inside' if harm.limit_step is None else 'outside'} the limits, {size}"


def harm_in_words(scenario: Scenario, harm: Harm) -> dict[str, str]:
    """By heading. What is in brackets is a remark."""
    plant, lines = scenario.plant, {"Damage": damage(scenario.plant, harm)}
    if plant.state_limits is not None:
        lines["Safe limits"] = limit(plant, harm)
    if other := other_way(scenario):
        heading = f"With the defence {'off' if plant.feedback == 'safe' else 'on'}"
        lines[heading] = f"{_briefly(plant, other)} (from a run without encryption)"
    if plant.input_limits is not None:
        lines["Inputs saturated"] = counted(harm.saturated_steps, "step")
    if harm.runaway_step is not None:
        lines["The plant diverges"] = f"by {duration(harm.runaway_step * plant.Ts)}"
    if harm.voids:
        lines[VOIDS] = " ".join(voids_in_words(harm))
    return lines


def voids_in_words(harm: Harm) -> list[str]:
    return [f"At step {v.step:,}, {v.cause}. That voids {v.guarantee}." for v in harm.voids]
