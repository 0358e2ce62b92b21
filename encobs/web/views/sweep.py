"""The sweep page's form and results."""

from typing import Any

from dash import html

from encobs.analysis.starters import sweep_suggestions
from encobs.notation import counted, short
from encobs.scenario.axes import AXES
from encobs.scenario.model import Scenario
from encobs.simulation.sweep import METRICS, Sweep
from encobs.web import components as ui
from encobs.web.figures import sweep as figures

_MOST_ROWS = 200
_ENGINES = {"plaintext": "Plaintext, sample checked", "encrypted": "Encrypted, every run"}


def form(scenario: Scenario, typed: dict[str, str] | None) -> Any:
    """`typed` is what the last sweep was run with."""
    suggested = sweep_suggestions(scenario)
    first = next(iter(suggested))
    second = "noise" if "noise" in suggested and first != "noise" else ""
    values = typed or {
        "x": first,
        "x-values": suggested[first],
        "y": second,
        "y-values": suggested.get(second, ""),
    }
    axes = {name: AXES[name][0].upper() + AXES[name][1:] for name in suggested}
    boxes, ranges = ui.Form("plan_sweep"), "A list, or FROM:TO:COUNT; add :log for even ratios."
    content = boxes.around(
        ui.box(
            "fields sweep-fields",
            boxes.choice("x", "Vary", axes, values["x"]),
            boxes.field("x-values", "Over", values["x-values"], ranges),
            boxes.choice("y", "And vary", {"": "Nothing else"} | axes, values["y"]),
            boxes.field("y-values", "Over these", values["y-values"]),
            boxes.field("seeds", "Seeds a point", values.get("seeds", 5), "Each draws new noise."),
            boxes.choice("engine", "Engine", _ENGINES, values.get("engine")),
        ),
        ui.box("row", boxes.submit([ui.icon("play"), "Run the sweep"])),
    )
    return ui.box("", content, **ui.attributes(data_suggestions=suggested))


def results(sweep: Sweep, shape: str, token: str, recorded: bool) -> Any:
    runs = sum(row["runs"] for row in sweep.rows)
    caught = [row for row in sweep.rows if row["detection_rate"] == 1]
    clean = [row for row in caught if not row["false_alarm_rate"]]
    points = counted(len(sweep.rows), "point")
    headline = f"{len(clean)} of {points} catch every attack with no false alarm"
    if all(row["detection_rate"] is None for row in sweep.rows):
        noisy = sum(bool(row["false_alarm_rate"]) for row in sweep.rows)
        headline = f"{noisy} of {points} raise {'an' if recorded else 'a false'} alarm"
    words = f"{counted(runs, 'run')}. {sweep.describe_engine()}"
    if recorded:
        words += (
            " Alarms that the log raises by itself count as false here, though they may be real."
        )
    if sweep.insecure:
        words += " Insecure: these are toy parameters."
    export = ui.command([ui.icon("save"), "CSV"], "download", what="sweep", token=token)
    status = "info" if sweep.agreed == sweep.checked and not sweep.insecure else "warn"
    problems = [row["problem"] for row in sweep.rows if row["problem"]]
    failed = f"{counted(len(problems), 'point')} could not run. The first: {''.join(problems[:1])}"
    return ui.box(
        "stack",
        ui.answer(status, headline, html.P(words), ui.box("row", export)),
        ui.callout("warn", html.P(failed)) if problems else None,
        ui.box("halves", *(_metric(sweep, metric, shape) for metric in METRICS)),
        _trade_off(sweep),
        ui.folded("Every point", _points(sweep)),
    )


def _metric(sweep: Sweep, metric: str, shape: str) -> Any:
    title = figures.TITLES[metric][0]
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
    plot = ui.graph(draw(sweep, metric), title, {"sweep-plot": metric}, "clickable")
    return ui.card(title, plot, note="Click a point to open its run in the replay.")


def _trade_off(sweep: Sweep) -> Any:
    title = "Detection against false alarms, as the threshold moves"
    if not sweep.trade_off:
        return ui.card(title, ui.hint("This needs an attack in the scenario."))
    note = "Over all runs at each ε of the sweep."
    if "epsilon" not in sweep.axes:
        note = "Over all runs of the sweep, by moving the keyless threshold across their residues."
    return ui.card(title, ui.graph(figures.trade_off_figure(sweep), title), note=note)


def _points(sweep: Sweep) -> Any:
    headings = [
        *(AXES[name] for name in sweep.axes),
        *(figures.TITLES[m][0] for m in METRICS),
        "Run",
    ]
    rows = [
        [
            *("–" if row[key] is None else short(row[key]) for key in (*sweep.axes, *METRICS)),
            ui.command("Open", "point", "link", index=index),
        ]
        for index, row in enumerate(sweep.rows[:_MOST_ROWS])
    ]
    more = ui.hint("The CSV has the rest.") if len(sweep.rows) > _MOST_ROWS else None
    return ui.box("stack", ui.table("Every point of the sweep", headings, rows), more)
