"""The sweep page's form and results."""

from typing import Any

from dash import dcc, html

from encobs.common.notation import counted, percent, short
from encobs.outcomes.words import damage_unit
from encobs.scenario.axes import axis_title
from encobs.scenario.model import Scenario
from encobs.scenario.plant import Plant
from encobs.sweeps.measures import METRICS, PLANT_METRICS
from encobs.sweeps.sweep import Sweep
from encobs.web.kit import ui
from encobs.web.pages.sweep import figures

_MOST_ROWS = 200
_SPACINGS = {"even": "Linear", "log": "Logarithmic"}
_ENGINES = {"plaintext": "Plaintext, sample checked", "encrypted": "Encrypted, every run"}


def range_boxes(text: str) -> list[str]:
    """From `FROM:TO:COUNT[:log]`."""
    return [*text.split(":"), "even"][:4]


def range_text(first: str, last: str, count: str, spacing: str) -> str:
    return f"{first}:{last}:{count}{':log' * (spacing == 'log')}"


def _axis(letter: str, label: str, names: dict[str, str], values: list[str]) -> Any:
    def part(name: str) -> dict[str, str]:
        return {"axis": letter, "part": name}

    name, *ends, spacing = values
    boxes = [
        ui.labelled(word.capitalize(), dcc.Input(value, id=part(word), spellCheck=False))
        for word, value in zip(("from", "to", "count"), ends, strict=True)
    ]
    return ui.box(
        "fields sweep-axis",
        ui.labelled(label, ui.dropdown(part("vary"), names, name)),
        *boxes,
        ui.labelled("Spacing", ui.dropdown(part("spacing"), _SPACINGS, spacing)),
        html.P(id={"error": f"sweep-{letter}-values"}, className="field-error", role="alert"),
        **ui.attributes(role="group", aria_label=label),
    )


def form(suggested: dict[str, list[str]], typed: dict[str, Any] | None) -> Any:
    """`typed` is what the last sweep was run with."""
    first = next(iter(suggested))
    second = "noise" if "noise" in suggested and first != "noise" else ""
    axes = [[name, *suggested.get(name, ["", "", "", "even"])] for name in (first, second)]
    if not typed or any(axis[0] not in ("", *suggested) for axis in typed["axes"]):
        typed = {"axes": axes, "seeds": 5, "engine": "plaintext"}
    names = {name: axis_title(name)[0].upper() + axis_title(name)[1:] for name in suggested}
    return ui.box(
        "stack",
        _axis("x", "Vary", names, typed["axes"][0]),
        _axis("y", "And vary", {"": "Nothing else"} | names, typed["axes"][1]),
        ui.box(
            "fields sweep-axis",
            ui.labelled("Engine", ui.dropdown("sweep-engine", _ENGINES, typed["engine"])),
            ui.entry("sweep-seeds", "Seeds per point", typed["seeds"]),
            ui.box(
                "row end run", ui.button([ui.icon("play"), "Run the sweep"], "sweep", "primary")
            ),
        ),
        ui.messages("sweep"),
    )


def results(sweep: Sweep, shape: str, scenario: Scenario) -> Any:
    recorded, plant = scenario.recording is not None, scenario.plant
    kinds = {attack.kind for _, attack in scenario.active_attacks}
    runs = sum(row["runs"] for row in sweep.rows)
    clean = figures.good_points(sweep)
    points = counted(len(sweep.rows), "point")
    headline = f"{len(clean)} of {points} catch every attack with no false alarm"
    if all(row["detection_rate"] is None for row in sweep.rows):
        noisy = sum(bool(row["false_alarm_rate"]) for row in sweep.rows)
        headline = f"{noisy} of {points} raise {'an' if recorded else 'a false'} alarm"
    unseen = [row["undetected_damage"] for row in sweep.rows if row["undetected_damage"]]
    if kinds == {"stealthy"} and unseen:
        least, most = short(min(unseen), 2), short(max(unseen), 2)
        span = least if least == most else f"{least} to {most}"
        headline = (
            f"The stealthy attack's unseen {figures.harm(plant)} is {span} {damage_unit(plant)}"
        )
    if "mismatch" in sweep.axes:
        headline = _bearable_mismatch(sweep) or headline
    words = f"{counted(runs, 'run')}. {sweep.describe_engine()}"
    if recorded:
        words += (
            " Alarms that the log raises by itself count as false here, though they may be real."
        )
    if sweep.insecure:
        words += " Insecure: these are toy parameters."
    export = ui.button([ui.icon("save"), "CSV"], "sweep-csv")
    status = "info" if sweep.agreed == sweep.checked and not sweep.insecure else "warn"
    problems = [row["problem"] for row in sweep.rows if row["problem"]]
    failed = f"{counted(len(problems), 'point')} could not run. The first: {''.join(problems[:1])}"
    return ui.box(
        "stack",
        ui.answer(status, headline, html.P(words), ui.box("row", export)),
        ui.callout("warn", html.P(failed)) if problems else None,
        ui.box("halves", *(_metric(sweep, metric, shape, plant) for metric in _metrics(sweep))),
        *_trade_offs(sweep, plant, "stealthy" in kinds),
        ui.folded("Every point", _points(sweep, plant)),
    )


