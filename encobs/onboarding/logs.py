"""From a user's log to a scenario that replays it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from encobs.common import limits
from encobs.common.errors import InputError, excerpt, naming
from encobs.common.notation import counted, listed
from encobs.design.experiment import structure_of
from encobs.numeric.spans import joined
from encobs.observers import kind_of
from encobs.readers import (
    ColumnMap,
    Log,
    Table,
    column_index,
    extract_log,
    guess_columns,
    numeric_columns,
    parse_matrix,
    time_column,
)
from encobs.scenario.fields import whole
from encobs.scenario.model import Scenario
from encobs.scenario.recording import Recording
from encobs.tuning.cheapest import blurred_by_default, tune

_NAMED_POINTS = ("first", "mean")
_ROWS_COMPARED = 2000
_LISTED = 12  # columns
Stretches = Sequence[tuple[int, int]]  # each one's start and stop
_NOT_SIMULATED = "A log cannot be steered or changed, so the feedback and the mismatch were reset."
BY_POSITION = "The columns' names are not the plant's, so their roles were guessed by position."


def guess_roles(scenario: Scenario, table: Table) -> ColumnMap:
    """Where only position is left to go by, the model says if the sensors come first."""
    plant = scenario.plant
    guess = guess_columns(table, plant.inputs, plant.sensors)
    if not (guess.by_position and plant.m):
        return guess
    signals = (*guess.inputs, *guess.outputs)
    turned = replace(guess, inputs=signals[plant.p :], outputs=signals[: plant.p])
    try:
        usual, other = (_misfit(scenario, extract_log(table, c, plant.Ts)) for c in (guess, turned))
    except InputError:
        return guess
    return turned if other < usual / 2 else guess


def _misfit(scenario: Scenario, log: Log) -> float:
    """The share of the readings' motion that no state and no offset explain, over short windows."""
    plant, system = scenario.plant, structure_of(scenario.plant).system
    length, values = plant.n + 3, log.values[:_ROWS_COMPARED]
    if len(values) < 2 * length:
        return 1.0
    windows = np.lib.stride_tricks.sliding_window_view(values, length, axis=0)
    u, y = windows[:, : plant.m], windows[:, plant.m :]
    x, free, left = np.zeros((len(u), plant.n)), [system.C], []
    with np.errstate(all="ignore"):
        for step in range(length):
            direct = u[:, :, step] @ np.array(plant.D).T if plant.D else 0
            left.append(y[:, :, step] - x @ system.C.T - direct)
            x = x @ system.A.T + u[:, :, step] @ system.B.T
            free.append(free[-1] @ system.A)
        seen, rest = np.vstack(free[:-1]), np.hstack(left).T
        if not (np.isfinite(seen).all() and np.isfinite(rest).all()):
            return 1.0
        rest = rest - seen @ np.linalg.lstsq(seen, rest)[0]
        return float(rest.var(axis=1).mean() ** 0.5 / (y.var(axis=0).mean() ** 0.5 or np.inf))


def roles_in_words(scenario: Scenario) -> str:
    """Which column of the log became which signal."""
    plant, columns = scenario.plant, scenario.recording.columns if scenario.recording else ()
    if len(columns) > _LISTED and all(map(str.startswith, columns, plant.signals)):
        return f"{counted(plant.m, 'input')} and {counted(plant.p, 'sensor')}, each by its name"
    signals = [f"input {name}" for name in plant.inputs] + [f"sensor {s}" for s in plant.sensors]
    pairs = zip(signals, columns, strict=False)
    return "; ".join(f"{signal} is {excerpt(column)}" for signal, column in pairs)


def choose_columns(
    scenario: Scenario,
    table: Table,
    time: str | None,
    inputs: Sequence[str | int] | None,
    outputs: Sequence[str | int] | None,
) -> ColumnMap:
    """Those named, and a guess at the rest. With `time="none"` each row is a step."""
    plant, by_position = scenario.plant, False
    time = time or time_column(table)
    if outputs is None or (inputs is None and plant.m):
        guess = guess_roles(scenario, table)
        by_position = guess.by_position
        time, inputs, outputs = time or guess.time, inputs or guess.inputs, outputs or guess.outputs
    if (
        time is None and not scenario.observer.learnt
    ):  # which takes rows as they come, as `fit` does
        raise InputError("no time column was found; name it, or say “none” to go without", "time")
    return ColumnMap(
        None if time in ("none", None) else str(time),
        tuple(map(str, inputs or ())),
        tuple(map(str, outputs)),
        by_position,
    )


