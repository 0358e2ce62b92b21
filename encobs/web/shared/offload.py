"""Keeps slow work out of the server's own process.

Every request is tried here first. One that expects to take more than a moment (`encobs.effort`) is
dropped, and a worker answers it from the start. A program just waits. The pages ask with `Prefer:
respond-async`, and then poll `/api/errands/<token>` (`assets/js/errands.js`).
"""

import io
import json
from collections.abc import Callable, Iterable
from typing import Any
from urllib.parse import quote

from flask import Request, Response
from werkzeug.test import EnvironBuilder

from encobs.common import effort
from encobs.web.shared.jobs.errands import Errand, Errands
from encobs.web.shared.storage.uploads import CAN_RESEND, Missing

MOMENT_SECONDS = 0.35
_POLL_SECONDS = 0.3
_ERRANDS = "/api/errands/"
_OWNER = "Encobs-Owner"
_PASSED_ON = ("Content-Type", "Host", CAN_RESEND)

Environ = dict[str, Any]
Wsgi = Callable[[Environ, Any], Iterable[bytes]]


class Halted(BaseException):
    """The work was cancelled, or met a limit. Its argument says which, for the page to show."""


def _json(status: int, **content: object) -> Response:
    return Response(json.dumps(content), status, {"Cache-Control": "no-store"}, "application/json")


def environ_of(asked: dict[str, Any]) -> Environ:
    """Werkzeug would give a multipart request a boundary of its own, which its body lacks."""
    kind = asked.get("headers", {}).get("Content-Type")
    return EnvironBuilder(**asked).get_environ() | ({"CONTENT_TYPE": kind} if kind else {})


def respond(app: Wsgi, environ: Environ, body: bytes) -> Response:
    fresh = environ | {"wsgi.input": io.BytesIO(body), "CONTENT_LENGTH": str(len(body))}
    try:
        return Response.from_app(app, fresh, buffered=True)  # type: ignore[return-value]
    except Missing as missing:
        # Not a failure, which browsers would log: the request is simply made again.
        return Response(status=204, headers={"Encobs-Missing": quote(missing.args[0][:100], ":")})


class Offload:
    def __init__(self, app: Wsgi, errands: Errands, most_bytes: int) -> None:
        self._app, self._errands, self._most_bytes = app, errands, most_bytes

    def __call__(self, environ: Environ, start_response: Any) -> Iterable[bytes]:
        request = Request(environ)
        if request.path.startswith(_ERRANDS):
            return self._look(request)(environ, start_response)
        if request.path == "/_dash-layout":
            self._errands.warm_up_soon()
        may_work = request.method == "POST" or request.path.startswith("/api/")
        if not may_work or (request.content_length or 0) > self._most_bytes:
            return self._app(environ, start_response)
        return self._answer(request, request.stream.read(self._most_bytes))(environ, start_response)

    def _answer(self, request: Request, body: bytes) -> Response:
        try:
            with effort.heard_by(effort.within(MOMENT_SECONDS)):
                return respond(self._app, request.environ, body)
        except effort.TooSlow:
            headers = {
                name: request.headers[name] for name in _PASSED_ON if name in request.headers
            }
            asked = {"method": request.method, "path": request.path, "headers": headers}
        errand = self._errands.start(asked, body, request.headers.get(_OWNER, "")[:100])
        has_left = request.environ.get("waitress.client_disconnected", lambda: False)
        while not errand.ended.wait(_POLL_SECONDS) and not has_left():
            errand.watch()
            if request.headers.get("Prefer") == "respond-async":
                return self._state(errand)
        if not errand.ended.is_set():
            errand.failure = "It was left."
        return self._state(errand)

    def _look(self, request: Request) -> Response:
        """GET asks after an errand, and POST cancels it."""
        if not (errand := self._errands.find(request.path.removeprefix(_ERRANDS))):
            return _json(202, forgotten=True)
        errand.watch()
        if request.method == "POST":
            errand.failure = errand.failure or "It was cancelled."
            return _json(202)
        errand.ended.wait(_POLL_SECONDS if errand.doing else 0)
        return self._state(errand)

    def _state(self, errand: Errand) -> Response:
        if errand.reply:
            return Response(errand.reply[1], **errand.reply[0])
        if errand.failure:
            return self._halted(errand)
        if errand.ended.is_set():
            return _json(202, forgotten=True)
        return _json(202, errand=errand.token, doing=errand.doing, share=errand.share)

    def _halted(self, errand: Errand) -> Response:
        """The request once more, so that the page can say why in the right place."""

        def halt(doing: str, seconds: float, share: float | None) -> None:
            raise Halted(errand.failure)

        try:
            with effort.heard_by(halt):
                return respond(self._app, environ_of(errand.request), errand.body)
        except Halted:
            if errand.request["path"].startswith("/api/"):
                return _json(503, problem={"field": "", "reason": errand.failure})
            return Response(status=204, headers={"Encobs-Halted": json.dumps(errand.failure)})
