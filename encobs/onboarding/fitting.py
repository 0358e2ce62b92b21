"""From logs alone to a tuned Kalman scenario: a model for the estimate, and tests for the alarm."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from encobs.common import effort, limits
from encobs.common.errors import InputError, excerpt, naming
from encobs.common.notation import listed
from encobs.design.experiment import structure_of
from encobs.numeric import blas
from encobs.numeric.arrays import Flags, Floats, any_along
from encobs.observers.learnt.learning import without_gaps
from encobs.observers.learnt.series import Series, clean_rows
from encobs.observers.learnt.study import learnt_from
from encobs.observers.learnt.trial import DEFAULT_RATE
from encobs.onboarding.logs import Stretches, with_clean
from encobs.plant.identification import LARGEST_ORDER, Identified, identify
from encobs.plant.model import System
from encobs.readers import ColumnMap, Table, extract_log, sampling_time
from encobs.scenario.fields import Row, real, whole
from encobs.scenario.model import Scenario
from encobs.scenario.recording import Recording
from encobs.tuning.cheapest import tune

_NAME_AND_UNIT = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]")
_DIGITS = 9
_MOST_SENSORS = limits.MATRIX_SIDE - LARGEST_ORDER  # the noise's correlation must fit a matrix
_MODEL_ROWS = 6000  # the latest clean ones
_LEAST_NOISE = 1e-4  # of a signal's deviation, which keeps twins and switches from having none
_USERS_OWN = ("sensor_names", "sensor_units", "input_names")
_NO_CLOCK = "The log has no time column, so each row is taken as a step of 1 s."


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


def _model(series: Series, moves: Flags, m: int, order: int | None) -> Identified:
    """A signal that never moves has no part in the dynamics."""
    series, latest = without_gaps(series), slice(-_MODEL_ROWS, None)
    z, skipped = series.z[latest, moves], (any_along(series.missing, 1) | series.is_start)[latest]
    z = z + np.random.default_rng(0).normal(0, _LEAST_NOISE, z.shape)
    u, y = np.hsplit(z, [moves[:m].sum()])
    found = identify(u, y, order, skipped)
    n, p, scale = found.system.n, len(moves) - m, series.scale
    B, C, point = np.zeros((n, m)), np.zeros((p, n)), np.zeros(m + p)
    B[:, moves[:m]] = found.system.B
    C[moves[m:]] = found.system.C
    point[moves] = found.operating_point
    covariance, own = np.eye(n + p), np.append(np.ones(n, bool), moves[m:])
    covariance[np.ix_(own, own)] = found.covariance
    units = np.append(np.ones(n), scale[m:])
    system = System(found.system.A, B / scale[:m], C * scale[m:, None])
    return Identified(system, covariance * np.outer(units, units), series.centre + scale * point)


def _resolution(given: float | Sequence[float] | None, signals: int) -> Row | None:
    if given is None:
        return None
    with naming("resolution"):
        steps = [real(step) for step in np.atleast_1d(np.array(given, object))]
        if len(steps) not in (1, signals):
            raise InputError(f"give one number, or one for each of the {signals} signals")
        if min(steps) < 0:
            raise InputError("cannot be negative")
    return tuple(steps * (signals // len(steps)))


def _remarks(columns: Sequence[str], series: Series, moves: Flags) -> list[str]:
    changes = np.diff(series.z, axis=0)[~series.is_start[1:]]
    counts = moves & ((changes > 0).all(axis=0) | (changes < 0).all(axis=0))
    remarks = []
    for flags, words in (
        (~moves, "Constant in the clean rows, so that any change raises the alarm: {}."),
        (counts, "Only ever rising or falling, like a counter, and best left out: {}."),
    ):
        if flags.any():
            remarks.append(
                words.format(listed([excerpt(c) for c in np.array(columns)[flags].tolist()], 6))
            )
    return remarks


@blas.one_thread()
def fit_recording(
    recording: Recording,
    inputs: int,
    clean: Stretches | None = None,
    order: int | None = None,
    resolution: float | Sequence[float] | None = None,
) -> Scenario:
    """The first `inputs` of its columns are inputs. Without `clean`, all rows are."""
    effort.expect("fitting the model", 2.0)
    recording = with_clean(recording, clean or [(0, recording.rows)], recording.rows)
    recording, columns = recording.model_copy(update={"operating_point": None}), recording.columns
    with naming("order"):
        order = None if order is None else whole(order, 1, LARGEST_ORDER)
    if not 1 <= len(columns) - inputs <= _MOST_SENSORS:
        raise InputError(
            f"choose 1 to {_MOST_SENSORS} columns, not {len(columns) - inputs}", "outputs"
        )
    if inputs > limits.INPUTS:
        raise InputError(f"choose at most {limits.INPUTS} columns", "inputs")
    given = _resolution(resolution, len(columns))
    steps, is_start = clean_rows(recording.stretches, recording.restarts, len(columns))
    missing = recording.gaps()[steps]
    for column in np.flatnonzero(missing.all(axis=0)):
        raise InputError(f"{excerpt(columns[column])} has no value there; leave it out", "clean")
    series = Series.of(recording.values()[steps], missing, is_start, given)
    moves = np.array([np.ptp(column) > 0 for column in recording.measured(steps[-_MODEL_ROWS:])])
    if not moves[inputs:].any():
        raise InputError("no sensor ever changes there, so there is nothing to learn", "clean")
    found = _model(series, moves, inputs, order)
    assert recording.Ts
    plant = _plant(found, recording.Ts, columns)
    plant["source"] = f"Fitted to {len(steps):,} clean steps of {recording.name}"
    notes = dict.fromkeys(
        [*recording.notes, *_remarks(columns, series, np.ptp(series.z, axis=0) > 0)]
    )
    changes = {
        "operating_point": tuple(found.operating_point.tolist()),
        "notes": tuple(notes)[-20:],
    }
    scenario = Scenario.from_dict(
        {
            "name": recording.name.rpartition(".")[0] or recording.name,
            "plant": plant,
            "observer": {"kind": "kalman", "false_alarm_rate": DEFAULT_RATE},
            "steps": recording.rows,
            "recording": recording.model_copy(update=changes),
        }
    )
    learnt = learnt_from(scenario, given).model_copy(update={"has_clock": _NO_CLOCK not in notes})
    k = int(structure_of(scenario.plant).redundancy.k_max >= 1)
    return tune(scenario.edit({"plant.k": k, "observer.learnt": learnt}))


def learnt_again(
    scenario: Scenario, stretch: tuple[int, int], order: int | None, keeps_the_rest: bool
) -> Scenario:
    """A new model and new tests from this stretch of its log, and perhaps from all that was clean
    before. The attacks, the names and the disclosure stay."""
    if not (log := scenario.recording):
        raise InputError("there is no log")
    plant, learnt = scenario.plant, scenario.observer.learnt
    earlier = log.earlier if keeps_the_rest else None
    if keeps_the_rest and learnt and not (log.stretches or earlier):
        raise InputError(
            "the rows that were learnt from are in another log. Load that one, and add this log "
            "to it; or learn from this stretch alone"
        )
    log = log.model_copy(update={"Ts": plant.Ts, "earlier": earlier})
    log = with_clean(log, [*log.stretches * keeps_the_rest, stretch], log.rows)
    both = Recording.joined([earlier, log]) if earlier else log
    fitted = fit_recording(
        both, plant.m, both.stretches, order, learnt.resolution if learnt else None
    )
    kept: dict[str, object] = {"name": scenario.name, "attacks": scenario.attacks}
    if learnt:
        kept |= {f"plant.{name}": getattr(plant, name) for name in _USERS_OWN}
        kept["observer.false_alarm_rate"] = scenario.observer.false_alarm_rate
    if earlier and fitted.recording:
        point = {"operating_point": fitted.recording.operating_point}
        kept |= {"recording": log.model_copy(update=point), "steps": log.rows}
    if (disclosure := scenario.parameters.disclosure) in (None, fitted.parameters.disclosure):
        return fitted.edit(kept)
    return tune(fitted.edit(kept | {"parameters.disclosure": disclosure}))


def recording_of(
    logs: Sequence[tuple[str, Table]], columns: ColumnMap, Ts: float | None = None
) -> Recording:
    """Several logs follow one another, with a cut between them. The first names the columns."""
    first = logs[0][1]
    notes = [_NO_CLOCK] if Ts is None and columns.time is None else []
    Ts = Ts or (sampling_time(first, columns) if columns.time else 1.0)
    names, parts = columns.names_in(first), []
    for name, table in logs:
        try:
            log = extract_log(table, columns, Ts)
        except InputError as error:
            raise InputError(f"{name}: " * (len(logs) > 1) + error.reason, error.field) from None
        parts.append(
            Recording.of_log(name, names, replace(log, notes=(*notes, *log.notes)), Ts, None)
        )
    return Recording.joined(parts)
