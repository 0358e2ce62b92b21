"""A finished job as a file, and the file's name."""

import re

from dash import dcc

from encobs.errors import InputError
from encobs.scenario.model import Scenario
from encobs.sweeps.sweep import Sweep
from encobs.web.edits.reply import Reply
from encobs.web.jobs.board import Lost
from encobs.web.report import html_report
from encobs.web.services import services

MIMETYPES = {
    "csv": "text/csv",
    "sweep": "text/csv",
    "html": "text/html",
    "mat": "application/octet-stream",
}


def file_stem(scenario: Scenario) -> str:
    return re.sub(r"[\W_]+", "-", scenario.name).strip("-")[:60].lower() or "scenario"


def export(kind: str, token: str) -> bytes:
    if services().board.status(token).state != "done":
        raise InputError("the result is not ready; wait for it, or reload the page")
    if kind == "sweep":
        return Sweep(**services().board.result(token)).to_csv().encode()
    design, run = services().traces.run(token)
    if kind == "mat":
        return run.to_mat()
    return (html_report(design, run) if kind == "html" else run.to_csv()).encode()


def download(kind: str, token: str | None) -> Reply:
    """For a page. `token` is None while its job runs."""
    try:
        data, scenario = export(kind, token or ""), services().board.scenario(token or "")
    except Lost as lost:
        notice = "The result had left the cache, and is being recomputed. Try again."
        return Reply(notice=notice, stores={"lost-job": lost.args[0]})
    name = file_stem(scenario) + ("-sweep.csv" if kind == "sweep" else f".{kind}")
    return Reply(stores={"download": dcc.send_bytes(data, name, MIMETYPES[kind])})
