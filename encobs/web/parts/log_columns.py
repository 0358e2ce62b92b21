"""A log that has just been read: its columns' roles, and then a fit or a replay."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from dash import ALL, Input, Output, State, callback, dcc, html
from dash.exceptions import PreventUpdate

from encobs import readers
from encobs.common import limits
from encobs.common.errors import InputError, naming
from encobs.common.notation import counted
from encobs.onboarding.logs import BY_POSITION, signal_columns
from encobs.scenario.clock import Clock, times_of
from encobs.scenario.fields import real, whole
from encobs.scenario.plant import Plant
from encobs.web.kit import Desk, Reply, edit, message_for, session, ui, uploaded
from encobs.web.parts import logs
from encobs.web.parts.log_figures import columns_figure
from encobs.web.plotting import theme

_NO_TIME = {"": "None"}
_FIELDS = ("inputs", "outputs", "start", "stop", "order", "Ts", "ignore", "resolution")
_WITH_A_MODEL = {"model": "Use this plant's model", "append": "Add it to the log"}


def layout(has_model: bool) -> Any:
    """`has_model` offers the scenario's own plant, as well as a fit."""
    uses = {"fit": "Fit a model to it"} | (_WITH_A_MODEL if has_model else {})
    columns = (
        "CSV, Excel, MATLAB, NumPy, Parquet or LabVIEW, with a column for the time and each signal"
    )
    return ui.box(
        "stack",
        ui.drop_zone("log-file", "Choose or drop a log", columns),
        ui.messages("log-file"),
        html.Div(ui.switch("log-use", uses, "What to do with the log"), id="log-uses", hidden=True),
        html.Div(id="log-roles", className="stack"),
    )


@edit(Input("log-file", "contents"), State("log-file", "filename"), at="log-file")
def read_log(desk: Desk, contents: str, name: str) -> Reply:
    return logs.read_log(desk.without_log, *uploaded(name, contents))


def another_log() -> Any:
    button = ui.button([ui.icon("upload"), "Check another log"], "another-log-button", "primary")
    return dcc.Upload(button, id="another-log")


@edit(Input("another-log", "contents"), State("another-log", "filename"), at="another-log")
def check_another(desk: Desk, contents: str, name: str) -> Reply:
    return logs.check_another(desk.without_log, *uploaded(name, contents))


@callback(
    Output("log-roles", "children"),
    Output("log-uses", "hidden"),
    Input("log-draft", "data"),
    Input("log-use", "value"),
    State("log-use", "options"),
    State("scenario", "data"),
)
def roles(draft: logs.Draft | None, use: str, uses: list[Any], text: str | None) -> Any:
    if not draft:
        return None, True
    columns = {name: name for name in draft["columns"]}
    about = html.P([html.B(draft["name"]), f" has {counted(draft['rows'], 'row')}."])
    time = ui.labelled("Time", ui.dropdown("log-time", _NO_TIME | columns, draft["time"] or ""))
    if use == "fit":
        form = _fit_form(
            draft, time, {name: name for name in draft["numeric"] if name != draft["time"]}
        )
    else:
        form = _model_form(draft, time, columns, session.parse(text).plant, use)
    return [about, *form], len(uses) < 2


def _buttons(label: str, button_id: str) -> Any:
    return ui.box(
        "row",
        ui.button(label, button_id, "primary"),
        ui.button("Cancel", {"drop-draft": button_id}),
    )


def _fit_form(draft: logs.Draft, time: Any, columns: dict[str, str]) -> list[Any]:
    def several(name: str, label: str, help_text: str, none: str) -> Any:
        style = {"multi": True, "closeOnSelect": False, "placeholder": none}
        control = ui.dropdown(f"fit-{name}", columns, [], **style)
        return ui.labelled(label, control, f"fit-{name}", help_text)

    return [
        ui.box(
            "fields",
            several("outputs", "Sensors", "The readings to watch.", "All the others"),
            several("inputs", "Inputs", "What drives the plant.", "None"),
            several("ignore", "Leave out", "Such as labels and counters.", "None"),
        ),
        html.Div(id="log-columns"),
        ui.box(
            "fields",
            ui.entry("fit-start", "Clean from", 0, "A step, or a time of the log."),
            ui.entry("fit-stop", "Up to", "", "No attack or fault in between.", "the end"),
            ui.entry(
                "fit-resolution", "Resolution", "", "If live readings are rounded.", "as logged"
            ),
            ui.entry("fit-order", "States", placeholder="the best"),
            time,
            ui.entry("fit-Ts", "Sampling time (s)", placeholder="from the times"),
        ),
        _buttons("Fit the model", "fit"),
        ui.messages("fit"),
    ]


