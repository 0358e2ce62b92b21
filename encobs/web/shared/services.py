"""What a request can reach: the stores and the jobs. A visitor's scenario is in their browser."""

import logging
from dataclasses import dataclass
from time import sleep

from flask import Flask, current_app

from encobs.web.settings import ServerSettings
from encobs.web.shared.jobs.board import Board
from encobs.web.shared.jobs.errands import Errands
from encobs.web.shared.jobs.traces import Traces
from encobs.web.shared.storage.store import Store
from encobs.web.shared.storage.uploads import Uploads

_TIDY_SECONDS = 60


@dataclass(frozen=True)
class Services:
    store: Store
    uploads: Uploads
    board: Board
    traces: Traces
    errands: Errands

    def keep_tidy(self) -> None:
        """For a thread of its own."""
        while True:
            for tidy in (
                self.store.remove_expired,
                self.uploads.shelf.tidy,
                self.board.records.tidy,
            ):
                try:
                    tidy()
                except OSError as error:
                    logging.getLogger(__name__).warning("Old files were not removed: %s", error)
            sleep(_TIDY_SECONDS)


def install(app: Flask, settings: ServerSettings) -> Services:
    store = Store(app, settings)
    board = Board(store, settings)
    installed = Services(store, Uploads(store, settings), board, Traces(board), Errands(settings))
    app.extensions["encobs"] = installed
    return installed


def services() -> Services:
    return current_app.extensions["encobs"]
