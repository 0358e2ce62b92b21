"""One disclosure's audit, as a card."""

from typing import Any

from dash import html

from encobs.notation import short
from encobs.scenario.model import Scenario
from encobs.web import components as ui
from encobs.web.figures.exposure import exposure_figure


def audit_result(scenario: Scenario, found: dict[str, Any], state: int) -> Any:
    figure = exposure_figure(scenario, found, state if state < scenario.plant.n else 0)
    rows = [
        (a["method"], a["outcome"], "–" if a["error"] is None else short(a["error"], 2))
        for a in found["attempts"]
    ]
    rows.append(("Guessing zero", "for comparison", short(found["zero_guess_error"], 2)))
    given = found["parameters"]
    facts = f"{found['steps']:,} encrypted steps at N = {given['N']}, q = {given['q']}."
    facts += " Errors are against the key holder's estimate, at steps with no alarm."
    if found["recovered"]:
        facts += " It copies the estimate, which is itself off in warm-up and under a seen attack."
    if found["disclosure"] == "blurred":
        bound = short(100 * found["advantage_bound"], 2)
        facts += f" Its advantage at telling two attack-free runs apart is at most {bound}%."
    toy = "Insecure: with these toy parameters the encryption itself can be broken."
    return ui.box(
        "stack",
        ui.callout("fail" if found["recovered"] else "info", html.P(html.B(found["verdict"]))),
        ui.callout("fail", html.P(toy)) if found["insecure"] else None,
        ui.graph(figure, "The true state and the eavesdropper's best reconstruction"),
        ui.table(
            f"Attempts, {found['disclosure']}", ("What was tried", "Finding", "RMS error"), rows
        ),
        ui.hint(facts),
    )


def verdict(found: dict[str, Any]) -> Any:
    """For the disclosure that the scenario uses."""
    if found["disclosure"] == "exact":
        headline = (
            "Your scenario gives its state away"
            if found["recovered"]
            else ("Nothing tried recovered your state, but exact disclosure promises nothing")
        )
        text = (
            "It uses exact disclosure, as the paper does. The encryption is unbroken: the residue "
            "itself is the leak, because rounding makes it depend on the state."
        )
        switch = ui.button("Switch to blurred and re-tune", {"disclose": "blurred"}, "primary")
        status = "fail" if found["recovered"] else "warn"
    else:
        headline = (
            "Your scenario gives its state away"
            if found["recovered"]
            else ("Nothing that was tried recovered your state")
        )
        text = (
            "It uses blurred disclosure: nothing in warm-up, then the residue with fresh noise. "
            "Failed attempts prove nothing; the bound on the advantage below is what is shown."
        )
        switch = ui.button("Switch to exact and re-tune", {"disclose": "exact"})
        status = "fail" if found["recovered"] else "info"
    return ui.answer(status, headline, html.P(text), ui.box("row", switch))
