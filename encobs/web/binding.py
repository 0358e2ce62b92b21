"""Callbacks that draw a part of a page from the scenario, or from a job's result."""

import json
from collections.abc import Callable
from functools import wraps
from typing import Any

from dash import Input, Output, State, callback, html, set_props
from dash.exceptions import PreventUpdate

from encobs.errors import InputError
from encobs.web import session
from encobs.web.components import box, button, callout
from encobs.web.jobs.board import Lost

View = Callable[..., Any]


def problem(error: InputError) -> Any:
    repair = button("Remove the log", "remove_log") if error.field in ("log", "recording") else None
    return callout("fail", html.P([html.B("This scenario cannot run. "), str(error)]), repair)


def shows(
    target: str | tuple[str, str], *inputs: Input, secondary: bool = False
) -> Callable[[View], View]:
    """Redraws at every change to the scenario. A `secondary` part waits for a pause in the
    typing, and leaves it to the page's main part to say why a scenario cannot run."""
    targets = [target] if isinstance(target, str) else target

    def register(view: View) -> View:
        @wraps(view)
        def draw(text: str | None, *more: Any) -> Any:
            if text is None:  # the browser has yet to read its storage
                raise PreventUpdate
            try:
                return view(session.unpack(text), *more)
            except InputError as error:
                reason = None if secondary else problem(error)
                return reason if len(targets) == 1 else (reason, None)

        outputs = [Output(name, "children") for name in targets]
        callback(*outputs, Input("settled" if secondary else "scenario", "data"), *inputs)(draw)
        return draw

    return register


def edits(target: str, *inputs: Input) -> Callable[[View], View]:
    """For boxes. They are redrawn only when something else changed the scenario, so that typing
    is never disturbed."""

    def register(view: View) -> View:
        @wraps(view)
        def draw(revision: int | None, *more: Any) -> Any:
            if revision is None:
                raise PreventUpdate
            try:
                content = view(session.parse(more[-1]), *more[:-1])
            except InputError:
                return None
            return box("contents", content, key=f"{revision} {more[:-1]}")  # new, not reused

        dependencies = Input("revision", "data"), *inputs, State("scenario", "data")
        callback(Output(target, "children"), *dependencies)(draw)
        return draw

    return register


def asks(target: str, basis: View, *states: State) -> Callable[[View], View]:
    """For a form that is not part of the scenario. What is typed in it stays until `basis` of the
    scenario, which is all that the form shows, changes."""

    def register(view: View) -> View:
        @wraps(view)
        def draw(text: str | None, drawn: str | None, *more: Any) -> Any:
            if text is None:
                raise PreventUpdate
            try:
                scenario = session.unpack(text)
                if (mark := json.dumps(basis(scenario))) == drawn:
                    raise PreventUpdate
                return box("contents", view(scenario, *more), key=mark), mark
            except InputError as error:
                return problem(error), ""

        outputs = Output(target, "children"), Output(target, "data-basis")
        callback(*outputs, Input("scenario", "data"), State(target, "data-basis"), *states)(draw)
        return draw

    return register


def from_job(*dependencies: Any) -> Callable[[View], View]:
    """For a view of a job's result. If that has left the cache, the page is told to recompute."""

    def register(view: View) -> View:
        @wraps(view)
        def draw(*arguments: Any) -> Any:
            try:
                return view(*arguments)
            except Lost as lost:
                set_props("lost-job", {"data": lost.args[0]})
                raise PreventUpdate from None

        callback(*dependencies)(draw)
        return draw

    return register


def finished(status: dict[str, Any] | None) -> str | None:
    """The job's token, once it is done."""
    return status["token"] if status and status["state"] == "done" else None
