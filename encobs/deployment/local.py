"""All three parties and their brokers on this machine, for `encobs live`."""

import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from encobs.common.errors import WorkError
from encobs.deployment.folders import deploy
from encobs.deployment.party import PARENT
from encobs.scenario.model import Scenario

_STOP_SECONDS = 3


@dataclass(frozen=True)
class Rig:
    """The site's broker carries what is in the clear, and the network side never connects to it."""

    scenario: Scenario
    folder: Path
    broker: str
    site: str


def free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


@contextmanager
def running(module: str, *arguments: object, **pipes: int) -> Iterator["subprocess.Popen[str]"]:
    """A process of this very copy of encobs, which ends with this block."""
    paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
    variables = {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
    if os.name == "posix":  # behind Windows' launchers the parent is another process
        variables[PARENT] = str(os.getpid())
    command = [sys.executable, "-P", "-m", module, *map(str, arguments)]
    streams = {name: pipes.get(name) for name in ("stdin", "stdout", "stderr")}
    with subprocess.Popen(command, env=os.environ | variables, text=True, **streams) as process:  # type: ignore[call-overload]
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()


@contextmanager
def local_rig(scenario: Scenario, speed: float) -> Iterator[Rig]:
    """Its keys live in a temporary folder, and go with it."""
    with ExitStack() as stack:
        folder, ports = Path(stack.enter_context(tempfile.TemporaryDirectory())), free_ports(2)
        deploy(scenario, folder)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        brokers = stack.enter_context(running("encobs.deployment.broker", *ports, **pipes))
        if not (brokers.stdout and brokers.stdout.readline()):
            raise WorkError("the embedded broker did not start")
        broker, site = (f"mqtt://127.0.0.1:{port}" for port in ports)
        options: dict[str, list[object]] = {
            "network": [],
            "keyholder": ["--estimates", f"{site}/site/estimates"],
            "plant": ["--control", f"{site}/site", "--speed", speed],
        }
        for role, more in options.items():
            stack.enter_context(
                running("encobs", "party", folder / role, "--broker", broker, *more)
            )
        yield Rig(scenario, folder, broker, site)
