"""What a request can reach: the store and the jobs. A visitor's scenario is in their browser."""

from dataclasses import dataclass

from flask import Flask, current_app

from encobs.web.jobs.board import Board
from encobs.web.jobs.traces import Traces
from encobs.web.settings import ServerSettings
from encobs.web.store import Store


@dataclass(frozen=True)
class Services:
    store: Store
    board: Board
    traces: Traces


def install(app: Flask, settings: ServerSettings) -> Services:
    store = Store(app, settings)
    board = Board(store, settings)
    installed = app.extensions["encobs"] = Services(store, board, Traces(board))
    return installed


def services() -> Services:
    return current_app.extensions["encobs"]
