"""Recorded data: uploading a log, mapping its columns, and marking a clean stretch."""

from typing import Any

from dash import html

from encobs.errors import InputError
from encobs.notation import counted, listed
from encobs.observers.deadbeat.study import study_of
from encobs.scenario.model import Scenario
from encobs.web import components as ui
from encobs.web.figures.plant import log_residue_figure


def recording_card(scenario: Scenario, draft: dict[str, Any] | None) -> Any:
    upload = ui.Form("read_log")
    if draft:
        content = _mapping(scenario, draft)
    elif scenario.recording:
        content = _attached(scenario)
    else:
        columns = "CSV or .xlsx, with a column for the time, each input and each sensor"
        content = upload.around(upload.drop_zone("Choose or drop a log", columns))
    note = "Replay your own log through the encrypted observer, in place of the simulated plant."
    return ui.card("Recorded data", content, note=note)


def _mapping(scenario: Scenario, draft: dict[str, Any]) -> Any:
    plant = scenario.plant
    form = ui.Form("attach_log", name=draft["name"], reference=draft["reference"])
    columns = {name: name for name in draft["columns"]}
    roles = [f"Input: {name}" for name in plant.inputs] + [f"Sensor: {s}" for s in plant.sensors]
    guessed = dict(enumerate(draft["signals"]))
    return form.around(
        html.P(
            [html.B(draft["name"]), f" has {counted(draft['rows'], 'row')}. Match its columns:"]
        ),
        ui.box(
            "fields",
            form.choice(
                "time", "Time", {"": "None: do not test for gaps"} | columns, draft["time"]
            ),
            *(
                form.choice(f"signal-{i}", role, {"": "Choose…"} | columns, guessed.get(i))
                for i, role in enumerate(roles)
            ),
        ),
        form.field(
            "operating_point",
            "Operating point to subtract",
            help_text="A number for each input and sensor, in that order; or “first”, or “mean”.",
            placeholder="none",
        ),
        ui.box("row", form.submit("Use this log"), ui.command("Cancel", "set", store="log-draft")),
    )


def _attached(scenario: Scenario) -> Any:
    assert scenario.recording
    form, recording = ui.Form("fit_epsilon"), scenario.recording
    about = f": {counted(recording.rows, 'step')} of {listed(recording.columns, 6)}."
    return form.around(
        html.P([html.B(recording.name), about]),
        html.Div(id="log-residue"),
        ui.box(
            "row end",
            form.field("start", "Clean from step", 0),
            form.field("stop", "Up to step", max(scenario.steps // 4, min(scenario.steps, 30))),
            form.submit("Propose ε and tune"),
            ui.button("Remove the log", "remove_log"),
        ),
    )


def log_residue(scenario: Scenario) -> Any:
    if not scenario.recording:
        raise InputError("there is no log")
    figure = log_residue_figure(scenario, study_of(scenario).residue_sizes())
    note = "The log's residue, unencrypted. Drag across a stretch that you know to be attack-free."
    return [ui.hint(note), ui.graph(figure, "The log's residue by step", "log-graph")]
