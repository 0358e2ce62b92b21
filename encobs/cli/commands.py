"""What each `encobs` command does. Results go to standard output, remarks to standard error."""

import json
import os
import sys
import textwrap
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from time import monotonic
from typing import Any

import encobs
from encobs.common import effort
from encobs.common.errors import InputError, excerpt, naming
from encobs.common.notation import counted, duration, short, whole_percent
from encobs.design.base import DRIFT_STEPS
from encobs.observers import design_of, kind_of
from encobs.onboarding.logs import parse_operating_point, roles_in_words
from encobs.outcomes.events import table_notes, weighty
from encobs.scenario.axes import parse_values
from encobs.scenario.fields import real, whole
from encobs.scenario.gallery import EXAMPLES
from encobs.sweeps.sweep import LATER_COLUMNS
from encobs.tuning.cheapest import with_observer
from encobs.web.settings import ServerSettings

_INSECURE = "INSECURE: these parameters are below 128-bit security on both tables."
_PATIENCE = 1.0  # seconds
_PRINTED_EVENTS = 40
_QUANTITIES = "n_r k_max kappa z_tilde M window threshold error_budget noise_gain"


def _remark(text: str) -> None:
    print(text, file=sys.stderr)


def _show_status(line: str) -> None:
    if sys.stderr.isatty():
        print(f"\r{line:<60}\r", end="", file=sys.stderr, flush=True)


def _progress(noun: str) -> Callable[[int, int], None]:
    return lambda done, total: _show_status(f"{done:,} of {total:,} {noun}" * (done < total))


@contextmanager
def _working(verb: str) -> Iterator[None]:
    """On a terminal, it shows what is being done. Elsewhere each long stage gets a line."""
    began, told = monotonic(), set()

    def show(doing: str, seconds: float, share: float | None) -> None:
        if share is not None:
            _show_status(f"{verb}: {doing}, {share:.0%}")
            if not sys.stderr.isatty() and doing not in told and monotonic() > began + _PATIENCE:
                told.add(doing)
                _remark(f"{verb.lower()}: {doing}…")

    _show_status(f"{verb}…")
    try:
        with effort.heard_by(show):
            yield
    finally:
        _show_status("")


def _require_writable(path: str | None, *in_use: str | None) -> None:
    """Before long work, so that its result is not lost."""
    if path is None:
        return
    target = Path(path)
    if os.path.isdir(target) or not os.access(target.parent, os.W_OK):
        raise InputError(f"cannot write {excerpt(path, 200)}: name a file in a writable folder")
    if any(source and Path(source).resolve() == target.resolve() for source in in_use):
        raise InputError(f"{path} is also used for something else here; choose another name")


def _write(path: str, data: bytes) -> None:
    try:
        Path(path).write_bytes(data)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _print_pairs(pairs: Mapping[str, str]) -> None:
    width = max(map(len, pairs))
    for name, value in pairs.items():
        print(f"{name:<{width}}  {value}")


