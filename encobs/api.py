"""The public functions that join several parts. `encobs` exports them."""

import warnings
from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path

from encobs import readers
from encobs.checks.report import run_checks
from encobs.design.findings import CheckReport
from encobs.exposure import audit as exposure
from encobs.observers import design_of
from encobs.onboarding import fitting, logs, models
from encobs.scenario.files import read_file
from encobs.scenario.model import Scenario

FilePath = str | PathLike[str]


def check(scenario: Scenario) -> CheckReport:
    """Test every condition that the guarantees rest on. Nothing is encrypted."""
    return run_checks(design_of(scenario))


def audit(scenario: Scenario, progress: Callable[[int, int], None] | None = None) -> exposure.Audit:
    """Run encrypted, and see what an eavesdropper on the network side can work out."""
    return exposure.audit(design_of(scenario), progress)


def import_model(
    model: object,
    *,
    Ts: float | None = None,
    time: str | None = None,
    k: int | None = None,
    sensors: str = "C",
    observer: str = "deadbeat",
    A: str = "A",
    B: str = "B",
    choose: str = "",
) -> Scenario:
    """A tuned scenario from a python-control or SciPy model, a dict of matrices, the path of a
    model file, or the paths of A, B and C.

    `Ts` and `time` are needed where the model does not give them. `A`, `B` and `sensors` name
    the variables to take as A, B and C; `sensors="I"` measures every state. `choose` names one of
    several models. Remarks come as warnings.
    """
    choice = readers.Choice(choose, A, B, sensors)
    paths = [model] if isinstance(model, str | PathLike) else model
    if isinstance(paths, list | tuple) and all(isinstance(p, str | PathLike) for p in paths):
        files = [(Path(path).name, read_file(path)) for path in paths]
        read = readers.read_model(files, choice.in_file)
    else:
        read = readers.model_from_system(model, choice.in_file)
    scenario, notes = models.scenario_from_model(read, Ts, time, k, choice.measures_all, observer)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return scenario


def with_recording(
    scenario: Scenario,
    log: FilePath,
    *,
    time: str | None = None,
    inputs: Sequence[str | int] | None = None,
    outputs: Sequence[str | int] | None = None,
    operating_point: Sequence[float] | str | None = None,
    clean: tuple[int, int] | None = None,
) -> Scenario:
    """The scenario with a log in place of the simulated plant.

    Columns go by name or number, and are guessed if none is named. `operating_point` is a value
    for each input and output, "first" or "mean". `clean` is a start and stop step known to be
    free of attack: ε, or the Kalman observer's noise, is set from it, and the rest is tuned.
    What was guessed, or done to the rows, comes as warnings and stays in `recording.notes`.
    """
    table = readers.read_table(Path(log).name, read_file(log))
    columns = logs.choose_columns(scenario, table, time, inputs, outputs)
    scenario = logs.attach_log(scenario, Path(log).name, table, columns, operating_point)
    _warn_of_notes(scenario)
    return logs.fit_to_clean_stretch(scenario, *clean) if clean else scenario


def fit(
    log: FilePath,
    *,
    outputs: Sequence[str | int],
    clean: tuple[int, int],
    inputs: Sequence[str | int] = (),
    time: str | None = None,
    Ts: float | None = None,
    order: int | None = None,
) -> Scenario:
    """A tuned Kalman scenario from a log alone, with that log as its recording.

    `clean` is a start and stop step known to be free of attack. The model, its order and its noise
    come from the first three quarters of it, and the check `fit` judges them on the rest. `Ts` is
    needed only where the log has no time column.
    """
    table = readers.read_table(Path(log).name, read_file(log))
    time = None if time == "none" else time or readers.time_column(table)
    columns = readers.ColumnMap(
        time and str(time), tuple(map(str, inputs)), tuple(map(str, outputs))
    )
    scenario = fitting.fit_log(Path(log).name, table, columns, clean, order, Ts)
    _warn_of_notes(scenario)
    return scenario


def _warn_of_notes(scenario: Scenario) -> None:
    for note in scenario.recording.notes if scenario.recording else ():
        roles = f" So {logs.roles_in_words(scenario)}." if note == logs.BY_POSITION else ""
        warnings.warn(note + roles, stacklevel=3)
