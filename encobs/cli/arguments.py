"""The `encobs` command: its arguments and exit codes. `commands` does the work."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import fields
from importlib.metadata import version

from encobs.cli import commands, parties, spelling
from encobs.common.errors import InputError, WorkError
from encobs.crypto.security import LEVELS
from encobs.numeric import blas
from encobs.scenario.axes import AXES
from encobs.scenario.model import DISCLOSURES, OBSERVERS
from encobs.web.settings import ServerSettings

BAD_INPUT, WORK_FAILED, INTERRUPTED = 2, 3, 130


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=spelling.ERRORS)
    arguments = build_parser().parse_args(argv)
    blas.use_one_thread()
    try:
        return arguments.command(arguments) or 0
    except (InputError, WorkError) as error:
        print(f"encobs: {error}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else WORK_FAILED
    except MemoryError:
        print("encobs: out of memory; use a smaller N, q or plant", file=sys.stderr)
        return WORK_FAILED
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return WORK_FAILED


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="encobs", description="Encrypted state observers that detect sensor attacks."
    )
    parser.add_argument("--version", action="version", version=f"encobs {version('encobs')}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(
        name: str, command: Callable[..., int | None], text: str, scenario: bool = True
    ) -> argparse.ArgumentParser:
        sub = subparsers.add_parser(name, help=text, description=text)
        sub.set_defaults(command=command)
        if scenario:
            sub.add_argument("scenario", metavar="S.json", help="a scenario file")
        return sub

    _serve_options(add("serve", commands.serve, "serve the web app", scenario=False))
    _run_options(add("run", commands.run, "run a scenario encrypted, and print a summary"))
    for sub in (
        add("check", commands.check, "test the theorems' bounds; exit 1 if any fails"),
        add("audit", commands.audit, "see whether the network side can work out the state"),
    ):
        sub.add_argument("--json", action="store_true", help="print JSON")
    tune = add("tune", commands.tune, "print the scenario with the cheapest parameters that pass")
    tune.add_argument("--security", type=int, choices=LEVELS, default=128, help="bits, 2024 table")
    tune.add_argument("--observer", choices=OBSERVERS, help="default: the scenario's own")
    fit = add("fit", commands.fit, "learn a detector from clean logs, and print it", False)
    _fit_options(fit)
    for sub in (tune, fit):
        sub.add_argument("--disclosure", choices=DISCLOSURES, help="what the server is shown")
    _import_options(add("import", commands.import_model, "print a scenario from a model", False))
    _sweep_options(add("sweep", commands.sweep, "vary one or two things over many seeds"))
    deploy = add("deploy", parties.deploy, "write a folder for each party, with fresh keys")
    deploy.add_argument("folder", metavar="DIR")
    deploy.add_argument("--force", action="store_true", help="overwrite the keys that are there")
    _party_options(add("party", parties.party, "run one party over MQTT", False))
    live = add("live", parties.live, "run the parties and the app here, or watch others", False)
    live.add_argument(
        "scenario", metavar="S.json", help="a scenario file, or a key holder's folder"
    )
    live.add_argument(
        "--broker", metavar="URL", help="watch the parties there, given a key holder's folder"
    )
    live.add_argument(
        "--estimates", metavar="URL/TOPIC", help="where that key holder publishes them"
    )
    live.add_argument("--port", help="the app's port (default 8050)")
    live.add_argument("--speed", metavar="FACTOR", help="times real time (default 1)")
    example = add("example", commands.example, "print an example scenario, or list them", False)
    example.add_argument("name", nargs="?")
    bench = add("bench", commands.bench, "measure speed and memory on this machine", False)
    bench.add_argument("--quick", action="store_true", help="skip growth, sweeps and serving")
    bench.add_argument("--observers", action="store_true", help="compare the two observers instead")
    bench.add_argument("--parties", action="store_true", help="time only the parties over MQTT")
    bench.add_argument("--soak", metavar="STEPS", help="run them long, through faults and lies")
    return parser


def _serve_options(parser: argparse.ArgumentParser) -> None:
    for field in fields(ServerSettings):
        default = f" (default {field.default})" if field.default else ""
        parser.add_argument(
            f"--{field.name.replace('_', '-')}", help=field.metadata["help"] + default
        )


def _party_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", help="one of those that deploy wrote")
    parser.add_argument(
        "--broker",
        required=True,
        metavar="URL",
        help="mqtt://HOST:PORT, or mqtts://USER@HOST:PORT?ca=FILE",
    )
    parser.add_argument("--csv", metavar="OUT", help="add a row a step to this file")
    parser.add_argument("--alarms", metavar="URL/TOPIC", help="publish the alarms here instead")
    parser.add_argument(
        "--events", metavar="OUT", help="add each alarm, and each time with no verdict"
    )
    plant = parser.add_argument_group("the plant side")
    plant.add_argument(
        "--source",
        help="a log file, `simulated`, or mqtt://HOST:PORT/TOPIC (default: the scenario's own)",
    )
    plant.add_argument("--hold", metavar="SECONDS", help="how long a gateway's value stands")
    plant.add_argument("--speed", metavar="FACTOR", help="times real time, or max (default 1)")
    plant.add_argument(
        "--control", metavar="URL/TOPIC", help="show a simulation here, and take attacks"
    )
    holder = parser.add_argument_group("the key holder")
    holder.add_argument("--estimates", metavar="URL/TOPIC", help="publish the estimates here")


def _run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--csv", metavar="OUT", help="write the trace as CSV")
    parser.add_argument("--mat", metavar="OUT", help="write the trace as a MATLAB file")
    parser.add_argument("--events", metavar="OUT", help="write the events as CSV")
    log = parser.add_argument_group("recorded data")
    log.add_argument("--data", metavar="LOG", help="replay a log, not the model")
    _log_options(log)


def _log_options(group: argparse._ActionsContainer) -> None:
    group.add_argument("--time-column", metavar="COLUMN", help="a name, a number, or none")
    group.add_argument("--inputs", nargs="*", metavar="COLUMN", help="by name or number")
    group.add_argument("--outputs", nargs="+", metavar="COLUMN", help="the sensors")
    group.add_argument("--operating-point", metavar="VALUES", help="numbers, first, or mean")
    group.add_argument(
        "--clean",
        action="append",
        metavar="START:STOP",
        help="steps free of attack, to learn from; may be repeated",
    )


def _fit_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data", nargs="+", metavar="LOG", help="CSV, .xlsx, .mat, .npz, .parquet, .tdms or .lvm"
    )
    _log_options(parser)
    parser.add_argument("--ignore", nargs="+", default=(), metavar="COLUMN", help="leave these out")
    parser.add_argument(
        "--resolution",
        nargs="+",
        metavar="X",
        help="the step that live readings will be rounded to",
    )
    parser.add_argument("--order", type=int, help="the number of states (default: the best)")
    parser.add_argument("--Ts", metavar="T", help="the sampling time, for a log with no times")
    parser.add_argument("--model", metavar="S.json", help="keep this model, and fit only its noise")


def _import_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="one model, or A, B and C")
    parser.add_argument("--Ts", metavar="T", help="the sampling time in seconds")
    parser.add_argument("--time", choices=("continuous", "discrete"))
    parser.add_argument("--observer", choices=OBSERVERS, default=OBSERVERS[0])
    parser.add_argument("--k", type=int, help="sensors that may lie (default 1, if possible)")
    parser.add_argument("--choose", default="", metavar="NAME", help="one of several models")
    for role in "AB":
        parser.add_argument(f"--{role}", default=role, help=f"the variable to take as {role}")
    parser.add_argument(
        "--sensors", default="C", help="the variable to take as C; I for all states"
    )


def _sweep_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="NAME=VALUES",
        help=f"once or twice; NAME is {', '.join(AXES)} or constants.NAME; "
        "VALUES is a,b,c or FROM:TO:COUNT[:log]",
    )
    parser.add_argument("--seeds", type=int, default=10, help="runs a point (default 10)")
    parser.add_argument("--encrypted", action="store_true", help="run every point encrypted")
    parser.add_argument("--workers", type=int, help="local processes (default: one a core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument("--csv", metavar="OUT", help="write the table as CSV")
