"""Callbacks that change the scenario.

Dash runs callbacks side by side, and drops the answer of one that is triggered again. Two quick
edits would both start from the same scenario, and one would be lost. So `@edit` is `@callback`
with a queue: the browser lines the calls up (`assets/js/edits.js`), and `apply_edit` runs them one
at a time, each on what the last one left.
"""

import json
import logging
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

from dash import ALL, Input, Output, State, callback, clientside_callback, no_update

from encobs.common.errors import InputError, WorkError
from encobs.scenario import files
from encobs.scenario.model import Scenario
from encobs.web.shared import session
from encobs.web.shared.components import in_browser
from encobs.web.shared.editing import boxes, library
from encobs.web.shared.editing.fields import Typed, apply_fields, message_for
from encobs.web.shared.editing.opening import opened
from encobs.web.shared.editing.reply import Reply
from encobs.web.shared.jobs.frames import NO_MEMORY
from encobs.web.shared.offload import Halted

BUG = "Something went wrong on the server, and is in its log. Your scenario is as it was."


@dataclass
class Desk:
    """What the visitor is working on when an edit's turn comes."""

    text: str = ""  # the scenario, as the browser keeps it
    selected: int = 0  # the attack whose boxes are shown
    # Entries that were refused, by path. Each waits with its message, and is tried with the next.
    drafts: dict[str, Typed] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)
    tour: int = 0  # its stop
    trigger: Any = None  # the id of the control, as in `dash.ctx.triggered_id`

    @property
    def scenario(self) -> Scenario:
        return session.unpack(self.text)

    @property
    def without_log(self) -> Scenario:
        """For what needs none of a long log's samples, which the server may have lost."""
        return session.parse(self.text)


Handler = Callable[..., Reply]


@dataclass(frozen=True)
class _Entry:
    handler: Handler
    place: str = ""
    fields: Collection[str] = ()


HANDLERS: dict[str, _Entry] = {}


def edit(
    *dependencies: Input | State, at: str = "", fields: Collection[str] = ()
) -> Callable[[Handler], Handler]:
    """The function gets the `Desk`, then each dependency's value, and returns a `Reply`. An `Input`
    is an event, such as a click or an upload; of a pattern's, it gets the one that fired.

    Its messages show at the `ui.messages(at)` of the page, or else in a toast. An error in one of
    `fields` shows at the box `f"{at}-{field}"`.
    """

    def register(handler: Handler) -> Handler:
        name = f"{handler.__module__.removesuffix('.page').rpartition('.')[2]}.{handler.__name__}"
        HANDLERS[name] = _Entry(handler, at, fields)
        if dependencies:
            clientside_callback(f"() => encobs.edits.called({json.dumps(name)})", *dependencies)
        return handler

    return register


@edit()
def enter(desk: Desk, path: str, typed: Typed) -> Reply:
    """A box's text, or a grid's cells."""
    desk.drafts = {other: text for other, text in desk.drafts.items() if other != path}
    desk.drafts[path] = typed
    own = f"attacks[{desk.selected}]."
    paths = {path.replace(boxes.SELECTED, own): path for path in desk.drafts}
    result = apply_fields(desk.scenario, {real: desk.drafts[box] for real, box in paths.items()})
    desk.errors = {paths[real]: message for real, message in result.errors.items()}
    desk.drafts = {box: desk.drafts[box] for box in desk.errors}
    return Reply(result.scenario, result.notice)


@edit()
def refresh(desk: Desk) -> Reply:
    """After the browser itself changed the scenario, as by an undo."""
    return Reply()


@edit()
def open_link(desk: Desk, token: str) -> Reply:
    return opened(files.from_link(token))


