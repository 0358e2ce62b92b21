"""From a user's model or log to a scenario that is ready to run."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from encobs import limits
from encobs.analysis.checks import blindness
from encobs.analysis.tuning import blurred_by_default, tune
from encobs.design.experiment import experiment_of, structure_of
from encobs.design.rounding import round_down
from encobs.errors import InputError, naming
from encobs.observers import kind_of
from encobs.plant.model import spectral_radius
from encobs.scenario import gallery
from encobs.scenario.fields import whole
from encobs.scenario.model import Scenario
from encobs.scenario.readers import (
    ColumnMap,
    Model,
    Table,
    extract_log,
    guess_columns,
    parse_matrix,
    time_column,
)
from encobs.scenario.recording import Recording

_STEPS = 100
_NAMED_POINTS = ("first", "mean")


def scenario_from_model(
    model: Model,
    Ts: float | None = None,
    time: str | None = None,
    k: int | None = None,
    measure_all: bool = False,
    observer: str = "deadbeat",
) -> tuple[Scenario, list[str]]:
    """A tuned scenario, and what its owner should be told. By default k is 1 if it can be."""
    notes = list(model.notes)
    if measure_all:
        notes.append("Every state is measured: C = I stands in for any C and D of the model.")
        model = replace(model, C=np.eye(len(model.A)), D=None, sensor_names=model.state_names)
    if model.C is None:
        raise InputError("the model has no C; add one, or measure every state (C = I)", "sensors")
    for name, given, stated in (("time", time, model.time), ("Ts", Ts, model.Ts)):
        if given is None and stated is None:
            asked = "the sampling time" if name == "Ts" else "whether it is continuous or discrete"
            raise InputError(f"the model does not say {asked}; give it", name)
        if None not in (given, stated) and given != stated:
            notes.append(f"The model says {name} = {stated}; {given} was used, as you asked.")
    plant: dict[str, Any] = {
        "time": time or model.time,
        "Ts": model.Ts if Ts is None else Ts,
        "k": k or 0,
        "A": model.A,
        "B": model.B,
        "C": model.C,
        "x_ini": None if model.x_ini is None else model.x_ini.ravel(),
        "state_names": model.state_names,
        "input_names": model.input_names,
        "sensor_names": model.sensor_names,
    }
    if model.D is not None and model.D.any():
        plant["D"] = model.D
        notes.append("D is not zero: the plant side takes Du off each reading before encrypting.")
    scenario = Scenario.from_dict(
        {"name": model.name, "plant": plant, "observer": {"kind": observer}, "steps": _STEPS}
    )
    found = structure_of(scenario.plant).redundancy
    if k is None:
        scenario = scenario.edit({"plant.k": int(found.k_max >= 1)})
    if found.k_max == 0:
        notes.append(f"No lying sensor can be withstood yet. {blindness(scenario.plant, found)}")
    if model.K is not None:
        scenario = _with_gain(scenario, model.K, notes)
    try:
        return tune(scenario), notes
    except InputError as error:
        notes.append(f"It could not be tuned, and has the example's parameters: {error.reason}")
        return scenario.model_copy(update={"parameters": gallery.example().parameters}), notes


def propose_sampling_time(A: np.ndarray) -> float:
    """For a continuous plant: a fifth of its fastest time constant, but not so short that a run
    shows nothing of its slowest."""
    rates = np.abs(np.linalg.eigvals(A))
    rates = rates[rates > 1e-9 * max(np.abs(A).max(), 1e-300)]
    return float(round_down(max(0.2 / rates.max(), 0.01 / rates.min()))) if rates.size else 0.1


def _with_gain(scenario: Scenario, K: np.ndarray, notes: list[str]) -> Scenario:
    """MATLAB and python-control write u = −Kx, and the paper u = Kx."""
    system = experiment_of(scenario).system
    plus, minus = (spectral_radius(system.A + sign * system.B @ K) for sign in (1, -1))
    if min(plus, minus) >= 1:
        notes.append("Neither sign of the model's K stabilises the sampled plant, so LQR is used.")
        return scenario
    notes.append(
        f"The model's K is used as u = {'' if plus <= minus else '−'}Kx, the stabler sign."
    )
    return scenario.edit({"plant.K": K if plus <= minus else -K})


def choose_columns(
    scenario: Scenario,
    table: Table,
    time: str | None,
    inputs: Sequence[str | int] | None,
    outputs: Sequence[str | int] | None,
) -> ColumnMap:
    """Those named, and a guess at the rest. Only `time="none"` skips the test for gaps."""
    plant = scenario.plant
    if outputs is None or (inputs is None and plant.m):
        guess = guess_columns(table, plant.inputs, plant.sensors)
        time, inputs, outputs = time or guess.time, inputs or guess.inputs, outputs or guess.outputs
    time = time or time_column(table)
    if time is None:
        raise InputError("no time column was found; name it, or say “none” to go without", "time")
    return ColumnMap(
        None if time == "none" else str(time),
        tuple(map(str, inputs or ())),
        tuple(map(str, outputs)),
    )


def parse_operating_point(text: str | None) -> list[float] | str | None:
    """What `attach_log` takes, from what a user typed."""
    return text if text is None or text in _NAMED_POINTS else parse_matrix(text).ravel().tolist()


def attach_log(
    scenario: Scenario,
    name: str,
    table: Table,
    columns: ColumnMap,
    operating_point: Sequence[float] | str | None = None,
) -> Scenario:
    """`operating_point` is a value for each input and output, or `first` or `mean`. A fitted
    model holds about the point that it was fitted at, so that is its default."""
    plant = scenario.plant
    for role, chosen, count in (
        ("inputs", columns.inputs, plant.m),
        ("outputs", columns.outputs, plant.p),
    ):
        if len(chosen) != count:
            raise InputError(f"{len(chosen)} columns are named, but the plant has {count}", role)
    values = extract_log(table, columns, plant.Ts)
    if isinstance(operating_point, str):
        if operating_point not in _NAMED_POINTS:
            raise InputError("give numbers, “first” or “mean”", "operating_point")
        offset = values[0] if operating_point == "first" else values.mean(axis=0)
    elif operating_point is None and plant.is_fitted and scenario.recording:
        offset = np.array(scenario.recording.operating_point or np.zeros(values.shape[1]))
    else:
        offset = None if operating_point is None else np.array(operating_point)
    recording = Recording.of(name, [*columns.inputs, *columns.outputs], values, offset)
    recording = recording.model_copy(update={"Ts": plant.Ts})
    return scenario.edit({"recording": recording, "steps": len(values)})


def require_stretch(clean: tuple[int, int], steps: int) -> tuple[int, int]:
    with naming("clean"):
        start, stop = (whole(end, 0, limits.STEPS) for end in clean)
        if not start < stop <= steps:
            raise InputError(
                f"the clean stretch must lie within the {steps:,} steps, and end after it starts"
            )
    return start, stop


def fit_to_clean_stretch(scenario: Scenario, start: int, stop: int) -> Scenario:
    """Set ε, or the noise levels, from steps known to be free of attack, and tune the rest."""
    if not scenario.recording:
        raise InputError("there is no log to mark", "clean")
    scenario = scenario.edit({"recording.clean": require_stretch((start, stop), scenario.steps)})
    return tune(kind_of(scenario).learn_from_clean_stretch(blurred_by_default(scenario)))
