"""What `encobs deploy`, `party` and `live` do."""

import gc
import signal
import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import encobs
from encobs.common.errors import InputError, naming
from encobs.deployment.folders import Folder
from encobs.scenario.fields import real
from encobs.web.settings import ServerSettings

_FASTEST = 1e9
_LONGEST_HOLD = 100_000  # steps


def _warn(scenario: encobs.Scenario) -> None:
    report = encobs.check(scenario)
    for check in (*report.failed, *report.warnings):
        lead = "warning" if check.status == "fail" else "caution"
        print(f"{lead}: {check.id}: {check.verdict}", file=sys.stderr)
    if any(attack.via != "sensor" for _, attack in scenario.active_attacks):
        print(
            "note: packets are signed here, so the attacks on the wire are left out.",
            file=sys.stderr,
        )


def _speed(text: str | None) -> float:
    with naming("--speed"):
        if (speed := _FASTEST if text == "max" else real(text or 1)) <= 0:
            raise InputError("must be positive, or max")
    return speed


def _end_on_sigterm() -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))


def deploy(arguments: Namespace) -> None:
    scenario = encobs.load(arguments.scenario)
    encobs.deploy(scenario, arguments.folder, overwrite=arguments.force)
    _warn(scenario)
    topic = Folder.open(f"{arguments.folder}/network").topic("alarm/#")
    print(
        f"Wrote plant, network and keyholder in {arguments.folder}. Only network may go to a "
        "machine that you do not trust."
    )
    print(f"Alarms will be published under {topic}")


def party(arguments: Namespace) -> None:
    from encobs.deployment.link import Address
    from encobs.deployment.party import Options
    from encobs.deployment.starting import party_of

    places: dict[str, Any] = {
        name: Address.parse(given, f"--{name}", needs_topic=True)
        for name in ("control", "alarms", "estimates")
        if (given := getattr(arguments, name))
    }
    broker, speed = Address.parse(arguments.broker, "--broker"), _speed(arguments.speed)
    folder = Folder.open(arguments.folder)
    with naming("--hold"):
        if not 0 <= (hold := real(arguments.hold or 0)) <= _LONGEST_HOLD * folder.Ts:
            raise InputError(f"give 0 to {_LONGEST_HOLD * folder.Ts:g} seconds")
    if (
        arguments.events
        and arguments.csv
        and Path(arguments.events).resolve() == Path(arguments.csv).resolve()
    ):
        raise InputError("needs a file of its own", "--events")
    options = Options(broker, arguments.csv, arguments.source, speed, hold, events=arguments.events)
    ready = party_of(folder, replace(options, **places))
    if folder.is_insecure:
        ready.say("INSECURE: these parameters are below 128-bit security on both tables")
    gc.freeze()  # a full collection would stall a step
    _end_on_sigterm()
    ready.run()


def live(arguments: Namespace) -> None:
    from encobs.deployment.link import Address
    from encobs.deployment.local import Rig, local_rig
    from encobs.web.server import serve_forever

    settings = ServerSettings.resolve({"port": arguments.port, "host": "127.0.0.1"})
    _end_on_sigterm()
    if Path(arguments.scenario).is_dir():
        if not arguments.broker or arguments.speed:
            raise InputError(
                "a folder's parties run elsewhere: give their --broker, and no --speed"
            )
        told = arguments.estimates
        estimates = Address.parse(told, "--estimates", needs_topic=True) if told else None
        broker = Address.parse(arguments.broker, "--broker")
        return serve_forever(settings, Rig(Path(arguments.scenario), broker, estimates))
    if arguments.broker or arguments.estimates:
        raise InputError("to watch parties elsewhere, name the key holder's folder, not a scenario")
    scenario, speed = encobs.load(arguments.scenario), _speed(arguments.speed)
    _warn(scenario)
    with local_rig(scenario, speed) as rig:
        return serve_forever(settings, rig)
