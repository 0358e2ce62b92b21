"""The way in: a plant of the user's own, from a model or from a log."""

from typing import Any

from dash import Input, Output, State, callback, dcc, html

from encobs.common.errors import InputError, naming
from encobs.readers import Choice
from encobs.scenario.fields import real
from encobs.web.kit import Desk, Reply, edit, ui, uploaded
from encobs.web.pages.new.edits import start_plant
from encobs.web.parts import log_columns

_SAMPLE = "m = 0.5; k = 2; c = 0.3;\nA = [0 1; -k/m -c/m];\nB = [0; 1/m];\nC = [1 0; 0 1];\nD = 0;"
_TIMES = {"continuous": "Continuous", "discrete": "Discrete"}
_KEPT: Any = {"persistence": True, "persistence_type": "session"}
_CHOICES = ("choose", "choose-A", "choose-B", "sensors")
_FORMATS = (
    ".m, .mlx, .py, .ipynb, .mat, .npz, JSON, YAML, CSV or .xlsx; or three files named A, B and C"
)


def layout(start: str = "", **_: str) -> Any:
    """`start` is `model` or `log`, for that way in alone."""
    text = dcc.Textarea(id="new-model", rows=9, spellCheck=False, placeholder=_SAMPLE, **_KEPT)
    times = ui.dropdown("new-time", _TIMES, "continuous", **_KEPT)
    safe = "A MATLAB or Python script, a transfer function, or a printout. It is never run."
    noise = "Sensor noise (% of each reading)", 0.1, "With 0, the paper's observer is used."
    boxes = (
        ui.labelled("Matrices are", times, "new-time", "Unless the model itself says."),
        ui.entry("new-Ts", "Sampling time (s)", "", "", "propose one", **_KEPT),
        ui.entry("new-noise", *noise, **_KEPT),
        ui.entry(
            "new-choose", "Model to take", "", "By name, if there are several.", "the only one"
        ),
    )
    formats = html.Span(_FORMATS, id="new-chosen")
    variables = (
        ui.entry("new-choose-A", "Variable to take as A", "A"),
        ui.entry("new-choose-B", "As B", "B"),
        ui.entry("new-sensors", "As C", "C", "Enter I for C = identity."),
    )
    source = (
        ui.labelled("Paste the whole model", text, "new-model", safe),
        ui.button("No model at hand? Use this sample", "new-sample", "link"),
        ui.drop_zone("new-files", "Or choose a model file", formats, multiple=True),
    )
    settings = (
        ui.box("fields two", *boxes),
        ui.box("fields", *variables),
        ui.box("row", ui.button([ui.icon("play"), "Create and watch"], "new", "primary")),
        ui.messages("new"),
    )
    columns = ui.box("columns", ui.box("stack", *source), ui.box("stack", *settings))
    model = ui.card("From a model", columns)
    log = ui.card(
        "From a log, with no model",
        log_columns.layout(has_model=False),
        note="Some hundreds of clean rows are enough to fit a model, its noise and its thresholds.",
    )
    lede = "This starts afresh. What you are working on now is kept in the list on the overview."
    ways = {"model": model, "log": log}.get(start, ui.box("halves", model, log))
    return ui.page("Your own plant", lede, ways)


ui.in_browser("forms.useSample", Input("new-sample", "n_clicks"), State("new-model", "placeholder"))


ui.in_browser("forms.forgetFiles", Input("new-model", "value"))


@callback(Output("new-chosen", "children"), Input("new-files", "filename"))
def chosen_files(names: list[str] | None) -> str:
    return f"Chosen, in place of any text: {', '.join(names)}" if names else _FORMATS


@edit(
    Input("new", "n_clicks"),
    State("new-model", "value"),
    State("new-files", "filename"),
    State("new-files", "contents"),
    *(State(f"new-{name}", "value") for name in ("time", "Ts", "noise", *_CHOICES)),
    at="new",
    fields=("model", "Ts", "noise", *_CHOICES),
)
def create(
    desk: Desk,
    _: int,
    pasted: str | None,
    names: list[str] | None,
    contents: list[str] | None,
    time: str,
    Ts: str,
    noise: str,
    *chosen: str,
) -> Reply:
    files = list(map(uploaded, names or (), contents or ()))
    if not files and pasted and pasted.strip():
        files = [("My plant.txt", pasted.encode(errors="replace"))]
    if not files:
        raise InputError("paste a model, or choose a file", "model")
    with naming("Ts"):
        period = real(Ts) if Ts.strip() else None
    with naming("noise"):
        if not 0 <= (percent := real(noise.strip(" %") or 0)) <= 100:
            raise InputError("give 0 to 100")
    model, A, B, C = (name.strip() for name in chosen)
    choice = Choice(model, A or "A", B or "B", C or "C")
    return start_plant(files, period, time, choice, percent / 100)
