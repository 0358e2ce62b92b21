"""A finished job as a file, and the file's name."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from dash import dcc

from encobs.common.errors import InputError
from encobs.scenario.model import Scenario
from encobs.web.shared.editing.reply import Reply
from encobs.web.shared.jobs.board import Lost
from encobs.web.shared.services import services


def file_stem(scenario: Scenario) -> str:
    return re.sub(r"[\W_]+", "-", scenario.name).strip("-")[:60].lower() or "scenario"


@dataclass(frozen=True)
class Export:
    suffix: str
    mimetype: str
    make: Callable[[str], bytes]  # from the job's token

    def data(self, token: str) -> bytes:
        if services().board.status(token).state != "done":
            raise InputError("the result is not ready; wait for it, or reload the page")
        return self.make(token)

    def download(self, token: str | None) -> Reply:
        """For a page. `token` is None while its job runs."""
        try:
            data, scenario = self.data(token or ""), services().board.scenario(token or "")
        except Lost as lost:
            notice = "The result had left the cache, and is being recomputed. Try again."
            return Reply(notice=notice, stores={"lost-job": lost.args[0]})
        file = dcc.send_bytes(data, file_stem(scenario) + self.suffix, self.mimetype)
        return Reply(stores={"download": file})
