"""`python -m encobs.deployment.broker PORT…`: a broker on each port, on the loopback address alone.
They end when standard input closes."""

import asyncio
import logging
import os
import signal
import sys

from amqtt.broker import Broker

_OPEN_TO_ALL = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}


async def _serve(ports: list[str]) -> None:
    for port in ports:
        listener = {"type": "tcp", "bind": f"127.0.0.1:{int(port)}"}
        await Broker({"listeners": {"default": listener}, "plugins": _OPEN_TO_ALL}).start()
    print("ready", flush=True)
    await asyncio.to_thread(sys.stdin.read)
    os._exit(0)


if __name__ == "__main__":
    logging.disable(logging.ERROR)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    asyncio.run(_serve(sys.argv[1:]))
