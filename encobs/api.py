"""The public functions that join several parts. `encobs` exports them."""

import warnings
from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from encobs import readers
from encobs.checks.report import run_checks
from encobs.common.errors import InputError
from encobs.design.findings import CheckReport
from encobs.exposure import audit as exposure
from encobs.observers import design_of
from encobs.onboarding import fitting, logs, models
from encobs.scenario.files import read_file
from encobs.scenario.model import Scenario

if TYPE_CHECKING:
    from pandas import DataFrame

FilePath = str | PathLike[str]
Clean = tuple[int, int] | Sequence[tuple[int, int]]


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
    log: "FilePath | DataFrame",
    *,
    time: str | None = None,
    inputs: Sequence[str | int] | None = None,
    outputs: Sequence[str | int] | None = None,
    operating_point: Sequence[float] | str | None = None,
    clean: Clean | None = None,
) -> Scenario:
    """The scenario with a log, a file or a pandas DataFrame, in place of the simulated plant.

    Columns go by name or number, and are guessed if none is named. `operating_point` is a value
    for each input and output, "first" or "mean". `clean` is a start and stop step known to be
    free of attack: ε, the Kalman observer's noise or the learnt tests are set from it.
    What was guessed, or done to the rows, comes as warnings and stays in `recording.notes`.
    """
    name, table = _named_table(log)
    columns = logs.choose_columns(scenario, table, time, inputs, outputs)
    scenario = logs.attach_log(scenario, name, table, columns, operating_point)
    _warn_of_notes(scenario)
    return logs.fit_to_clean_stretches(scenario, _stretches(clean)) if clean else scenario


def fit(
    log: "FilePath | DataFrame | Sequence[FilePath | DataFrame]",
    *,
    outputs: Sequence[str | int] | None = None,
    clean: Clean | None = None,
    inputs: Sequence[str | int] = (),
    time: str | None = None,
    Ts: float | None = None,
    order: int | None = None,
    ignore: Sequence[str | int] = (),
    resolution: float | Sequence[float] | None = None,
) -> Scenario:
    """A tuned Kalman scenario from one log or several, with those as its recording.

    Without `outputs`, every column of numbers is a sensor, but for the time, the `inputs` and those
    to `ignore`. `clean` is a start and stop step known to be free of attack, or several; by default
    all steps are. `resolution` is the step that live readings will be rounded to: one number, or
    one a signal. The checks `fit` and `usefulness` say what was measured on unseen rows.
    """
    given: Any = [log] if isinstance(log, str | PathLike) or hasattr(log, "columns") else log
    if not (tables := [_named_table(one) for one in given]):
        raise InputError("name at least one log")
    columns = logs.signal_columns(tables[0][1], time, inputs, outputs, ignore)
    if outputs is None:
        tables[0] = tables[0][0], logs.noting_the_rest(tables[0][1], columns, ignore)
    recording = fitting.recording_of(tables, columns, Ts)
    stretches = None if clean is None else _stretches(clean)
    scenario = fitting.fit_recording(recording, len(columns.inputs), stretches, order, resolution)
    _warn_of_notes(scenario)
    return scenario


def _named_table(log: Any) -> tuple[str, readers.Table]:
    if isinstance(log, str | PathLike):
        return Path(log).name, readers.read_table(Path(log).name, read_file(log))
    if not (hasattr(log, "columns") and hasattr(log, "to_csv")):
        raise InputError(f"a log is a path or a pandas DataFrame, not a {type(log).__name__}")
    return "DataFrame", readers.table_of_frame(log)


def _stretches(clean: Any) -> logs.Stretches:
    stretches = [clean] if np.ndim(np.array(clean, object)) == 1 else list(clean)
    if not all(np.shape(np.array(stretch, object)) == (2,) for stretch in stretches):
        raise InputError("give a start and a stop, or a list of such pairs", "clean")
    return stretches


def _warn_of_notes(scenario: Scenario) -> None:
    for note in scenario.recording.notes if scenario.recording else ():
        roles = f" So {logs.roles_in_words(scenario)}." if note == logs.BY_POSITION else ""
        warnings.warn(note + roles, stacklevel=3)