def _bearable_mismatch(sweep: Sweep) -> str:
    rows = sorted((row for row in sweep.rows if row["runs"]), key=lambda row: row["mismatch"])
    first = next((row["mismatch"] for row in rows if row["false_alarm_rate"]), None)
    quiet = [row["mismatch"] for row in rows if first is None or row["mismatch"] < first]
    if first is None:
        return f"No false alarm with a model off by up to {percent(quiet[-1])}" if quiet else ""
    if not quiet:
        return f"False alarms sound already with a model off by {percent(first)}"
    return (
        f"False alarms begin with a model off by between {percent(quiet[-1])} and {percent(first)}"
    )


def _metrics(sweep: Sweep) -> list[str]:
    return [*METRICS, *(m for m in PLANT_METRICS if any(row[m] is not None for row in sweep.rows))]


def _metric(sweep: Sweep, metric: str, shape: str, plant: Plant) -> Any:
    title = figures.heading(metric, plant)
    if all(row[metric] is None for row in sweep.rows):
        reason = (
            "no true state is known"
            if metric == "undetected_damage"
            else "the scenario has no attack that was detected"
        )
        return ui.card(title, ui.hint(f"Nothing to show: {reason}."))
    draw = (
        figures.heat_figure if len(sweep.axes) == 2 and shape == "heat" else figures.curves_figure
    )
    plot = ui.graph(draw(sweep, metric, plant), title, {"sweep-plot": metric}, "clickable")
    is_marked = metric in METRICS and bool(figures.good_points(sweep))
    key = "A ✓ marks a point that catches every attack with no false alarm. " * is_marked
    return ui.card(title, plot, note=f"{key}Click a point to replay it.")


def _trade_offs(sweep: Sweep, plant: Plant, is_stealthy: bool) -> list[Any]:
    title = "Detection against false alarms"
    if not sweep.trade_off:
        return [ui.card(title, ui.hint("This needs an attack in the scenario."))]
    if is_stealthy and "epsilon" not in sweep.axes:  # it would duck under any other threshold too
        return [_stealth(sweep, plant)]
    note = "Over all runs at each ε of the sweep."
    if "epsilon" not in sweep.axes:
        note = (
            "Over all runs of the sweep, by moving the threshold across their residues. An "
            "alarm that would sound anyway detects nothing, so very low thresholds score badly."
        )
    moving = "Both, as the threshold moves"
    cards = [
        ui.card(title, ui.graph(figures.operating_figure(sweep), title), note=note),
        ui.card(moving, ui.graph(figures.trade_off_figure(sweep), moving), note="The same runs."),
    ]
    return [ui.box("halves even", *cards), _stealth(sweep, plant)]


def _stealth(sweep: Sweep, plant: Plant) -> Any:
    title = f"Undetected {figures.harm(plant)} against the time between false alarms"
    if not sweep.stealth or "mismatch" in sweep.axes:  # which would pool unlike plants
        return None
    note = "Each point is one threshold of the sweep. A stealthy attack adapts to each."
    if "rate" in sweep.axes:
        note += (
            " Where no false alarm was seen, the time is all that was run, or what the asked rate "
            "promises if that is longer."
        )
    if not {"epsilon", "rate"} & sweep.axes.keys():
        note = (
            "By lowering the threshold over these runs. To see a stealthy attacker adapt, "
            "vary the threshold or the false-alarm rate."
        )
    return ui.card(title, ui.graph(figures.stealth_figure(sweep, plant), title), note=note)


def _points(sweep: Sweep, plant: Plant) -> Any:
    unit = damage_unit(plant)
    units = {"mean_delay": " (steps)", "undetected_damage": f" ({unit})", "damage": f" ({unit})"}
    headings = [
        *(axis_title(name) for name in sweep.axes),
        *(figures.heading(m, plant) + units.get(m, "") for m in _metrics(sweep)),
        "Run",
    ]
    rows = [
        [
            *(
                "–" if row[key] is None else (percent if key.endswith("_rate") else short)(row[key])
                for key in (*sweep.axes, *_metrics(sweep))
            ),
            ui.button("Open", {"sweep-row": index}, "link"),
        ]
        for index, row in enumerate(sweep.rows[:_MOST_ROWS])
    ]
    more = ui.hint("The CSV has the rest.") if len(sweep.rows) > _MOST_ROWS else None
    return ui.box("stack", ui.table("Every point of the sweep", headings, rows), more)
