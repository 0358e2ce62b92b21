"""A log that has just been read: its columns' roles, and then a fit or a replay."""

from typing import Any

from dash import ALL, ClientsideFunction, Input, Output, State, callback, clientside_callback, html
from dash.exceptions import PreventUpdate

from encobs import limits, readers
from encobs.errors import InputError, naming
from encobs.notation import counted
from encobs.onboarding.logs import BY_POSITION
from encobs.scenario.fields import real, whole
from encobs.scenario.plant import Plant
from encobs.web import components as ui
from encobs.web import session
from encobs.web.binding import uploaded
from encobs.web.editor import Desk, edit
from encobs.web.edits import logs
from encobs.web.edits.fields import message_for
from encobs.web.edits.reply import Reply
from encobs.web.figures.logs import columns_figure

_NO_TIME = {"": "None"}


def layout(has_model: bool) -> Any:
    """`has_model` offers the scenario's own plant, as well as a fit."""
    uses = {"fit": "Fit a model to it"} | ({"model": "Use this plant's model"} if has_model else {})
    columns = (
        "CSV, .xlsx, .mat, .npz or .lvm, with a column for the time, each input and each sensor"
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
        form = _fit_form(draft, time, {k: v for k, v in columns.items() if k != draft["time"]})
    else:
        form = _model_form(draft, time, columns, session.parse(text).plant)
    return [about, *form], len(uses) < 2


def _buttons(label: str, button_id: str) -> Any:
    return ui.box(
        "row",
        ui.button(label, button_id, "primary"),
        ui.button("Cancel", {"drop-draft": button_id}),
    )


def _fit_form(draft: logs.Draft, time: Any, columns: dict[str, str]) -> list[Any]:
    def several(name: str, label: str, help_text: str) -> Any:
        control = ui.dropdown(f"fit-{name}", columns, [], multi=True, closeOnSelect=False)
        return ui.labelled(label, control, f"fit-{name}", help_text)

    return [
        ui.box(
            "fields two",
            several("inputs", "Inputs", "What drives the plant. There may be none."),
            several("outputs", "Sensors", "The readings to watch."),
        ),
        html.Div(id="log-columns"),
        ui.box(
            "fields",
            ui.entry("fit-start", "Clean from step", 0),
            ui.entry(
                "fit-stop", "Up to step", draft["rows"] // 2, "No attack or fault in between."
            ),
            ui.entry("fit-order", "States", placeholder="the best"),
            time,
            ui.entry("fit-Ts", "Sampling time (s)", placeholder="from the times"),
        ),
        _buttons("Fit the model", "fit"),
        ui.messages("fit"),
    ]


def _model_form(draft: logs.Draft, time: Any, columns: dict[str, str], plant: Plant) -> list[Any]:
    labels = [f"Input: {name}" for name in plant.inputs] + [f"Sensor: {s}" for s in plant.sensors]
    guessed = dict(enumerate(draft["signals"]))
    signals = [
        ui.labelled(label, ui.dropdown({"log-signal": i}, columns, guessed.get(i)))
        for i, label in enumerate(labels)
    ]
    point = "A number for each input and sensor, in that order; or “first”, or “mean”."
    return [
        ui.callout("warn", html.P(f"{BY_POSITION} Check them.")) if draft["by_position"] else None,
        ui.box("fields", time, *signals),
        ui.entry("attach-operating_point", "Operating point to subtract", "", point, "none"),
        _buttons("Use this log", "attach"),
        ui.messages("attach"),
    ]


@callback(
    Output("log-columns", "children"),
    Input("fit-outputs", "value"),
    Input("log-time", "value"),
    State("log-draft", "data"),
)
def chosen_readings(outputs: list[str], time: str, draft: logs.Draft | None) -> Any:
    if not draft:
        raise PreventUpdate
    if not outputs:
        return ui.hint("Choose the sensors to see them here.")
    try:
        table = logs.table_of(draft["name"], draft["reference"])
        columns = readers.ColumnMap(time or None, (), tuple(outputs))
        log = readers.extract_log(
            table, columns, readers.sampling_time(table, columns) if time else 1.0
        )
    except InputError as error:
        return ui.callout("warn", html.P(message_for(error, "")))
    figure = columns_figure(outputs, log.values)
    note = ui.hint(" ".join([*log.notes, "Drag across a stretch that you know to be clean."]))
    return [note, ui.graph(figure, "The chosen readings by step", "fit-graph")]


clientside_callback(
    ClientsideFunction("forms", "markStretch"),
    Output("fit-start", "value"),
    Output("fit-stop", "value"),
    Input("fit-graph", "selectedData"),
)


def order_in(text: str) -> int | None:
    with naming("order"):
        return whole(text, 1, limits.STATES) if text.strip() else None


@edit(
    Input("fit", "n_clicks"),
    State("log-draft", "data"),
    State("log-time", "value"),
    *(
        State(f"fit-{name}", "value")
        for name in ("inputs", "outputs", "start", "stop", "order", "Ts")
    ),
    at="fit",
    fields=("inputs", "outputs", "start", "stop", "order", "Ts"),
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
) -> Reply:
    if not outputs:
        raise InputError("choose at least one sensor", "outputs")
    with naming("Ts"):
        period = real(Ts) if Ts.strip() else None
    columns = readers.ColumnMap(time or None, tuple(inputs), tuple(outputs))
    return logs.fit_model(draft, columns, start, stop, order_in(order), period)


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


@edit(Input({"drop-draft": ALL}, "n_clicks"))
def drop_draft(desk: Desk, _: int) -> Reply:
    return Reply(stores={"log-draft": None})
