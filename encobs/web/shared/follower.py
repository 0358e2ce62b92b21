"""A page's hold on a job: it starts the job, polls it, shows its progress, and can cancel it.

The poll is a function of what the page wants and what it has, not of what triggered it. So nothing
is lost when Dash drops one answer for a newer one.
"""

import hashlib
import json
import zlib
from dataclasses import asdict, dataclass
from time import sleep, time
from typing import Any

from dash import Input, Output, State, callback, dcc, html, no_update
from dash.exceptions import PreventUpdate

from encobs.common.errors import InputError
from encobs.web.shared import components as ui
from encobs.web.shared import session
from encobs.web.shared.editing.fields import message_for
from encobs.web.shared.jobs.board import Board, Busy, Status
from encobs.web.shared.services import services

_RECOMPUTES = 3
_WATCH_SECONDS = 6  # without a poll, the page is taken for closed
_REDRAW_SECONDS = 0.8
_POLL_MS = 120
_KEEPS_LOSING = "The server keeps losing this result. Its cache may be too small for it."


@dataclass
class Held:
    request: str = ""  # a hash of the order, the scenario and the presses of “Run again”
    cancels: int = 0
    token: str = ""
    state: str = "idle"  # or active, done, halted
    message: str = ""
    recomputes: int = 0
    shown_parts: int = 0
    shown_at: float = 0.0
    showings: int = 0
    earlier: str = ""  # the token of the request before, from which a replay may go on


def _start(board: Board, order: dict[str, Any], text: str, earlier: str = "") -> Status:
    scenario, options = session.unpack(text), order.get("options", {})
    inherited = services().traces.inheritance(earlier * (order["kind"] == "replay"), scenario)
    status = board.start(order["kind"], scenario, options, _WATCH_SECONDS, inherited)
    status = board.first_part(status.token)
    if status.is_active and status.parts and status.done == status.total:
        sleep(0.02)  # its end is on the way
        status = board.status(status.token)
    return status


def advance(held: Held, order: dict[str, Any], text: str) -> Status | None:
    """One look at the job, which is started if need be."""
    board = services().board
    try:
        status = (
            board.poll(held.token, _WATCH_SECONDS)
            if held.token
            else _start(board, order, text, held.earlier)
        )
        if status.state in ("lost", "stopped"):
            if held.recomputes >= _RECOMPUTES:
                raise Busy(_KEEPS_LOSING)
            held.recomputes, held.shown_parts = held.recomputes + 1, 0
            status = _start(board, order, text)
    except (Busy, InputError) as error:
        held.state = "halted"
        held.message = message_for(error, "") if isinstance(error, InputError) else str(error)
        return None
    held.token, held.message = status.token, status.message
    held.state = {"done": "done", "failed": "halted"}.get(status.state, "active")
    return status


def follow(
    order: dict[str, Any] | None,
    text: str | None,
    agains: int | None,
    cancels: int | None,
    lost: str | None,
    _: int | None,
    stored: dict[str, Any] | None,
) -> tuple[Any, ...]:
    if text is None:
        raise PreventUpdate
    held = Held(**stored or {})
    result: Any = no_update
    text = (order or {}).get("scenario", text)
    request = hashlib.sha256(json.dumps([order, text, agains]).encode()).hexdigest()
    if request != held.request:
        services().board.leave(held.token)
        state = "active" if order else "idle"
        earlier = held.token if held.shown_parts else held.earlier
        held, result = Held(request, cancels or 0, state=state, earlier=earlier), None
    elif held.state == "active" and (cancels or 0) > held.cancels:
        services().board.leave(held.token)
        held.state, held.message = "halted", "Cancelled."
    elif held.state == "done" and lost == held.token:
        held.state = "active"
    elif held.state != "active":
        return no_update, no_update, 0, *[no_update] * 4
    status = advance(held, order, text) if order and held.state == "active" else None
    if status and status.parts and _is_due(held, status):
        held.shown_parts, held.shown_at, result = status.parts, time(), asdict(status)
        held.showings += 1
        result["checksum"] = zlib.adler32(text.encode())  # of the scenario that it is for
    share = status.done / status.total if status and status.total else None
    words = "Starting" if share is None else f"Computing: {int(100 * share)}%"
    polls = -1 if held.state == "active" else 0
    progress = None if share is None else str(share)
    return asdict(held), result, polls, f"job is-{held.state}", progress, words, held.message


def _is_due(held: Held, status: Status) -> bool:
    """A long run's plots take long to draw, so they are drawn ever less often."""
    pause = _REDRAW_SECONDS * min(1 + status.done / 30_000, held.showings / 2)
    is_late = status.parts > held.shown_parts and time() - held.shown_at > pause
    return held.state == "done" or not held.shown_parts or is_late


class Job:
    """A page makes one on import, and puts its `box` in its layout. `result` is None, or the job's
    status once it has parts to show."""

    def __init__(self, name: str) -> None:
        self._name, part = name, self._part
        self.order = Output(part("order"), "data")
        self.result, self.latest = Input(part("result"), "data"), State(part("result"), "data")
        callback(
            Output(part("held"), "data"),
            Output(part("result"), "data"),
            Output(part("poll"), "max_intervals"),
            Output(part("box"), "className"),
            Output(part("progress"), "value"),
            Output(part("words"), "children"),
            Output(part("halted"), "children"),
            Input(part("order"), "data"),
            Input("scenario", "data"),
            Input(part("again"), "n_clicks"),
            Input(part("cancel"), "n_clicks"),
            Input("lost-job", "data"),
            Input(part("poll"), "n_intervals"),
            State(part("held"), "data"),
            running=[(Output(part("poll"), "disabled"), True, False)],
        )(follow)

    def _part(self, part: str) -> ui.Id:
        """The frame looks for every `held`, to let go of the jobs when the page is left."""
        return {"held": self._name} if part == "held" else f"{self._name}-job-{part}"

    def box(self, kind: str | None = None, **order: Any) -> Any:
        """Runs the page's scenario, or the one in its order. With no order, it waits for one."""
        part = self._part
        return ui.box(
            "job",
            html.Div(
                [
                    html.Progress(
                        id=part("progress"), max="1", **ui.attributes(aria_label="Progress")
                    ),
                    html.Span(id=part("words"), className="hint"),
                    ui.button("Cancel", part("cancel"), "link"),
                ],
                className="job-active",
            ),
            html.Div(
                ui.callout(
                    "warn", html.P(id=part("halted")), ui.button("Run again", part("again"))
                ),
                className="job-halted",
                role="alert",
            ),
            dcc.Store(id=part("order"), data=kind and {"kind": kind, **order}),
            dcc.Store(id=part("held")),
            dcc.Store(id=part("result")),
            dcc.Interval(id=part("poll"), interval=_POLL_MS, max_intervals=0),
            id=part("box"),
        )
