"""Step 3: design attacks, and preview what the detector makes of them."""

from typing import Any

from dash import ALL, Input, Output, State, callback, dcc, html

from encobs.scenario.attack import KINDS, ROUTES
from encobs.scenario.model import Scenario
from encobs.web.kit import (
    Desk,
    Reply,
    edit,
    of_scenario,
    of_scenario_or_blank,
    ui,
    uploaded,
)
from encobs.web.pages.attacks.outlook import outlook
from encobs.web.pages.attacks.timeline import timeline
from encobs.web.parts import attacks as edits
from encobs.web.plotting import theme

_FIELDS = {
    "amplitude": ("Amplitude", "Sensor units.", ""),
    "rise": ("Rise (steps)", "", "a third"),
    "period": ("Period (steps)", "", ""),
    "width": ("Width (steps)", "", "1"),
    "phase": ("Phase (°)", "", "0"),
    "value": ("Value", "Sensor units.", ""),
    "delay": ("Delay (steps)", "", ""),
    "source": ("From step", "To copy from.", ""),
    "factor": ("Factor", "", ""),
    "share": ("Share lost", "From 0 to 1.", "all"),
    "limit": ("Largest size", "Sensor units.", "automatic"),
    "amount": ("Amount", "e.g. q-1", ""),
}
_SKETCHED_VALUES = 1000


def editor() -> Any:
    kinds = {name: kind.title for name, kind in KINDS.items()}
    boxes = ui.box(
        "fields",
        ui.choice("attack.kind", "Kind", kinds, ui.note("attack.kind")),
        ui.choice("attack.via", "Attack point", ROUTES, ui.note("attack.via")),
        ui.field("attack.sensors", "Sensors", "e.g. 3 or 1-3"),
        ui.field("attack.start", "Start", "e.g. 20 or 2 s"),
        ui.field("attack.stop", "Stop", "Exclusive."),
        *(
            ui.when(f"attack.{name}", ui.field(f"attack.{name}", *words))
            for name, words in _FIELDS.items()
        ),
    )
    signal = ui.box(
        "stack",
        html.Div(
            [
                html.P(id="sketch-span", className="hint"),
                html.Canvas(id="sketch", width="960", height="240"),
            ]
        ),
        ui.when("few values", ui.field("attack.values", "Or type its values")),
        ui.drop_zone("signal-file", "Upload a signal", "CSV or .xlsx, a value a step"),
        ui.messages("signal"),
    )
    buttons = ui.box(
        "row",
        ui.button("Duplicate", "duplicate"),
        ui.button(ui.note("attack.toggle"), "toggle"),
        ui.button("Delete", "delete"),
    )
    empty = ui.hint("There is no attack yet. Add one, or double-click a sensor's lane.")
    return ui.card(
        ui.note("attack"),
        ui.when("no attack", empty),
        ui.when("attack", boxes, ui.when("attack.values", signal)),
        tools=ui.when("attack", buttons, at="buttons"),
    )


def layout(**_: str) -> Any:
    add = ui.box(
        "row",
        ui.button([ui.icon("plus"), "Add attack"], {"add": "bias"}, "primary"),
        ui.button("Add the worst stealthy one", {"add": "stealthy"}),
    )
    lanes = ui.card(
        "Timeline",
        html.Div(id="timeline", className="timeline", tabIndex="0"),
        ui.hint(
            "Drag an attack, or one of its ends. Arrow keys move it; with Shift they resize it."
        ),
        tools=add,
        kind="lanes",
    )
    preview = ui.card(
        "Preview",
        ui.graph(theme.BLANK, "The preview: reading, residue and error", "preview-graph"),
        tools=ui.hint("In plaintext, as a shortcut. The replay runs it encrypted."),
        kind="preview",
    )
    return ui.page(
        "Attacks",
        "What could an attacker do to this plant, and would you see it?",
        ui.box(
            "designer",
            ui.box("stack outlook", html.Div(id="attack-verdict"), preview),
            lanes,
            ui.box("stack editor", editor(), html.Div(id="attack-list")),
        ),
        ui.next_step("Next: watch the replay", "/replay"),
        *(dcc.Store(id=name) for name in ("attack-gesture", "sketch-values", "sketched")),
        step=3,
    )


_SHOWN = Input("scenario", "data"), Input("selected-attack", "data")


@callback(
    Output("attack-verdict", "children"),
    Output("preview-graph", "figure"),
    Output("attack-list", "children"),
    Output("timeline", "children"),
    Output("preview-graph", "style"),
    *_SHOWN,
    Input("legend-columns", "data"),
)
@of_scenario
def attacks_drawn(scenario: Scenario, selected: int, columns: int) -> Any:
    verdict, figure, listing = outlook(scenario, selected, columns or 0)
    size = {"height": figure["layout"]["height"]}
    return verdict, figure, listing, timeline(scenario, selected), size


ui.in_browser("timeline.redrawn", Input("timeline", "children"))


@edit(Input({"add": ALL}, "n_clicks"))
def add(desk: Desk, _: int) -> Reply:
    return edits.add_attack(desk.scenario, desk.trigger["add"])


@edit(Input("duplicate", "n_clicks"))
def duplicate(desk: Desk, _: int) -> Reply:
    return edits.duplicate_attack(desk.scenario, desk.selected)


@edit(Input("toggle", "n_clicks"))
def toggle(desk: Desk, _: int) -> Reply:
    return edits.toggle_attack(desk.scenario, desk.selected)


@edit(Input("delete", "n_clicks"))
def delete(desk: Desk, _: int) -> Reply:
    return edits.delete_attack(desk.scenario, desk.selected)


@edit(Input({"select": ALL}, "n_clicks"))
def select(desk: Desk, _: int) -> Reply:
    return Reply(selected=desk.trigger["select"])


@edit(Input("attack-gesture", "data"))
def gesture(desk: Desk, done: dict[str, Any]) -> Reply:
    """On the timeline: a double click on a lane, the Delete key, or a press, drag or arrow key."""
    if "start" in done:
        return edits.add_attack(desk.scenario, sensor=done["sensor"], start=done["start"])
    if done.get("delete"):
        return edits.delete_attack(desk.scenario, done["index"])
    return edits.move_attack(desk.scenario, done["index"], done["by"], done["edge"], done["lanes"])


@callback(Output("sketch-values", "data"), Input("settled", "data"), _SHOWN[1])
@of_scenario_or_blank
def signal_to_sketch(scenario: Scenario, selected: int) -> Any:
    values = [attack.values or () for attack in scenario.attacks[selected : selected + 1]]
    return values[0][:: len(values[0]) // _SKETCHED_VALUES + 1] if values else ()


ui.in_browser("sketch.show", Output("sketch-span", "children"), Input("sketch-values", "data"))


@edit(Input("sketched", "data"), at="signal")
def sketch(desk: Desk, values: list[float]) -> Reply:
    return Reply(desk.scenario.edit({f"attacks[{desk.selected}].values": values}))


@edit(Input("signal-file", "contents"), State("signal-file", "filename"), at="signal")
def upload_signal(desk: Desk, contents: str, name: str) -> Reply:
    return edits.upload_signal(desk.scenario, desk.selected, *uploaded(name, contents))