def same_columns(scenario: Scenario, table: Table) -> ColumnMap:
    """Those of the scenario's own log, or of its signals' names. Position is not enough to go by,
    since a log of some other plant would then be judged too."""
    plant, known = scenario.plant, scenario.recording.columns if scenario.recording else ()
    found: dict[int, str] = {}
    for signal, name in (*enumerate(plant.signals), *enumerate(known)):
        with suppress(InputError):
            found[signal] = table.columns[column_index(table, name)]
    if lacking := [excerpt(name) for i, name in enumerate(plant.signals) if i not in found]:
        raise InputError(f"it has no column for {listed(lacking, 6)}")
    names = [found[signal] for signal in range(len(found))]
    return choose_columns(scenario, table, None, names[: plant.m], names[plant.m :])


def signal_columns(
    table: Table,
    time: str | None,
    inputs: Sequence[str | int],
    outputs: Sequence[str | int] | None,
    ignore: Sequence[str | int] = (),
) -> ColumnMap:
    """For a fit. Unless the sensors are named, they are all other columns of numbers."""
    time = None if time == "none" else time or time_column(table)

    def indices(columns: Sequence[str | int]) -> list[int]:
        return [column_index(table, str(column)) for column in columns]

    with naming("ignore"):
        ignored = indices(ignore)
    clock, driving = indices([time] if time else []), indices(inputs)
    read = [j for j in numeric_columns(table) if j not in (*clock, *driving)]
    chosen = clock, driving, read if outputs is None else indices(outputs)
    clock_name, driving_names, read_names = (
        tuple(table.columns[j] for j in each if j not in ignored) for each in chosen
    )
    return ColumnMap(clock_name[0] if clock_name else None, driving_names, read_names)


def noting_the_rest(table: Table, columns: ColumnMap, ignore: Sequence[str | int]) -> Table:
    """So that no sensor goes unwatched in silence, because its cells hold a unit or words."""
    taken = {columns.time, *columns.inputs, *columns.outputs}
    taken |= {table.columns[column_index(table, str(column))] for column in ignore}
    rest = [f"“{name[:40]}”" for name in table.columns if name not in taken]
    note = f"Left out, for not holding plain numbers: {listed(rest, 6)}."
    return replace(table, notes=(*table.notes, note)) if rest else table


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
    log = extract_log(table, columns, plant.Ts)
    values = log.values
    if columns.by_position:
        log = replace(log, notes=(BY_POSITION, *log.notes))
    if isinstance(operating_point, str):
        if operating_point not in _NAMED_POINTS:
            raise InputError("give numbers, “first” or “mean”", "operating_point")
        offset = values[0] if operating_point == "first" else values.mean(axis=0)
    elif operating_point is None and plant.is_fitted and scenario.recording:
        offset = np.array(scenario.recording.operating_point or np.zeros(values.shape[1]))
    elif operating_point is None and plant.is_fitted and scenario.observer.learnt:
        offset = np.array(scenario.observer.learnt.centre)
    else:
        offset = None if operating_point is None else np.array(operating_point)
    names = [table.columns[column_index(table, c)] for c in (*columns.inputs, *columns.outputs)]
    if plant.is_steered or not plant.is_as_modelled:
        log = replace(log, notes=(*log.notes, _NOT_SIMULATED))
    recording = Recording.of_log(name, names, log, plant.Ts, offset)
    simulated = dict.fromkeys(("plant.feedback", "plant.mismatch", "plant.actual"))
    if (learnt := scenario.observer.learnt) and len(learnt.centre) != len(names):
        simulated["observer.learnt"] = None  # the plant has been changed since
    return scenario.edit(simulated | {"recording": recording, "steps": len(values)})


def with_clean(recording: Recording, stretches: Stretches, steps: int) -> Recording:
    """Stretches that touch become one."""
    with naming("clean"):
        if not 0 < len(stretches) <= limits.STRETCHES:
            raise InputError(f"give 1 to {limits.STRETCHES} stretches")
        ends = [(whole(a, 0, limits.STEPS), whole(b, 0, limits.STEPS)) for a, b in stretches]
        if not all(start < stop <= steps for start, stop in ends):
            raise InputError(
                f"a clean stretch must lie within the {steps:,} steps, and end after it starts"
            )
    return recording.marked(joined(ends, 0))


def fit_to_clean_stretches(scenario: Scenario, stretches: Stretches) -> Scenario:
    """Set ε, the noise levels or the learnt tests from steps known to be free of attack, and tune
    the rest."""
    if not scenario.recording:
        raise InputError("there is no log to mark", "clean")
    scenario = scenario.edit(
        {"recording": with_clean(scenario.recording, stretches, scenario.steps)}
    )
    return tune(kind_of(scenario).tuning.learn_from_clean_stretch(blurred_by_default(scenario)))
