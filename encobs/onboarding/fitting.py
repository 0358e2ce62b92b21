"""From a log alone to a tuned Kalman scenario."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from encobs import effort, limits
from encobs.arrays import Floats, any_along
from encobs.design.experiment import structure_of
from encobs.errors import InputError, excerpt, naming
from encobs.observers.kalman.calibration import split_stretch
from encobs.onboarding.logs import fit_to_clean_stretch, require_one_stretch, require_stretch
from encobs.plant.identification import LARGEST_ORDER, Identified, identify
from encobs.readers import ColumnMap, Table, extract_log, sampling_time
from encobs.scenario.fields import whole
from encobs.scenario.model import Scenario
from encobs.scenario.recording import Recording

_NAME_AND_UNIT = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]")
_DIGITS = 9
_MOST_SENSORS = limits.MATRIX_SIDE - LARGEST_ORDER  # the noise's correlation must fit a matrix


def _rounded(values: Floats) -> Floats:
    return np.vectorize(lambda value: float(f"{value:.{_DIGITS}g}"), otypes=[float])(values)


def _name_and_unit(column: str) -> tuple[str, str]:
    match = _NAME_AND_UNIT.fullmatch(column)
    return (match[1], match[2]) if match else (column, "")


def _plant(found: Identified, Ts: float, columns: Sequence[str]) -> dict[str, Any]:
    system, deviations = found.system, np.sqrt(found.covariance.diagonal())
    correlation = found.covariance / np.outer(deviations, deviations)
    names, units = zip(*map(_name_and_unit, columns), strict=True)
    return {
        "time": "discrete",
        "Ts": Ts,
        "k": 0,
        "A": _rounded(system.A),
        "B": _rounded(system.B) if system.m else None,
        "C": _rounded(system.C),
        "noise_shape": "gaussian",
        "disturbance": _rounded(deviations[: system.n]),
        "sensor_noise": _rounded(deviations[system.n :]),
        "noise_correlation": ((correlation + correlation.T) / 2).round(_DIGITS + 1),
        "state_names": [f"fitted state {i}" for i in range(1, system.n + 1)],
        "input_names": names[: system.m] or None,
        "sensor_names": names[system.m :],
        "sensor_units": units[system.m :] if any(units[system.m :]) else None,
    }


def fit_recording(
    recording: Recording, inputs: int, clean: tuple[int, int], order: int | None = None
) -> Scenario:
    """The first `inputs` of its columns are inputs. The model sees only the first part of the
    clean stretch, so that the rest can judge it."""
    effort.expect("fitting the model", 1.0)
    recording = recording.model_copy(update={"operating_point": None})
    values, columns = recording.values(), recording.columns
    clean = require_stretch(clean, len(values))
    require_one_stretch(recording, *clean)
    with naming("order"):
        order = None if order is None else whole(order, 1, LARGEST_ORDER)
    if not 1 <= len(columns) - inputs <= _MOST_SENSORS:
        raise InputError(f"choose 1 to {_MOST_SENSORS} columns", "outputs")
    if inputs > limits.INPUTS:
        raise InputError(f"choose at most {limits.INPUTS} columns", "inputs")
    learnt = split_stretch(*clean)[0]
    for column in np.flatnonzero(np.ptp(values[learnt], axis=0) == 0):
        raise InputError(
            f"{excerpt(columns[column])} never changes in steps {learnt.start:,} to "
            f"{learnt.stop:,}, so it cannot be modelled; leave it out, or mark other steps",
            "clean",
        )
    found = identify(
        values[learnt, :inputs],
        values[learnt, inputs:],
        order,
        any_along(recording.gaps()[learnt], 1),
    )
    assert recording.Ts
    plant = _plant(found, recording.Ts, columns)
    plant["source"] = f"Fitted to steps {learnt.start} to {learnt.stop} of {recording.name}"
    point = tuple(_rounded(found.operating_point).tolist())
    scenario = Scenario.from_dict(
        {
            "name": recording.name.rpartition(".")[0] or recording.name,
            "plant": plant,
            "observer": {"kind": "kalman"},
            "steps": len(values),
            "recording": recording.model_copy(update={"operating_point": point}),
        }
    )
    k = int(structure_of(scenario.plant).redundancy.k_max >= 1)
    return fit_to_clean_stretch(scenario.edit({"plant.k": k}), *clean)


def fit_log(
    name: str,
    table: Table,
    columns: ColumnMap,
    clean: tuple[int, int],
    order: int | None = None,
    Ts: float | None = None,
) -> Scenario:
    if Ts is None and columns.time is None:
        raise InputError("the log has no time column; name one, or give the sampling time", "Ts")
    Ts = Ts or sampling_time(table, columns)
    names = columns.names_in(table)
    recording = Recording.of_log(name, names, extract_log(table, columns, Ts), Ts, None)
    return fit_recording(recording, len(columns.inputs), clean, order)
