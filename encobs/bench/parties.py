"""The three parties through mosquitto, at 100 steps a second."""

import getpass
import json
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from time import monotonic, time

import numpy as np
import psutil

from encobs.common.errors import WorkError
from encobs.deployment.folders import ROLES, deploy
from encobs.deployment.link import Address, Inbox, Link
from encobs.deployment.local import free_ports, running
from encobs.scenario.model import Scenario

RATE = 100
_SETTLING_STEPS = 200


def find_mosquitto() -> str | None:
    return shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin")


@contextmanager
def mosquitto(folder: Path, port: int, *settings: str) -> Iterator["subprocess.Popen[str]"]:
    """On the loopback address."""
    if not (program := find_mosquitto()):
        raise WorkError("this needs mosquitto: `apt install mosquitto`, or your system's package")
    lines = [f"listener {port} 127.0.0.1", "set_tcp_nodelay true", f"user {getpass.getuser()}"]
    lines += ["log_type error", "log_type information", "connection_messages false"]
    (path := folder / f"{port}.conf").write_text(
        "\n".join([*lines, *(settings or ["allow_anonymous true"])])
    )
    with subprocess.Popen([program, "-c", str(path)], stderr=subprocess.PIPE, text=True) as process:
        try:
            if not any("running" in line for line in process.stderr or ()):
                raise WorkError("mosquitto did not start")
            yield process
        finally:
            process.kill()


@dataclass(frozen=True)
class Figures:
    rate: float  # verdicts a second
    missing: int  # steps with no verdict, of either party
    latency: dict[str, float]  # the 99th percentile from a reading to a subscriber, by party
    packet_bytes: dict[str, int]
    growth: int  # the most that any party's memory grew, in bytes


def measure(scenario: Scenario, seconds: float) -> Figures:
    with ExitStack() as stack:
        folder, (port,) = Path(stack.enter_context(tempfile.TemporaryDirectory())), free_ports(1)
        deploy(scenario, folder)
        stack.enter_context(mosquitto(folder, port))
        broker, inbox, parties = f"mqtt://127.0.0.1:{port}", Inbox(), []
        topics = ["encobs/+/alarm/+", "encobs/+/health/+"]
        stack.callback(Link(Address.parse(broker, "--broker"), inbox, topics).close)
        for role in ROLES:
            pace = ["--speed", RATE * scenario.plant.Ts] if role == "plant" else []
            command = "party", folder / role, "--broker", broker, *pace
            parties.append(
                psutil.Process(
                    stack.enter_context(running("encobs", *command, stderr=subprocess.DEVNULL)).pid
                )
            )
        return _listen(inbox, parties, seconds)


def _listen(inbox: Inbox, parties: list[psutil.Process], seconds: float) -> Figures:
    delays: dict[str, dict[int, float]] = {role: {} for role in ROLES[1:]}
    sizes: dict[str, int] = {}
    began, memory = np.inf, list[int]()
    while monotonic() < began + seconds:
        if not (delivery := inbox.get(30)):
            raise WorkError("the parties say nothing")
        report = json.loads(delivery.payload)
        if "/health/" in delivery.topic:
            sizes[report["party"]] = report["packet_bytes"]
        elif report["alarm"] is not None and report["step"] >= _SETTLING_STEPS:
            arrived = time() - (monotonic() - delivery.at)
            delays[report["party"]][report["step"]] = arrived - report["timestamp"] / 1000
            if not memory:
                began, memory = monotonic(), [party.memory_info().rss for party in parties]
    return Figures(
        rate=len(delays["keyholder"]) / seconds,
        missing=sum(max(steps) - min(steps) + 1 - len(steps) for steps in delays.values()),
        latency={
            role: float(np.percentile([*found.values()], 99)) for role, found in delays.items()
        },
        packet_bytes=sizes,
        growth=max(
            party.memory_info().rss - before for party, before in zip(parties, memory, strict=True)
        ),
    )
