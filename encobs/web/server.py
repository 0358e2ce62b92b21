"""The app factory, and the production server around it."""

import logging
import os
import re
import threading
from functools import cache
from typing import Any

import dash
import waitress
from flask import Flask, Response, abort, request

import encobs
from encobs.common import limits
from encobs.common.errors import InputError
from encobs.deployment.local import Rig
from encobs.numeric import blas
from encobs.web import shell
from encobs.web.pages.live.watch import Watch
from encobs.web.resources import resource_folder
from encobs.web.routes import routes
from encobs.web.settings import ServerSettings
from encobs.web.shared import services
from encobs.web.shared.offload import Offload, environ_of, respond

REQUEST_BYTES = limits.FILE_BYTES * 4 // 3 + 3 * limits.MB  # Dash sends an upload as base64
_THREADS = 48  # most only wait
_WARM_WORKERS = 2
# Dash and Plotly need inline scripts and styles; nothing may come from, or go to, another host.
_POLICY = (
    "default-src 'self' 'unsafe-inline' data: blob:; frame-ancestors 'self'; form-action 'self'"
)


class _App(dash.Dash):
    def interpolate_index(self, *args: Any, **parts: Any) -> str:
        """Dash's polyfills take a fifth of a second to run. A browser that can show these pages
        lacks only the regenerator runtime, which `assets/vendor` has."""
        scripts = re.sub(r'<script src="[^"]*/polyfill@[^"]*"></script>', "", parts["scripts"])
        return super().interpolate_index(*args, **parts | {"scripts": scripts})


def create_app(settings: ServerSettings) -> dash.Dash:
    """Once a process: Dash registers pages and callbacks globally."""
    app = _bare_app(settings)
    server, found = app.server, app.server.extensions["encobs"]
    server.wsgi_app = Offload(server.wsgi_app, found.errands, REQUEST_BYTES)
    threading.Thread(target=found.keep_tidy, daemon=True).start()
    return app


def answer(
    settings: dict[str, Any], asked: dict[str, Any], body: bytes
) -> tuple[dict[str, Any], bytes]:
    """In a worker: a request's status and headers, and its body."""
    app = _bare_app(ServerSettings(**settings))
    app.server.config["PROPAGATE_EXCEPTIONS"] = True  # so that a lack of memory is told as such
    response = respond(app.server.wsgi_app, environ_of(asked), body)
    return {"status": response.status_code, "headers": list(response.headers)}, response.get_data()


@cache
def _bare_app(settings: ServerSettings) -> dash.Dash:
    blas.use_one_thread()
    server = Flask("encobs", static_folder=None)
    server.config.update(
        TRUSTED_HOSTS=settings.trusted_hosts,
        MAX_CONTENT_LENGTH=REQUEST_BYTES,
        MAX_FORM_MEMORY_SIZE=REQUEST_BYTES,
    )
    server.json.sort_keys = False  # type: ignore[attr-defined]  # a sweep's axes have an order
    services.install(server, settings)
    server.before_request(_refuse_other_sites)
    server.after_request(_add_headers)
    server.register_blueprint(routes)
    app = _App(
        "encobs",
        server=server,  # type: ignore[arg-type]
        use_pages=True,
        pages_folder=str(resource_folder("pages")),
        assets_folder=str(resource_folder("assets")),
        index_string=shell.INDEX,
        title="encobs",
        update_title=None,
        include_pages_meta=False,
        suppress_callback_exceptions=True,
        serve_locally=True,
        enable_mcp=False,
    )
    app.layout = shell.layout()
    return app


def _refuse_other_sites() -> None:
    if request.method == "POST" and request.headers.get("Sec-Fetch-Site") == "cross-site":
        abort(403)


def _add_headers(response: Response) -> Response:
    response.headers["Content-Security-Policy"] = _POLICY
    response.headers["X-Content-Type-Options"] = "nosniff"
    if request.path.startswith("/api/"):
        response.headers["Cache-Control"] = "no-store"
    elif request.path.startswith("/assets/") and "m" in request.args:  # Dash's modification stamp
        response.headers["Cache-Control"] = "max-age=31536000"
    return response


def serve_forever(settings: ServerSettings, rig: Rig | None = None) -> None:
    app = create_app(settings)
    if rig:
        app.server.extensions["encobs-live"], app.layout = Watch(rig), shell.layout(is_live=True)
    try:
        listener = waitress.create_server(
            app.server,
            host=settings.host,
            port=settings.port,
            threads=_THREADS,
            max_request_body_size=REQUEST_BYTES,
            connection_limit=400,
            channel_request_lookahead=1,  # so that a visitor who has left is noticed
        )
    except (OSError, ValueError) as error:
        reason = os.strerror(error.errno or 0) if isinstance(error, OSError) else str(error)
        raise InputError(
            f"cannot listen on {settings.host}:{settings.port} ({reason}); "
            "choose another --host or --port"
        ) from None
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    app.server.extensions["encobs"].board.pool.warm_up(0 if rig else _WARM_WORKERS)
    encobs.check(encobs.example())  # so that the first visitor does not wait for SymPy to load
    port = getattr(listener, "effective_port", settings.port)
    print(
        f"encobs is at http://{settings.host}:{port}/{'live' if rig else ''}  (Ctrl+C stops it)",
        flush=True,
    )
    listener.run()
