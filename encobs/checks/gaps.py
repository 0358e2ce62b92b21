"""The check on missing values. It is listed only where there are some."""

from encobs.common.notation import counted, listed, percent
from encobs.design.base import Design
from encobs.design.coverage import Coverage
from encobs.design.findings import Check


def gaps_check(design: Design) -> list[Check]:
    if not design.missing.any():
        return []
    plant, lookout = design.scenario.plant, design.lookout
    patterns = set(design.gaps)
    away = sorted({sensor for gaps in patterns for sensor in lookout.away(gaps)})
    worst = max(lookout.coverage(gaps, True) for gaps in patterns)
    forgets = design.public.detector.unsettled_steps
    facts = [f"{percent(design.missing[:, plant.m :].mean())} of the readings are missing."]
    if (held := design.missing[:, : plant.m]).any():
        facts.append(f"So are {percent(held.mean())} of the inputs, which are held.")
    if away:
        names = listed([plant.sensors[sensor] for sensor in away], 4)
        facts.append(f"Away for a while: {names}.")
    if worst:
        need = f"k = {plant.k}" if worst == Coverage.TOO_FEW_FOR_K else "an error bound"
        facts.append(f"That leaves too few sensors for {need}.")
    if forgets:
        facts.append(
            f"This observer takes a stand-in for a reading, so it promises nothing for "
            f"{counted(forgets, 'step')} after each gap: {percent(design.unsettled.mean())} of "
            "the run. The Kalman observer skips a gap."
        )
    elif worst < Coverage.NO_BOUND:
        facts.append("Every other reading is still tested.")
    return [
        Check(
            "gaps",
            "warn" if worst or forgets else "pass",
            "Missing values",
            " ".join(facts),
            "The error bound widens, and a lie must be larger to be seen.",
        )
    ]


def what_stand_ins_show(design: Design) -> str:
    """Beyond noise. It is empty if nothing."""
    missing, m = design.missing, design.scenario.plant.m
    facts = ["how a missing input has changed"] * bool(missing[:, :m].any())
    facts += ["a reading that is missing in warm-up"] * bool(
        missing[: design.warm_up - 1, m:].any()
    )
    return listed(facts) if facts else ""
