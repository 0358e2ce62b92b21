"""What callbacks share: reading the browser's scenario, a job's result, and an upload."""

import base64
from collections.abc import Callable
from functools import wraps
from typing import Any

from dash import ctx, html, no_update, set_props
from dash.exceptions import PreventUpdate

from encobs.common import limits
from encobs.common.errors import InputError, WorkError
from encobs.design.base import Design
from encobs.outcomes.run import Run
from encobs.scenario.model import Scenario
from encobs.web.plotting import theme
from encobs.web.shared import components as ui
from encobs.web.shared import session
from encobs.web.shared.editing.fields import message_for
from encobs.web.shared.jobs.board import Lost
from encobs.web.shared.offload import Halted
from encobs.web.shared.services import services

View = Callable[..., Any]


def problem(error: InputError | WorkError | Halted) -> Any:
    if not isinstance(error, InputError):
        words = str(error).rstrip(".")
        lead, again = html.B("This was not worked out. "), html.A("Try again", href="")
        return ui.callout("warn", html.P([lead, f"{words[0].upper()}{words[1:]}. ", again]))
    has_lost_log = error.field in ("log", "recording", "recording.samples")
    repair = ui.button("Remove the log", {"remove-log": "lost"}) if has_lost_log else None
    text = html.P([html.B("This scenario cannot run. "), message_for(error, "")])
    return ui.callout("fail", text, repair)


def _blank(output: dict[str, Any]) -> Any:
    return {"figure": theme.BLANK, "style": no_update}.get(output["property"])


def of_scenario(view: View, *, explains: bool = True) -> View:
    """Turns the first argument from the browser's text into a scenario. Where that cannot run, the
    first output says why."""

    @wraps(view)
    def draw(text: str | None, *more: Any) -> Any:
        if text is None:  # the browser has yet to read its storage
            raise PreventUpdate
        try:
            return view(session.unpack(text), *more)
        except (InputError, WorkError, Halted) as error:
            reason, outputs = problem(error) if explains else None, ctx.outputs_list
            return [reason, *map(_blank, outputs[1:])] if isinstance(outputs, list) else reason

    return draw


def of_scenario_or_blank(view: View) -> View:
    """The same for a lesser part of a page, which leaves the explaining to the main one."""
    return of_scenario(view, explains=False)


def of_job(view: View) -> View:
    """For a view of a job's result. If that has left the cache, the page is told to recompute."""

    @wraps(view)
    def draw(*arguments: Any) -> Any:
        try:
            return view(*arguments)
        except Lost as lost:
            set_props("lost-job", {"data": lost.args[0]})
            raise PreventUpdate from None

    return draw


def finished(result: dict[str, Any] | None) -> str | None:
    """The job's token, once it is done."""
    return result["token"] if result and result["state"] == "done" else None


def outcome(token: str) -> tuple[Scenario, Any]:
    """A finished job's scenario and result."""
    return services().board.scenario(token), services().board.result(token)


def run_of(token: str, steps: int | None = None) -> tuple[Design, Run]:
    return services().traces.run(token, steps)


def uploaded(name: str, contents: str) -> tuple[str, bytes]:
    """From the data URL of a `dcc.Upload`."""
    data = base64.b64decode(contents.partition(",")[2])
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"the limit is {limits.FILE_BYTES // limits.MB} MB a file")
    return name, data