def _answered(entry: _Entry, desk: Desk, values: list[Any]) -> tuple[Reply, dict[str, str]]:
    """The reply, and the message of a refusal by the place where it shows."""
    try:
        return entry.handler(desk, *values), {}
    except InputError as error:
        if error.field in entry.fields:
            return Reply(), {f"{entry.place}-{error.field}": message_for(error, error.field)}
        return Reply(), {entry.place: message_for(error, "")}
    except (WorkError, Halted) as error:
        return Reply(), {
            entry.place: f"Nothing was changed. {message_for(InputError(str(error)), '')}"
        }
    except MemoryError:
        return Reply(), {entry.place: NO_MEMORY}
    except Exception:
        logging.getLogger("encobs").exception("The edit %s failed", entry.handler.__name__)
        return Reply(), {entry.place: BUG}


def _form(desk: Desk, before: dict[str, str], replaced: bool) -> dict[str, Any]:
    """A draft gives way when something else changes its box."""
    scenario = _readable(desk.text)
    if scenario is None:
        return {"boxes": {}, "conditions": [], "notes": {}, "drafts": {}, "refused": {}}
    desk.selected = max(0, min(desk.selected, len(scenario.attacks) - 1))
    texts = boxes.texts(scenario, desk.selected)
    drafts = {
        p: t for p, t in desk.drafts.items() if not replaced and before.get(p) == texts.get(p)
    }
    return {
        "boxes": texts | {path: boxes.draft_text(typed) for path, typed in drafts.items()},
        "conditions": boxes.conditions(scenario, desk.selected),
        "notes": boxes.notes(scenario, desk.selected),
        "drafts": drafts,
        "refused": {path: desk.errors.get(path, "") for path in drafts},
    }


def _readable(text: str) -> Scenario | None:
    for read in (session.unpack, session.parse):
        try:
            return read(text)
        except InputError:
            continue
    return None


@callback(
    Output("scenario", "data"),
    Output("edit-reply", "data"),
    Input("edit-request", "data"),
    prevent_initial_call=True,
)
def apply_edit(request: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    entry, desk = HANDLERS[request["handler"]], Desk(**request["desk"])
    before, selected = _readable(desk.text), desk.selected
    reply, refusal = _answered(entry, desk, request["values"])
    changed = reply.scenario is not None and reply.scenario != before
    if reply.selected not in (None, selected):
        desk.drafts = {p: t for p, t in desk.drafts.items() if not p.startswith(boxes.SELECTED)}
    kept = None
    if before and (reply.keep or (changed and reply.replaces and library.is_own_work(before))):
        kept = library.entry_of(before)
    if reply.scenario is not None and changed:
        desk.text = session.pack(reply.scenario)
    desk.selected = selected if reply.selected is None else reply.selected
    form = _form(desk, boxes.texts(before, selected) if before else {}, reply.replaces)
    if entry.handler is enter and not refusal and isinstance(typed := request["values"][1], str):
        form["boxes"][request["values"][0]] = typed  # `1e-` is on its way to `1e-3`
    toast = refusal.pop("", "")
    notice = reply.notice
    if entry.place and not (reply.goto or reply.replaces):
        form["notes"][entry.place], notice = notice, ""
    return desk.text if changed else no_update, {
        "number": request["number"],
        "scenario": desk.text if changed else None,
        "selected": desk.selected,
        "form": form | {"errors": form["refused"] | refusal},
        "toast": {"status": "fail", "text": toast} if toast else {"status": "info", "text": notice},
        "keep": kept,
        **{name: getattr(reply, name) for name in ("stores", "link", "goto", "forget")},
    }


in_browser("edits.replied", Input("edit-reply", "data"))
# Dash calls a callback for a page's new boxes only if it has an output.
in_browser("edits.typed", Output("boxes", "data"), Input({"field": ALL}, "value"))
in_browser(
    "edits.showForm",
    Output({"when": ALL, "at": ALL}, "hidden"),
    Output({"note": ALL}, "children"),
    Output({"error": ALL}, "children"),
    Input("form", "data"),
    State({"when": ALL, "at": ALL}, "hidden"),
    State({"note": ALL}, "children"),
    State({"error": ALL}, "children"),
)
