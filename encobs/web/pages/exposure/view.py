"""What the audit found, and what a blur trades."""

from typing import Any

from dash import html

from encobs.common.notation import listed, short, whole_percent
from encobs.exposure.audit import NOTABLE_SHARE, SOURCE_NAMES, error_in_words, most_exposed
from encobs.scenario.model import Scenario
from encobs.web.kit import ui
from encobs.web.pages.exposure.figures import exposure_figure, trade_figure
from encobs.web.plotting import theme

_POSITIONS = {
    "exact": "all of the residue, as published",
    "blurred": "all of it, with fresh noise",
    "relations": "only how the signals agree",
    "sealed": "nothing",
}
_CAUSES = {
    "exact": "It is disclosed exactly, as in the paper, and rounding makes it depend on the state.",
    "blurred": "It is blurred: withheld in warm-up, and then given with fresh noise.",
    "relations": "It holds only how the signals agree, blurred.",
}


def positions() -> Any:
    texts = {name: [html.B(name.capitalize()), html.Span(s)] for name, s in _POSITIONS.items()}
    return ui.positions("disclose", texts, "What the server is shown", "positions")


def _headline(scenario: Scenario, found: dict[str, Any]) -> tuple[str, str]:
    share, signal = most_exposed(scenario, found)
    if found["exact_steps"] > 1 or min(found["explained"]) >= 0.9:
        return "fail", "Your scenario gives its state away"
    if found["recovered"] or share >= NOTABLE_SHARE:
        status = "warn" if found["recovered"] else "info"
        under = ", with this attack" * bool(scenario.lies and scenario.plant.is_steered)
        return status, f"The server learns {whole_percent(share)} of {signal}{under}"
    if found["disclosure"] == "exact":
        return "warn", "Nothing tried recovered your state, but exact disclosure promises nothing"
    if len(found["unseen"]) == scenario.plant.p:
        return "info", "The server is shown nothing, and raises no alarm"
    if (found["by_source"].get("disturbance") or 0) >= NOTABLE_SHARE:
        return "info", "The server sees the disturbance, but little of your state"
    return "info", "Nothing that was tried recovered your readings"


def _cause(scenario: Scenario, found: dict[str, Any]) -> str:
    disclosure, plant = found["disclosure"], scenario.plant
    if len(found["unseen"]) == plant.p:
        why = "No sensor vouches for another here. " * (disclosure == "relations")
        return f"{why}The key holder alone raises the alarm, and may tell the server."
    cause = f"Only the residue shows. {_CAUSES[disclosure]}"
    if found["unseen"]:
        cause += f" Only the key holder watches {listed(found['unseen'], 6)}."
    if disclosure == "blurred" and not plant.is_as_modelled:
        cause += " But the model is wrong, so it moves with the plant."
    if disclosure == "blurred" and scenario.active_attacks and plant.is_steered:
        cause += (
            " The attack shows by design, and so does what it does to the plant. “Move the blur” "
            "below has the figures with no attack."
        )
    return cause


def verdict(scenario: Scenario, found: dict[str, Any]) -> Any:
    lead = "The encryption is unbroken."
    if found["insecure"]:
        lead = "Insecure: these toy parameters can be broken, and then everything shows."
    details = html.P(found["verdict"]), html.P(f"{lead} {_cause(scenario, found)}")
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


def catches(scenario: Scenario, found: dict[str, Any]) -> Any:
    """The most exposed first."""
    sensors = zip(scenario.plant.sensors, found["explained_readings"], found["caught"], strict=True)
    rows = [
        (name, "none" if share < 0.005 else whole_percent(share), *caught)
        for name, share, caught in sorted(sensors, key=lambda sensor: -round(sensor[1], 2))
    ]
    headings = "Sensor", "Server learns", "Server catches", "Key holder catches"
    return ui.table("What each party learns and catches", headings, rows)


def shares(scenario: Scenario, found: dict[str, Any]) -> Any:
    by_source = [
        (SOURCE_NAMES[name].capitalize(), share) for name, share in found["by_source"].items()
    ]
    parts = [html.H3("Of what moves the plant"), _bars("By source", by_source)] * bool(by_source)
    if not scenario.plant.is_fitted:
        by_state = list(zip(scenario.plant.states, found["explained"], strict=True))
        parts += [html.H3("Of each state's variance"), _bars("By state", by_state)]
    return [*parts, html.H3("From its own folder"), html.P(found["folder"])]


def reconstruction(scenario: Scenario, found: dict[str, Any], index: int | None) -> Any:
    """By default, of the reading that is most exposed."""
    if index is None or not 0 <= index < len(found["signals"]):
        exposed = [round(share, 2) for share in found["explained_readings"]]
        index = exposed.index(max(exposed))
    figure = exposure_figure(scenario, found, index)
    return ui.graph(figure, "A signal, and the eavesdropper's best guess of it")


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
    if 0 < found["advantage_bound"] < 1:
        facts += (
            " What is proved: two attack-free runs with the same noise and disturbance can be told "
            f"apart with an advantage of at most {short(100 * found['advantage_bound'], 2)}%."
        )
    return [ui.table("Attempts", ("What was tried", "Finding", "RMS error"), rows), ui.hint(facts)]


def trade(scenario: Scenario, points: list[dict[str, Any]], current: str | None) -> Any:
    plant, sensor = scenario.plant, scenario.sensor_to_attack - 1
    if not any(point["smallest"][sensor] for point in points):
        return ui.hint(
            "There is no trade to show: no alarm can sound on this sensor, or the smoother "
            "could not be tried."
        )
    unit = plant.units_of_sensors[sensor]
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
