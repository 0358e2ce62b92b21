"""All three parties and their brokers on this machine, for `encobs live`."""

import os
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from encobs.common.errors import WorkError
from encobs.deployment.folders import deploy
from encobs.deployment.link import Address
from encobs.deployment.party import PARENT
from encobs.scenario.model import Scenario

_STOP_SECONDS = 3
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 1, 15


@dataclass(frozen=True)
class Rig:
    """Parties to watch. Those that run elsewhere have no scenario here, and take no attack."""

    folder: Path  # the key holder's
    broker: Address
    estimates: Address | None = None
    scenario: Scenario | None = None
    site: Address | None = None  # carries what is in the clear; the network side is never on it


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
        commands = [
            ("party", folder / role, "--broker", broker, *more) for role, more in options.items()
        ]
        stopping = threading.Event()
        for command in commands:
            keeper = threading.Thread(target=_keep_running, args=(command, stopping))
            keeper.start()
            stack.callback(keeper.join)
        stack.callback(stopping.set)
        parties, own = (Address.parse(url, "--broker") for url in (broker, site))
        yield Rig(
            folder / "keyholder", parties, replace(own, topic="site/estimates"), scenario, own
        )


def _keep_running(command: tuple[object, ...], stopping: threading.Event) -> None:
    """A party that dies is started again, ever less soon. One whose readings have ended is not."""
    pause = _FIRST_PAUSE_SECONDS
    while not stopping.is_set():
        with running("encobs", *command) as party:
            while party.poll() is None and not stopping.wait(0.1):
                pass
        if party.returncode == 0:
            return
        stopping.wait(pause)
        pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
