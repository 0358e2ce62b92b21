"""Recorded data: reading a log, replaying it, and learning from its clean stretch."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from encobs import readers
from encobs.common.errors import InputError, naming
from encobs.common.notation import counted
from encobs.observers import design_of
from encobs.onboarding import fitting, logs
from encobs.scenario.model import Scenario
from encobs.scenario.recording import Recording
from encobs.tuning.cheapest import tune
from encobs.web.kit import Reply, leak_notes, opened, services, step_number

Draft = dict[str, Any]  # a log that has been read, and whose columns have no roles yet


@lru_cache(maxsize=1)
def table_of(name: str, reference: str) -> readers.Table:
    return readers.read_table(name, services().uploads.fetch(reference))


def read_log(scenario: Scenario, name: str, data: bytes) -> Reply:
    table = readers.read_table(name, data)
    try:
        guess = logs.guess_roles(scenario, table)
    except InputError:
        guess = readers.ColumnMap(readers.time_column(table), (), ())
    draft = {
        "name": name,
        "reference": services().uploads.keep(data),
        "rows": table.rows,
        "columns": table.columns,
        "numeric": [table.columns[index] for index in readers.numeric_columns(table)],
        "time": guess.time,
        "signals": [*guess.inputs, *guess.outputs],
        "by_position": guess.by_position,
    }
    return Reply(stores={"log-draft": draft})


def attach_log(
    scenario: Scenario, draft: Draft, time: str | None, signals: Sequence[str | None], point: str
) -> Reply:
    """`signals` has a column for each input, and then for each sensor."""
    plant = scenario.plant
    chosen = tuple(column or "" for column in signals)
    if len(chosen) != plant.m + plant.p:
        raise InputError("the plant's size has changed; choose the columns again")
    if "" in chosen:
        index = chosen.index("")
        raise InputError(
            f"choose a column for {[*plant.inputs, *plant.sensors][index]}", f"signal-{index}"
        )
    with naming("operating_point"):
        offset = logs.parse_operating_point(point.strip() or None)
    columns = readers.ColumnMap(time or None, chosen[: plant.m], chosen[plant.m :])
    table = table_of(draft["name"], draft["reference"])
    scenario = logs.attach_log(scenario, draft["name"], table, columns, offset)
    design_of(scenario).public  # noqa: B018  (refuses a log that is too short)
    notice = f"The log's {counted(scenario.steps, 'step')} now stand in for the simulated plant."
    notice = " ".join([notice, *(scenario.recording.notes if scenario.recording else ())])
    if scenario.active_attacks:
        scenario = scenario.edit(
            {f"attacks[{i}].enabled": False for i, _ in scenario.active_attacks}
        )
        notice += " The scenario's attacks were disabled, so that you see the log as it is."
    return Reply(scenario, notice, stores={"log-draft": None})


def remove_log(scenario: Scenario) -> Reply:
    return Reply(scenario.edit({"recording": None}), "The log was removed.")


def clean_stretch(start: str, stop: str, Ts: float) -> tuple[int, int]:
    with naming("start"):
        first = step_number(start, Ts)
    with naming("stop"):
        return first, step_number(stop, Ts)


def learn_thresholds(scenario: Scenario, start: str, stop: str) -> Reply:
    stretch = clean_stretch(start, stop, scenario.plant.Ts)
    scenario = logs.fit_to_clean_stretches(scenario, [stretch])
    if epsilon := scenario.parameters.epsilon:
        return Reply(scenario, f"ε is now {epsilon}, and the other parameters are tuned to it.")
    return Reply(scenario, "The thresholds are set from it, and the parameters tuned to them.")


def _fitted(scenario: Scenario) -> Reply:
    note = (
        f"Its tests are learnt from the log, as is a model of {counted(scenario.plant.n, 'state')}."
    )
    return opened(scenario, note, *leak_notes(scenario), goto="/plant")


def fit_model(
    draft: Draft,
    columns: readers.ColumnMap,
    start: str,
    stop: str,
    order: int | None,
    Ts: float | None,
    resolution: str = "",
) -> Reply:
    table = table_of(draft["name"], draft["reference"])
    recording = fitting.recording_of([(draft["name"], table)], columns, Ts)
    clean = clean_stretch(start, stop.strip() or str(recording.rows), recording.Ts or 1.0)
    with naming("resolution"):
        steps = readers.parse_matrix(resolution).ravel().tolist() if resolution.strip() else None
    return _fitted(fitting.fit_recording(recording, len(columns.inputs), [clean], order, steps))


def refit_model(
    scenario: Scenario, start: str, stop: str, order: int | None, keeps_the_rest: bool = False
) -> Reply:
    """A new model and new tests from the log that the scenario holds. The attacks stay, and
    so does the disclosure."""
    if not scenario.recording:
        raise InputError("there is no log")
    plant, learnt = scenario.plant, scenario.observer.learnt
    recording = scenario.recording.model_copy(update={"Ts": plant.Ts})
    if keeps_the_rest and learnt and not recording.stretches:
        raise InputError(
            "the rows that were learnt from are in another log. Load that one, and add this log "
            "to it; or learn from this stretch alone"
        )
    clean = [*recording.stretches * keeps_the_rest, clean_stretch(start, stop, plant.Ts)]
    fitted = fitting.fit_recording(
        recording, plant.m, clean, order, learnt.resolution if learnt else None
    )
    kept: dict[str, object] = {"name": scenario.name, "attacks": scenario.attacks}
    kept |= {"observer.false_alarm_rate": scenario.observer.false_alarm_rate} if learnt else {}
    if (disclosure := scenario.parameters.disclosure) in (None, fitted.parameters.disclosure):
        return _fitted(fitted.edit(kept))
    return _fitted(tune(fitted.edit(kept | {"parameters.disclosure": disclosure})))


def append_log(
    scenario: Scenario, draft: Draft, time: str | None, signals: Sequence[str | None]
) -> Reply:
    """After the scenario's own, which keeps its clean stretches."""
    if not (earlier := scenario.recording):
        raise InputError("there is no log to add it to")
    later = attach_log(scenario, draft, time, signals, "").scenario
    assert later and later.recording
    recording = Recording.joined(
        [earlier.model_copy(update={"Ts": scenario.plant.Ts}), later.recording]
    )
    notice = f"{draft['name']} now follows the earlier log, from step {earlier.rows:,}."
    joined = scenario.edit({"recording": recording, "steps": recording.rows})
    return Reply(joined, notice, stores={"log-draft": None})