def _print_table(cells: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def _caution(report: encobs.CheckReport) -> None:
    for warning in report.warnings:
        _remark(f"caution: {warning.id}: {warning.verdict}")


def _clean_stretches(texts: list[str] | None) -> list[tuple[int, int]] | None:
    stretches = []
    with naming("--clean"):
        for text in ",".join(texts).split(",") if texts else ():
            if text.count(":") != 1:
                raise InputError("write START:STOP in steps, such as 0:200")
            start, stop = (whole(end, 0, 10**9) for end in text.split(":"))
            stretches.append((start, stop))
    return stretches or None


def _sampling_time(arguments: Namespace) -> float | None:
    with naming("--Ts"):
        return None if arguments.Ts is None else real(arguments.Ts)


def serve(arguments: Namespace) -> None:
    settings = ServerSettings.resolve(vars(arguments))
    from encobs.web.server import serve_forever  # Dash is slow to import

    serve_forever(settings)


def run(arguments: Namespace) -> None:
    scenario = encobs.load(arguments.scenario)
    _require_writable(arguments.csv, arguments.scenario, arguments.data)
    _require_writable(arguments.mat, arguments.scenario, arguments.data, arguments.csv)
    others = arguments.scenario, arguments.data, arguments.csv, arguments.mat
    _require_writable(arguments.events, *others)
    scenario = _with_log(scenario, arguments)
    with _working("Checking"):
        report = encobs.check(scenario)
    for failed in report.failed:
        _remark(f"warning: {failed.id}: {failed.verdict} Risk: {failed.consequence}")
    result = encobs.run(scenario, _progress("steps"))
    given = scenario.parameters
    print(
        f"{scenario.name or 'Scenario'}: {counted(scenario.steps, 'encrypted step')}, "
        f"N = {given.N}, q = {given.q}, " + kind_of(scenario).wording.threshold(design_of(scenario))
    )
    if result.insecure:
        print(_INSECURE)
    _print_pairs(result.describe())
    _print_events(result)
    _caution(result.checks)
    if arguments.events:
        _write(arguments.events, result.events_to_csv().encode())
    if arguments.csv:
        _write(arguments.csv, result.to_csv().encode())
    if arguments.mat:
        _write(arguments.mat, result.to_mat())


def _print_events(result: encobs.Run) -> None:
    times, longer = result.scenario.times, weighty(result.events)
    rows = [["From", "To", "Event", "Naming", "Raised by", "Note"]]
    for e in longer[:_PRINTED_EVENTS]:
        when = times.words(e.start_step), times.words(e.end_step, e.start_step)
        rows.append([*when, e.headline, e.naming, e.raised_by, "; ".join(table_notes(e))])
    if longer:
        print()
        _print_table(rows)
    if more := len(result.events) - len(rows) + 1:
        brief = len(result.events) - len(longer)
        print(f"And {more:,} more, {brief:,} of them brief. --events writes them all.")


def _with_notes(
    read: Callable[..., encobs.Scenario], *given: Any, **options: Any
) -> encobs.Scenario:
    """Says which column became which signal, and what was done to the rows."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        scenario = read(*given, **options)
    _remark(f"columns: {roles_in_words(scenario)}")
    for note in scenario.recording.notes if scenario.recording else ():
        _remark(f"note: {note}")
    return scenario


def _with_log(scenario: encobs.Scenario, arguments: Namespace) -> encobs.Scenario:
    point = arguments.operating_point
    if arguments.data is None:
        if any(
            (point, arguments.clean, arguments.inputs, arguments.outputs, arguments.time_column)
        ):
            raise InputError("the options for recorded data need --data LOG")
        return scenario
    with naming("--operating-point"):
        point = parse_operating_point(point)
    return _with_notes(
        encobs.with_recording,
        scenario,
        arguments.data,
        time=arguments.time_column,
        inputs=arguments.inputs,
        outputs=arguments.outputs,
        operating_point=point,
        clean=_clean_stretches(arguments.clean),
    )


def check(arguments: Namespace) -> int:
    with _working("Checking"):
        report = encobs.check(scenario := encobs.load(arguments.scenario))
    if arguments.json:
        print(json.dumps(report.to_dict(), indent=1))
    else:
        values = report.quantities
        if "l_i" in values:
            print(f"l_i = {values['l_i']}")
        shown = (f"{n} = {short(values[n], 5)}" for n in _QUANTITIES.split() if n in values)
        print(", ".join(shown), end="\n\n")
        for found in report.checks:
            lead = f"{found.status:<5}{found.id:<17}"
            print(
                textwrap.fill(found.verdict, 100, initial_indent=lead, subsequent_indent=22 * " ")
            )
        _print_smallest_faults(scenario, print)
    return int(bool(report.failed))


def _print_smallest_faults(scenario: encobs.Scenario, write: Callable[[str], None]) -> None:
    """Where they were measured."""
    found, plant = design_of(scenario).sensitivity, scenario.plant
    if found.false_alarms is None:
        return
    width = max(map(len, plant.sensors))
    write(f"\nThe smallest step, and drift over {DRIFT_STEPS} steps, that each sensor showed:")
    for name, step, drift in found.by_sensor(plant):
        write(f"  {name:<{width}}  {step:<14}  {drift}")
    write("To trade these against false alarms, change observer.false_alarm_rate.")


def tune(arguments: Namespace) -> None:
    with _working("Tuning"):
        scenario = encobs.load(arguments.scenario)
        scenario = with_observer(scenario, arguments.observer or scenario.observer.kind)
        scenario = encobs.tune(_disclosed(scenario, arguments), arguments.security)
    _caution(encobs.check(scenario))
    print(scenario.to_json(), end="")


def _disclosed(scenario: encobs.Scenario, arguments: Namespace) -> encobs.Scenario:
    wanted = arguments.disclosure
    return scenario.edit({"parameters.disclosure": wanted}) if wanted else scenario


def fit(arguments: Namespace) -> None:
    with _working("Fitting"):
        scenario = _fitted_noise(arguments) if arguments.model else _fitted_model(arguments)
        if arguments.disclosure:
            scenario = encobs.tune(_disclosed(scenario, arguments))
        report = encobs.check(scenario)
    plant = scenario.plant
    _remark(f"note: {counted(plant.n, 'state')}, k = {plant.k}, a step of {duration(plant.Ts)}")
    for found in report.checks:
        if found.id in ("fit", "usefulness") and found.status == "pass":
            _remark(f"note: {found.verdict}")
    _caution(report)
    _print_smallest_faults(scenario, _remark)
    print(scenario.to_json(), end="")


def _fitted_noise(arguments: Namespace) -> encobs.Scenario:
    if arguments.order is not None or arguments.Ts is not None:
        raise InputError("--model gives the order and the sampling time; leave those out")
    if arguments.ignore or arguments.resolution or len(arguments.data) > 1:
        raise InputError("--model takes one log, and neither --ignore nor --resolution")
    if arguments.clean is None:
        raise InputError("name the steps that are free of attack, with --clean START:STOP")
    arguments.data = arguments.data[0]
    scenario = encobs.load(arguments.model)
    return _with_log(with_observer(scenario, "kalman"), arguments)


def _fitted_model(arguments: Namespace) -> encobs.Scenario:
    if arguments.operating_point is not None:
        raise InputError("the fit finds the operating point; it can be given only with --model")
    return _with_notes(
        encobs.fit,
        arguments.data,
        inputs=arguments.inputs or (),
        outputs=arguments.outputs,
        clean=_clean_stretches(arguments.clean),
        ignore=arguments.ignore,
        resolution=arguments.resolution
        and " ".join(arguments.resolution).replace(",", " ").split(),
        time=arguments.time_column,
        Ts=_sampling_time(arguments),
        order=arguments.order,
    )


def import_model(arguments: Namespace) -> None:
    names = ("time", "k", "sensors", "observer", "A", "B", "choose")
    options = {name: getattr(arguments, name) for name in names}
    options["Ts"] = _sampling_time(arguments)
    with warnings.catch_warnings(record=True, action="always") as notes:
        try:
            scenario = encobs.import_model(arguments.files, **options)
        except InputError as error:
            flags = {"Ts": "--Ts T", "time": "--time KIND", "sensors": "--sensors I"}
            flags |= {"choose": "--choose NAME", "choose-A": "--A NAME"}
            if error.field in flags:
                raise InputError(f"{error.reason.rstrip('.')}, with {flags[error.field]}") from None
            raise
    for note in notes:
        _remark(f"note: {note.message}")
    print(scenario.to_json(), end="")


def audit(arguments: Namespace) -> None:
    scenario = encobs.load(arguments.scenario)
    result = encobs.audit(scenario, _progress("steps"))
    if arguments.json:
        print(json.dumps(result.to_dict(), indent=1))
        return
    print(result.verdict)
    _print_pairs({f"  {attempt['method']}": attempt["outcome"] for attempt in result.attempts})
    shares = {"reading": zip(scenario.plant.sensors, result.explained_readings, strict=True)}
    if not scenario.plant.is_fitted:
        shares["state"] = zip(scenario.plant.states, result.explained, strict=True)
    for noun, pairs in shares.items():
        print(f"The share of each {noun}'s variance that is explained:")
        _print_pairs({f"  {i} {name}": whole_percent(v) for i, (name, v) in enumerate(pairs, 1)})
    print(result.folder)
    if result.insecure:
        print(_INSECURE)
    elif not result.recovered:
        print("These attempts fell short; that does not show that every attempt would.")


def sweep(arguments: Namespace) -> None:
    scenario = encobs.load(arguments.scenario)
    _require_writable(arguments.csv, arguments.scenario)
    vary = {}
    for text in arguments.vary:
        name, _, values = text.partition("=")
        with naming(f"--vary {excerpt(name)}"):
            if name in vary:
                raise InputError("is given twice")
            vary[name] = parse_values(values)
    result = encobs.sweep(
        scenario,
        vary,
        arguments.seeds,
        encrypted=arguments.encrypted,
        workers=arguments.workers,
        scheduler=arguments.scheduler,
        progress=_progress("batches"),
    )
    _remark(result.describe_engine())
    if result.insecure:
        _remark(_INSECURE)
    if arguments.csv:
        _write(arguments.csv, result.to_csv().encode())
    unused = [name for name in LATER_COLUMNS if all(row[name] is None for row in result.rows)]
    names = [*(name for name in result.rows[0] if name not in ("problem", *unused)), "problem"]
    cells = [names] + [
        [
            "–" if v is None else v if isinstance(v, str) else short(v, 4)
            for v in map(row.get, names)
        ]
        for row in result.rows
    ]
    _print_table(cells)


def example(arguments: Namespace) -> None:
    if arguments.name is None:
        _print_pairs(EXAMPLES)
    else:
        print(encobs.example(arguments.name).to_json(), end="")


def bench(arguments: Namespace) -> None:
    from encobs.bench.observers import print_table
    from encobs.bench.report import print_parties, print_report, print_soak

    if arguments.observers:
        print_table()
    elif arguments.soak is not None:
        with naming("--soak"):
            steps = whole(arguments.soak, 1000, 10**8)
        print_soak(steps, _progress("steps"))
    elif arguments.parties:
        print_parties()
    else:
        print_report(arguments.quick)