def _model_form(
    draft: logs.Draft, time: Any, columns: dict[str, str], plant: Plant, use: str
) -> list[Any]:
    labels = [f"Input: {name}" for name in plant.inputs] + [f"Sensor: {s}" for s in plant.sensors]
    guessed = dict(enumerate(draft["signals"]))
    signals = [
        ui.labelled(label, ui.dropdown({"log-signal": i}, columns, guessed.get(i)))
        for i, label in enumerate(labels)
    ]
    point = "A number for each input and sensor, in that order; or “first”, or “mean”."
    roles = [
        ui.callout("warn", html.P(f"{BY_POSITION} Check them.")) if draft["by_position"] else None,
        ui.box("fields", time, *signals),
    ]
    if use == "append":
        return [*roles, _buttons("Add it after the log", "append"), ui.messages("append")]
    return [
        *roles,
        ui.entry("attach-operating_point", "Operating point to subtract", "", point, "none"),
        _buttons("Use this log", "attach"),
        ui.messages("attach"),
    ]


@callback(
    Output("log-columns", "children"),
    Input("fit-outputs", "value"),
    Input("fit-inputs", "value"),
    Input("fit-ignore", "value"),
    Input("log-time", "value"),
    State("log-draft", "data"),
)
def chosen_readings(
    outputs: list[str], inputs: list[str], ignore: list[str], time: str, draft: logs.Draft | None
) -> Any:
    if not draft:
        raise PreventUpdate
    try:
        table = logs.table_of(draft["name"], draft["reference"])
        columns = replace(_columns(table, time, inputs, outputs, ignore), inputs=())
        Ts = readers.sampling_time(table, columns) if time else 1.0
        log = readers.extract_log(table, columns, Ts)
    except InputError as error:
        return ui.callout("warn", html.P(message_for(error, "")))
    times = times_of(Clock.of(log.dial, Ts) if log.dial else None, len(log.values), Ts)
    figure = columns_figure(columns.outputs, log.values, times)
    count, most = len(columns.outputs), len(theme.SERIES)
    cut = [f"The first {most} of {count} are drawn."] * (count > most)
    note = ui.hint(" ".join([*log.notes, *cut, "Drag across a stretch that you know to be clean."]))
    return [note, ui.graph(figure, "The chosen readings by step", "fit-graph")]


ui.in_browser(
    "forms.markStretch",
    Output("fit-start", "value"),
    Output("fit-stop", "value"),
    Input("fit-graph", "selectedData"),
)


def _columns(
    table: readers.Table,
    time: str,
    inputs: Sequence[str],
    outputs: Sequence[str],
    ignore: Sequence[str],
) -> readers.ColumnMap:
    columns = signal_columns(table, time or "none", inputs, outputs or None, ignore)
    if not columns.outputs:
        raise InputError("no column is left as a sensor", "outputs")
    return columns


def order_in(text: str) -> int | None:
    with naming("order"):
        return whole(text, 1, limits.STATES) if text.strip() else None


@edit(
    Input("fit", "n_clicks"),
    State("log-draft", "data"),
    State("log-time", "value"),
    *(State(f"fit-{name}", "value") for name in _FIELDS),
    at="fit",
    fields=_FIELDS,
)
def fit(
    desk: Desk,
    _: int,
    draft: logs.Draft,
    time: str,
    inputs: list[str],
    outputs: list[str],
    start: str,
    stop: str,
    order: str,
    Ts: str,
    ignore: Sequence[str] = (),
    resolution: str = "",
) -> Reply:
    with naming("Ts"):
        period = real(Ts) if Ts.strip() else None
    table = logs.table_of(draft["name"], draft["reference"])
    columns = _columns(table, time, inputs, outputs, ignore)
    return logs.fit_model(draft, columns, start, stop, order_in(order), period, resolution)


@edit(
    Input("attach", "n_clicks"),
    State("log-draft", "data"),
    State("log-time", "value"),
    State({"log-signal": ALL}, "value"),
    State("attach-operating_point", "value"),
    at="attach",
    fields=("operating_point",),
)
def attach(
    desk: Desk, _: int, draft: logs.Draft, time: str, signals: list[str], point: str
) -> Reply:
    return logs.attach_log(desk.without_log, draft, time, signals, point)


@edit(
    Input("append", "n_clicks"),
    State("log-draft", "data"),
    State("log-time", "value"),
    State({"log-signal": ALL}, "value"),
    at="append",
)
def append(desk: Desk, _: int, draft: logs.Draft, time: str, signals: list[str]) -> Reply:
    return logs.append_log(desk.scenario, draft, time, signals)


@edit(Input({"drop-draft": ALL}, "n_clicks"))
def drop_draft(desk: Desk, _: int) -> Reply:
    return Reply(stores={"log-draft": None})
