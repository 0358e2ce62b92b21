"""What the audit found, and what a blur trades."""

from typing import Any

from dash import html

from encobs.exposure.audit import NOTABLE_SHARE, SOURCE_NAMES, error_in_words
from encobs.exposure.blur_trade import FACTORS
from encobs.notation import short, whole_percent
from encobs.scenario.model import Scenario
from encobs.web import components as ui
from encobs.web.figures import theme
from encobs.web.figures.exposure import exposure_figure, trade_figure


def _headline(scenario: Scenario, found: dict[str, Any]) -> tuple[str, str]:
    share = max(found["explained"])
    if found["exact_steps"] > 1 or min(found["explained"]) >= 0.9:
        return "fail", "Your scenario gives its state away"
    if found["recovered"] or share >= NOTABLE_SHARE:
        state = scenario.plant.states[found["explained"].index(share)]
        return "warn", f"The server learns {whole_percent(share)} of {state}"
    if found["disclosure"] == "exact":
        return "warn", "Nothing tried recovered your state, but exact disclosure promises nothing"
    if (found["by_source"].get("disturbance") or 0) >= NOTABLE_SHARE:
        return "info", "The server sees the disturbance, but little of your state"
    return "info", "Nothing that was tried recovered your state"


def verdict(scenario: Scenario, found: dict[str, Any]) -> Any:
    cause = (
        "It is disclosed exactly, as in the paper, and rounding makes it depend on the state."
        if found["disclosure"] == "exact"
        else "It is blurred: withheld in warm-up, and then given with fresh noise."
    )
    if found["disclosure"] == "blurred" and not scenario.plant.is_as_modelled:
        cause += " But the model is wrong, so it moves with the plant."
    if found["disclosure"] == "blurred" and scenario.active_attacks and scenario.plant.is_steered:
        cause += (
            " The attack shows by design, and so does what it does to the plant. “Move the blur” "
            "below has the figures with no attack."
        )
    lead = "The encryption is unbroken, and only the residue shows."
    if found["insecure"]:
        lead = "Insecure: these toy parameters can be broken, so the residue is not all that shows."
    switch = ui.button("Switch to blurred and re-tune", {"disclose": "blurred"}, "primary large")
    if found["disclosure"] == "blurred":
        switch = ui.button("Switch to exact and re-tune", {"disclose": "exact"})
    details = html.P(found["verdict"]), html.P(f"{lead} {cause}"), ui.box("row", switch)
    return ui.answer(*_headline(scenario, found), *details)


def _amount(share: float) -> str:
    if share < NOTABLE_SHARE:
        return "next to nothing"
    return "all" if share > 0.995 else whole_percent(share)


def _bars(label: str, shares: list[tuple[str, float | None]]) -> Any:
    rows = [
        html.Div(
            [
                html.Dt(name),
                html.Dd(
                    [
                        html.B("none in this run" if share is None else _amount(share)),
                        html.I(style={"--share": f"{share or 0:.3f}"}),
                    ]
                ),
            ],
            className="absent" if share is None else "",
        )
        for name, share in shares
    ]
    return html.Dl(rows, className="shares", tabIndex="0", **ui.attributes(aria_label=label))


def shares(scenario: Scenario, found: dict[str, Any]) -> Any:
    by_source = [
        (SOURCE_NAMES[name].capitalize(), share) for name, share in found["by_source"].items()
    ]
    sources = (
        _bars("By source", by_source)
        if by_source
        else ui.hint(f"The smoother was {found['attempts'][-1]['outcome']}.")
    )
    return [
        html.H3("Of what moves the plant"),
        sources,
        html.H3("And so, of each state's variance"),
        _bars("By state", list(zip(scenario.plant.states, found["explained"], strict=True))),
    ]


def reconstruction(scenario: Scenario, found: dict[str, Any], state: int | None) -> Any:
    """By default, of the state that is most exposed."""
    if state is None or not 0 <= state < scenario.plant.n:
        exposed = [round(share, 2) for share in found["explained"]]
        state = exposed.index(max(exposed))
    figure = exposure_figure(scenario, found, state)
    return ui.graph(figure, "The true state and the eavesdropper's best reconstruction")


def attempts(found: dict[str, Any]) -> Any:
    rows = [
        (a["method"], a["outcome"], error_in_words(a["error"], found["zero_guess_error"]))
        for a in found["attempts"]
    ]
    rows.append(("Guessing zero", "for comparison", short(found["zero_guess_error"], 2)))
    given = found["parameters"]
    facts = (
        f"{found['steps']:,} encrypted steps at N = {given['N']}, q = {given['q']}. Errors are "
        "against the key holder's estimate, at steps with no alarm. An attempt that fails proves "
        "nothing."
    )
    if found["advantage_bound"] < 1:
        facts += (
            " What is proved: two attack-free runs with the same noise and disturbance can be told "
            f"apart with an advantage of at most {short(100 * found['advantage_bound'], 2)}%."
        )
    return [ui.table("Attempts", ("What was tried", "Finding", "RMS error"), rows), ui.hint(facts)]


def blur_switch() -> Any:
    buttons = [html.Button(f"×{factor}", id={"blur": factor}) for factor in FACTORS]
    return ui.box(
        "switch", *buttons, **ui.attributes(role="group", aria_label="The size of the blur")
    )


def trade(scenario: Scenario, points: list[dict[str, Any]], current: str | None) -> Any:
    plant, sensor = scenario.plant, scenario.sensor_to_attack - 1
    if not any(point["smallest"][sensor] for point in points):
        return ui.hint(
            "There is no trade to show: no alarm can sound on this sensor, or the smoother "
            "could not be tried."
        )
    unit = plant.sensor_units[sensor] if plant.sensor_units else ""
    words = "Choose a size to see what it does."
    for point in points:
        if point["factor"] == current and point["smallest"][sensor]:
            size = f"{short(point['smallest'][sensor], 2)} {unit}".strip()
            words = (
                f"At ×{current}, a bias of {size} on {plant.sensors[sensor]} is seen. With no "
                "attack, "
                f"the server learns {_amount(point['state'])} of the most exposed state"
            )
            if point["disturbance"] is not None:
                words += f", and {_amount(point['disturbance'])} of the disturbance's effect"
            words += "."
    if all(max(p["state"], p["disturbance"] or 0) < NOTABLE_SHARE for p in points):
        words += (
            " Little but the start and the inputs moves this plant, and any blur hides those. Add "
            "a disturbance on the plant page to see a trade."
        )
    title = f"smallest bias seen on {theme.with_unit(plant.sensors[sensor], unit)}"
    figure = trade_figure(points, sensor, title, current)
    return [
        html.P(words),
        ui.graph(figure, "The share that leaks against the smallest attack seen"),
    ]
