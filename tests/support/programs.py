"""Outside programs that tests drive."""

import shutil
import socket
import subprocess
from contextlib import contextmanager

import pytest


def program(name: str, advice: str = "") -> str:
    if not (path := shutil.which(name)):
        pytest.skip(f"needs {name}: `apt install {name}`, or your system's package. {advice}")
    return path


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def redis_server(folder):
    port = free_port()
    command = [program("redis-server"), "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert any("Ready to accept" in line for line in process.stdout)
            yield f"redis://127.0.0.1:{port}", process
        finally:
            process.kill()
