"""The routes beside Dash's own: actions, jobs, replay frames, downloads and health."""

from dataclasses import asdict
from typing import Any

from flask import Blueprint, Response, abort, current_app, request
from werkzeug.exceptions import HTTPException

from encobs.common import limits
from encobs.common.errors import InputError, WorkError
from encobs.observers import design_of
from encobs.readers import parse_json
from encobs.web.actions import ACTIONS, Malformed, Request, answer, take
from encobs.web.pages.replay.exports import EXPORTS
from encobs.web.pages.replay.playback import frames, outline
from encobs.web.pages.sweep.edits import EXPORT as SWEEP
from encobs.web.shared import session
from encobs.web.shared.jobs.board import Busy, Lost
from encobs.web.shared.jobs.frames import NO_MEMORY
from encobs.web.shared.jobs.tasks import TASKS
from encobs.web.shared.services import services

routes = Blueprint("encobs", __name__)
Answer = dict[str, Any]


@routes.errorhandler(InputError)
def _bad_input(error: InputError) -> Answer:
    """Status 200: a typing mistake is an ordinary answer, not a failed request."""
    return {"problem": {"field": error.field, "reason": error.reason}}


@routes.errorhandler(WorkError)
@routes.errorhandler(MemoryError)
def _failed(error: WorkError | MemoryError) -> tuple[Answer, int]:
    reason = NO_MEMORY if isinstance(error, MemoryError) else str(error)
    return {"problem": {"field": "", "reason": reason}}, 503


@routes.errorhandler(Malformed)
def _malformed(error: Malformed) -> tuple[Answer, int]:
    return {"problem": {"field": "", "reason": f"the request was not understood: {error}"}}, 400


@routes.errorhandler(Exception)
def _bug(error: Exception) -> tuple[Answer, int]:
    current_app.logger.error("%s failed", request.path, exc_info=error)
    return {"problem": {"field": "", "reason": "the server failed; its log has the details"}}, 500


@routes.errorhandler(Busy)
def _busy(error: Busy) -> tuple[Answer, int, dict[str, str]]:
    return {"problem": {"field": "", "reason": str(error)}}, 503, {"Retry-After": "5"}


@routes.errorhandler(Lost)
def _lost(error: Lost) -> Answer:
    return {"lost": True}


@routes.errorhandler(HTTPException)
def _refused(error: HTTPException) -> tuple[Answer, int]:
    too_large = f"the limit is {limits.FILE_BYTES // limits.MB} MB a file"
    reason = too_large if error.code == 413 else error.description
    return {"problem": {"field": "", "reason": reason}}, error.code or 500


def _message() -> dict[str, Any]:
    """JSON, alone or beside uploaded files."""
    text = request.form.get("message") if request.files else request.get_data(as_text=True)
    if not isinstance(message := parse_json(text or ""), dict):
        abort(400)
    return message


@routes.get("/health")
def health() -> Answer:
    cache = "ok" if services().store.is_healthy() else "out of order"
    return {
        "status": "ok",
        "cache": cache,
        "jobs": services().board.active + services().errands.active,
    }


@routes.post("/api/actions/<name>")
def act(name: str) -> Answer:
    message = _message()
    uploads = [(file.filename or "", file.read()) for file in request.files.getlist("files")]
    if name not in ACTIONS:
        abort(404)
    text, args = take(message, "scenario", str, None), take(message, "args", dict, {})
    return answer(name, Request(text, args, uploads))


@routes.post("/api/jobs")
def start_job() -> Answer:
    message = _message()
    if (kind := take(message, "kind", str)) not in TASKS:
        abort(404)
    scenario = session.unpack(take(message, "scenario", str, None))
    options, earlier = take(message, "options", dict, {}), take(message, "after", str, "")
    inherited = services().traces.inheritance(earlier * (kind == "replay"), scenario)
    services().board.leave(earlier)
    return asdict(services().board.start(kind, scenario, options, inherited=inherited))


@routes.get("/api/jobs/<token>")
def poll_job(token: str) -> Answer:
    return asdict(services().board.poll(token))


@routes.post("/api/jobs/<token>/leave")
def leave_job(token: str) -> Answer:
    services().board.leave(token)
    return {}


@routes.get("/api/jobs/<token>/outline")
def replay_outline(token: str) -> Answer:
    board = services().board
    if not board.first_part(token).parts:
        return {}
    return outline(design_of(board.scenario(token)), services().traces.trace(token), token, False)


@routes.get("/api/jobs/<token>/frames/<int:chunk>")
def replay_frames(token: str, chunk: int) -> Answer:
    scenario, trace = services().board.scenario(token), services().traces.trace(token)
    is_compared = scenario.recording and len(trace) == scenario.steps
    seen = services().traces.run(token)[1].comparison if is_compared else None
    return frames(scenario, trace, chunk, seen)


@routes.get("/api/logs/<reference>")
def fetch_log(reference: str) -> Response:
    try:
        return _download(services().uploads.fetch(reference), "application/octet-stream")
    except InputError as error:
        abort(404, error.reason)


@routes.post("/api/logs")
def keep_log() -> Answer:
    return {"reference": services().uploads.keep(request.get_data())}


def _download(data: str | bytes, mimetype: str) -> Response:
    """The page names the file, so no user's text enters a header."""
    return Response(data, mimetype=mimetype, headers={"Content-Disposition": "attachment"})


@routes.post("/api/download/scenario")
def download_scenario() -> Response:
    scenario = session.unpack(take(_message(), "scenario", str, None))
    return _download(scenario.to_json(), "application/json")


@routes.post("/api/download/<any(csv, events, mat, html, sweep):kind>")
def download_result(kind: str) -> Response:
    export = EXPORTS.get(kind, SWEEP)
    return _download(export.data(take(_message(), "token", str)), export.mimetype)
