"""A matrix as a grid of cells, and as text."""

from typing import Any

import numpy as np
from dash import ALL, Input, Output, State, callback, ctx, dcc, html, no_update
from dash.exceptions import PreventUpdate
from dash_ag_grid import AgGrid

from encobs.common.errors import InputError
from encobs.readers import parse_matrix
from encobs.scenario.fields import require_option, whole
from encobs.scenario.plant import Plant
from encobs.web.kit import Desk, Reply, Typed, edit, enter, session, to_text, ui

_ROW_PX, _MOST_ROWS = 29, 9
_AXES = {"A": "nn", "B": "nm", "C": "pn", "D": "pm", "K": "mn"}
_OPTIONS = {
    "rowHeight": _ROW_PX,
    "headerHeight": _ROW_PX,
    "animateRows": False,
    "singleClickEdit": True,
    "stopEditingWhenCellsLoseFocus": True,
    "enterNavigatesVerticallyAfterEdit": True,
    "suppressMovableColumns": True,
    "suppressHeaderFocus": True,
    "suppressFieldDotNotation": True,
    "enableBrowserTooltips": True,
}
_COLUMN = {"editable": True, "sortable": False, "resizable": False, "cellDataType": False}


def layout(name: str, meaning: str) -> Any:
    path = f"plant.{name}"
    grid = AgGrid(
        id={"grid": name},
        defaultColDef=_COLUMN,
        dashGridOptions=_OPTIONS,
        getRowId="params.data.id",
        style={"display": "none"},
    )
    text = dcc.Textarea(id={"field": path}, rows=5, spellCheck=False, placeholder="[1 2; 3 4]")
    head = [
        html.B(name),
        html.Span(id={"grid-size": name}, className="hint"),
        html.Span(meaning, className="hint"),
    ]
    return ui.box(
        "matrix",
        ui.box("grid-head", *head),
        grid,
        html.Details([html.Summary(f"{name} as text"), ui.labelled(f"{name} as text", text)]),
        html.P(id={"error": path}, className="field-error", role="alert"),
        ui.discard(path),
        **ui.attributes(data_path=path),
    )


def _cells(plant: Plant, name: str, draft: Typed | None) -> list[list[str]]:
    """A draft's, where it can be read as a matrix."""
    if isinstance(draft, list):
        return draft
    rows = getattr(plant, name) or ()
    if draft:
        try:
            rows = parse_matrix(draft).tolist()
        except InputError:
            rows = getattr(plant, name) or ()
    return [[to_text(value) for value in row] for row in rows if row]


def _labels(plant: Plant, axis: str, count: int) -> list[str]:
    names = {"n": plant.states, "m": plant.inputs, "p": plant.sensors}[axis]
    return names if len(names) == count else [str(number + 1) for number in range(count)]


def _width_of(names: list[str], least: int, most: int) -> int:
    return min(max([least, *(round(22 + 6.4 * len(name)) for name in names)]), most)


@callback(
    Output({"grid": ALL}, "columnDefs"),
    Output({"grid": ALL}, "rowData"),
    Output({"grid": ALL}, "style"),
    Output({"grid-size": ALL}, "children"),
    Input("form", "data"),
    Input("scenario", "data"),
    State({"grid": ALL}, "columnDefs"),
    State({"grid": ALL}, "rowData"),
)
def fill_grids(form: dict[str, Any] | None, text: str | None, *shown: list[Any]) -> Any:
    """Only what differs is sent, so that a cell being edited is left alone."""
    if not form or text is None or not shown[0]:
        raise PreventUpdate
    try:
        plant, found = session.parse(text).plant, []
    except InputError:
        raise PreventUpdate from None
    for output, old_columns, old_rows in zip(ctx.outputs_list[0], *shown, strict=True):
        name = output["id"]["grid"]
        cells = _cells(plant, name, form["drafts"].get(f"plant.{name}"))
        height, width = len(cells), len(cells[0]) if cells else 0
        names, headings = (
            _labels(plant, *axis) for axis in zip(_AXES[name], (height, width), strict=True)
        )
        widths = [_width_of([heading], 86, 130) for heading in headings]
        columns = [
            {
                "field": "name",
                "headerName": "",
                "editable": False,
                "pinned": "left",
                "width": (margin := _width_of(names, 64, 190)),
                "cellClass": "row-name",
                "tooltipField": "name",
                "suppressNavigable": True,
            }
        ]
        columns += [
            {
                "field": str(j),
                "headerName": heading,
                "headerTooltip": heading,
                "tooltipField": str(j),
                "width": widths[j],
                "type": "rightAligned",
                "valueFormatter": {"function": "abridged(params.value)"},
            }
            for j, heading in enumerate(headings)
        ]
        rows = [
            {"id": str(i), "name": names[i]} | {str(j): cell for j, cell in enumerate(row)}
            for i, row in enumerate(cells)
        ]
        size = {
            "height": _ROW_PX * (1 + min(height, _MOST_ROWS)) + 3,
            "maxWidth": 3 + margin + sum(widths),
        }
        found.append(
            (
                no_update if columns == old_columns else columns,
                no_update if rows == old_rows else rows,
                size if cells else {"display": "none"},
                f"{height}×{width}," if cells else "none:",
            )
        )
    return tuple(map(list, zip(*found, strict=True)))


@edit(Input({"grid": ALL}, "cellValueChanged"))
def edit_cells(desk: Desk, changes: list[dict[str, Any]]) -> Reply:
    name = desk.trigger["grid"]
    path = f"plant.{name}"
    cells = _cells(desk.without_log.plant, name, desk.drafts.get(path))
    for change in changes:
        row, column = int(change["rowId"]), int(change["colId"])
        if row < len(cells) and column < len(cells[row]):  # it may have shrunk since
            cells[row][column] = change.get("value") or ""
    return enter(desk, path, cells)


@edit()
def paste_block(desk: Desk, path: str, top: int, left: int, text: str) -> Reply:
    """As in a spreadsheet. Past the edge the matrix grows, with zeros beside the block."""
    name, block = path.removeprefix("plant."), np.atleast_2d(parse_matrix(text))
    old = _cells(desk.without_log.plant, require_option(name, _AXES), desk.drafts.get(path))
    height, width = len(old), len(old[0]) if old else 0
    top, left = whole(top, 0, height), whole(left, 0, width)
    bottom, right = top + len(block), left + block.shape[1]
    cells = np.full((max(height, bottom), max(width, right)), "0", object)
    cells[:height, :width] = old
    cells[top:bottom, left:right] = [[to_text(value) for value in row] for row in block.tolist()]
    reply = enter(desk, path, cells.tolist())
    if not (top or left) and block.shape != cells.shape:
        reply.notice = f"The rest of {name} was kept. To replace it all, use “{name} as text”."
    return reply
