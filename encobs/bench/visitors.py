"""Many visitors at once, on a server that is started here, on loopback."""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from time import monotonic, perf_counter, sleep
from typing import Any
from urllib.request import ProxyHandler, Request, build_opener

from encobs.errors import WorkError
from encobs.observers import design_of
from encobs.scenario.files import compact_json
from encobs.scenario.gallery import example
from encobs.scenario.model import Scenario
from encobs.simulation.plaintext import preview

_PATIENCE_SECONDS = 120
_POLL_SECONDS = 0.2


@dataclass(frozen=True)
class Server:
    url: str
    process: "subprocess.Popen[str]"


@contextmanager
def serving(*flags: str, python: str = sys.executable) -> Iterator[Server]:
    """`encobs serve` on a free port, with a cache of its own unless the flags name one."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache:
        command = [python, "-P", "-m", "encobs", "serve", "--host", "127.0.0.1", "--port", "0"]
        with subprocess.Popen(
            [*command, "--cache-dir", cache, *flags], stdout=subprocess.PIPE, text=True
        ) as process:
            try:
                assert process.stdout
                if not (address := re.search(r"http://\S+(?=/)", process.stdout.readline())):
                    raise WorkError("the server did not start")
                yield Server(address.group(), process)
            finally:
                process.kill()


class Visitor:
    """Makes the requests that the replay page makes, and times each."""

    def __init__(self, url: str) -> None:
        self.url = url
        self.seconds: list[float] = []
        self._opener = build_opener(ProxyHandler({}))

    def request(self, path: str, message: object = None) -> Any:
        body = None if message is None else json.dumps(message).encode()
        began = perf_counter()
        asked = Request(self.url + path, body, {"Content-Type": "application/json"})
        with self._opener.open(asked, timeout=_PATIENCE_SECONDS) as response:
            answer = json.loads(response.read() or b"null")
        self.seconds.append(perf_counter() - began)
        return answer

    def start(self, scenario: Scenario) -> dict[str, Any]:
        return self.request("/api/jobs", {"kind": "replay", "scenario": compact_json(scenario)})

    def follow(self, status: dict[str, Any]) -> dict[str, Any]:
        deadline = monotonic() + _PATIENCE_SECONDS
        while status["state"] in ("queued", "running") and monotonic() < deadline:
            sleep(_POLL_SECONDS)
            status = self.request(f"/api/jobs/{status['token']}")
        return status

    def view(self, status: dict[str, Any]) -> dict[str, Any]:
        """The outputs of the page's main callback, by id."""
        spec = _main_callback(self.url)
        named = (name.split(".") for name in spec["output"].strip(".").split("..."))
        values = {"replay-job-result": status, "replay-scale": "log"}
        message = {
            "output": spec["output"],
            "outputs": [{"id": name, "property": field} for name, field in named],
            "inputs": [entry | {"value": values.get(entry["id"])} for entry in spec["inputs"]],
            "changedPropIds": [],
        }
        return self.request("/_dash-update-component", message)["response"]

    def shows(self, status: dict[str, Any], scenario: Scenario) -> bool:
        """Whether the page's alarms and residues are this scenario's, worked out afresh."""
        expected = preview(design_of(scenario))
        alarms = self.view(status)["replay-outline"]["data"]["alarms"]
        residue = self.request(f"/api/jobs/{status['token']}/frames/0")["residue"]
        same_alarms = [digit in "13" for digit in alarms] == expected.alarm.tolist()
        return same_alarms and residue == expected.residue[: len(residue)].tolist()


@cache
def _main_callback(url: str) -> dict[str, Any]:
    callbacks = Visitor(url).request("/_dash-dependencies")
    return next(spec for spec in callbacks if ".replay-outline." in spec["output"])


@dataclass(frozen=True)
class Crowd:
    errors: int
    mixed: int
    response_seconds: Sequence[float]
    replay_seconds: Sequence[float]  # from asking for the run to having all of it


def visit_at_once(url: str, count: int) -> Crowd:
    def visit(number: int) -> tuple[Visitor, bool | None, float]:
        own = {"attacks[0].start": 8 + number, "attacks[0].amplitude": 1 + number / 10}
        scenario = example().edit(own | {"attacks[0].stop": 13 + number})
        visitor, began = Visitor(url), perf_counter()
        try:
            status = visitor.follow(visitor.start(scenario))
            is_own = visitor.shows(status, scenario) if status["state"] == "done" else None
        except (OSError, KeyError):
            is_own = None
        return visitor, is_own, perf_counter() - began

    with ThreadPoolExecutor(count) as threads:
        visitors, verdicts, totals = zip(*threads.map(visit, range(count)), strict=True)
    responses = [seconds for visitor in visitors for seconds in visitor.seconds]
    return Crowd(verdicts.count(None), verdicts.count(False), responses, totals)
