"""Planning a sweep, and opening one of its points."""

from collections.abc import Sequence
from time import time
from typing import Any

from encobs.common import limits
from encobs.common.errors import InputError, naming
from encobs.scenario.axes import grid_points, parse_values, scenario_at
from encobs.scenario.fields import whole
from encobs.scenario.model import Scenario
from encobs.sweeps.sweep import Sweep, validated_axes
from encobs.web.kit import Export, Reply, outcome, session

Plan = dict[str, Any]


def plan_sweep(
    scenario: Scenario,
    axes: Sequence[tuple[str, str]],
    seeds: object,
    encrypted: bool,
    form: dict[str, Any],
) -> Reply:
    """Each axis is a name, or none, and its values as text. `form` is kept to be shown again."""
    vary: dict[str, list[float]] = {}
    with naming("seeds"):
        count = whole(seeds, 1, limits.SWEEP_RUNS)
    for letter, (name, text) in zip("xy", axes, strict=True):
        if name:
            with naming(f"{letter}-values"):
                if name in vary:
                    raise InputError("vary two different things")
                vary |= validated_axes(scenario, {name: parse_values(text)}, 1)
    validated_axes(scenario, vary, count)
    options = {"vary": vary, "seeds": count, "encrypted": encrypted}
    # The time makes a repeated request, as after a cancel, a new one to the page.
    plan = {"scenario": session.pack(scenario), "options": options, "form": form, "asked": time()}
    return Reply(stores={"sweep-plan": plan})


def open_point(plan: Plan, index: int) -> Reply:
    points = grid_points(plan["options"]["vary"])
    point = points[whole(index, 0, len(points) - 1)]
    scenario = scenario_at(session.unpack(plan["scenario"]), point)
    notice = "This point of the sweep, with its first seed."
    return Reply(scenario, notice, replaces=True, goto="/replay")


EXPORT = Export(
    "-sweep.csv", "text/csv", lambda token: Sweep(**outcome(token)[1]).to_csv().encode()
)
