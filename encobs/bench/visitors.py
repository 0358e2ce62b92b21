"""Many visitors at once, on a server that is started here, on loopback."""

import json
import math
import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from time import monotonic, perf_counter, sleep
from typing import Any
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np

from encobs.common import limits
from encobs.common.errors import WorkError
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
    cache: Path  # unless the flags name another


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
                yield Server(address.group(), process, Path(cache))
            finally:
                process.kill()


class Visitor:
    """Makes the requests that the replay page makes, and times each."""

    def __init__(self, url: str) -> None:
        self.url = url
        self.seconds: list[float] = []
        self._opener = build_opener(ProxyHandler({}))

    def request(self, path: str, message: object = None, **headers: str) -> Any:
        body = None if message is None else json.dumps(message).encode()
        began = perf_counter()
        asked = Request(self.url + path, body, {"Content-Type": "application/json"} | headers)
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

    def draw(self, target: str, values: dict[str, Any], **headers: str) -> Any:
        """Call the callback that fills `target`, with its inputs by id."""
        spec = next(spec for spec in _callbacks(self.url) if f".{target}." in f".{spec['output']}")
        named = (name.split(".") for name in spec["output"].strip(".").split("..."))
        outputs = [{"id": name, "property": field} for name, field in named]
        message = {
            "output": spec["output"],
            "outputs": outputs if len(outputs) > 1 else outputs[0],
            "changedPropIds": [],
        }
        for kind in ("inputs", "state"):
            message[kind] = [entry | {"value": values.get(entry["id"])} for entry in spec[kind]]
        return self.request("/_dash-update-component", message, **headers)

    def view(self, status: dict[str, Any]) -> dict[str, Any]:
        """The outputs of the replay's main callback, by id."""
        values = {"replay-job-result": status, "replay-scale": "log"}
        return self.draw("replay-outline", values)["response"]

    def ask_for(self, target: str, scenario: Scenario, **headers: str) -> Any:
        text = compact_json(scenario)
        return self.draw(
            target, {"scenario": text, "settled": text, "selected-attack": 0}, **headers
        )

    def shows(self, status: dict[str, Any], scenario: Scenario) -> bool:
        """Whether the page's alarms and residues are this scenario's, worked out afresh."""
        expected = preview(design_of(scenario))
        alarms = self.view(status)["replay-outline"]["data"]["alarms"]
        residue = self.request(f"/api/jobs/{status['token']}/frames/0")["residue"]
        same_alarms = [digit in "13" for digit in alarms] == expected.alarm.tolist()
        return same_alarms and residue == expected.residue[: len(residue)].tolist()


@cache
def _callbacks(url: str) -> list[dict[str, Any]]:
    return Visitor(url).request("/_dash-dependencies")


def heaviest() -> Scenario:
    """8 states, 29 sensors and k = 3, for as many steps as the limits allow."""
    rng = np.random.default_rng(0)
    A = rng.normal(size=(8, 8))
    plant = {"time": "discrete", "Ts": 1, "k": 3, "C": rng.normal(size=(29, 8))}
    plant["A"] = 0.9 * A / np.abs(np.linalg.eigvals(A)).max()
    steps = limits.RUN_WORK // (8 * math.comb(29, 3) * 8 * 29)
    return Scenario.from_dict({"plant": plant, "parameters": example().parameters, "steps": steps})


@contextmanager
def heavy_neighbour(url: str) -> Iterator[None]:
    """A visitor who asks for the heaviest scenario's replay, checks and preview, and waits."""
    visitor, scenario, leave = Visitor(url), heaviest(), threading.Event()
    headers = {"Prefer": "respond-async", "Encobs-Owner": "heavy"}
    paths = [f"/api/jobs/{visitor.start(scenario)['token']}"]
    for target in ("attack-verdict", "parameter-verdict"):
        paths.append(f"/api/errands/{visitor.ask_for(target, scenario, **headers)['errand']}")

    def wait() -> None:
        while not leave.wait(_POLL_SECONDS):
            for path in paths:
                visitor.request(path)

    with ThreadPoolExecutor(1) as thread:
        waiting = thread.submit(wait)
        try:
            yield
        finally:
            leave.set()
        waiting.result()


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
