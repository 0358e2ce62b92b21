"""Both observers side by side on the user's plant, and the choice between them."""

import math
from typing import Any

from dash import ALL, Input, Output, callback, html

from encobs.checks.usefulness import Shares
from encobs.common.notation import log2, percent
from encobs.design.base import DRIFT_STEPS
from encobs.observers import kind_of
from encobs.scenario.model import Scenario
from encobs.tuning.comparison import Candidate, compare_observers
from encobs.web.kit import Desk, Reply, edit, of_scenario_or_blank, ui
from encobs.web.parts.parameters import use_observer

_TITLES = {"deadbeat": "Deadbeat (the paper's)", "kalman": "Kalman (for noise)"}
_ROWS = (
    "Verdict",
    "Smallest step seen",
    f"Smallest drift seen in {DRIFT_STEPS} steps",
    "Error bound",
    "Key length; modulus",
    "",
)


def layout() -> Any:
    note = "For a typical sensor or state, as a share of its own size. Smaller is better."
    return ui.card("Which observer suits this plant", html.Div(id="observers"), note=note)


def _share(shares: Shares | None) -> str:
    if not shares:
        return "none promised"
    return percent(shares.typical) if math.isfinite(shares.typical) else "never seen"


def _column(candidate: Candidate, is_own: bool, is_wanted: bool) -> list[Any]:
    design, reach = candidate.design, candidate.reach
    choice: Any = html.B("In use")
    if not design or not reach:
        return [
            ui.badge("fail", "Not ready"),
            ui.hint(candidate.problem),
            "",
            "",
            "",
            is_own and choice,
        ]
    if not is_own:
        kind = "primary" if is_wanted and candidate.is_of_use else ""
        choice = ui.button(
            f"Use the {kind_of(design).wording.title} observer", {"observer": candidate.kind}, kind
        )
    verdict = ui.badge("pass", "Usable") if candidate.is_of_use else ui.badge("warn", "Too coarse")
    lwe = design.settings.lwe
    cost = f"{lwe.N}; {math.ceil(log2(lwe.q))} bits"
    return [verdict, _share(reach.step), _share(reach.drift), _share(reach.bound), cost, choice]


@callback(Output("observers", "children"), Input("settled", "data"))
@of_scenario_or_blank
def comparison(scenario: Scenario) -> Any:
    candidates, own = compare_observers(scenario), scenario.observer.kind
    is_wanted = not any(c.is_of_use for c in candidates if c.kind == own)
    columns = [_column(c, c.kind == own, is_wanted) for c in candidates]
    headings = ("Observer", *(_TITLES[c.kind] for c in candidates))
    return ui.table("Both observers", headings, list(zip(_ROWS, *columns, strict=True)))


@edit(Input({"observer": ALL}, "n_clicks"))
def switch_observer(desk: Desk, _: int) -> Reply:
    return use_observer(desk.scenario, desk.trigger["observer"])
