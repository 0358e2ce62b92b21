"""Recorded data: reading a log, replaying it, and learning from its clean stretch."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

from encobs import readers
from encobs.common.errors import InputError, naming
from encobs.common.notation import counted, percent
from encobs.observers import design_of
from encobs.onboarding import fitting, logs
from encobs.scenario.clock import Times, times_of
from encobs.scenario.model import Scenario
from encobs.scenario.recording import Recording
from encobs.simulation.plaintext import preview
from encobs.web.kit import Reply, leak_notes, opened, services, session, step_number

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
    return _replayed(scenario, draft["name"], table, columns, offset)


def check_another(scenario: Scenario, name: str, data: bytes) -> Reply:
    """By what the scenario has learnt, with the same columns and operating point."""
    table, log = readers.read_table(name, data), scenario.recording
    try:
        columns = logs.same_columns(scenario, table)
    except InputError as error:
        advice = "To match its columns by hand, load it under Recorded data on the plant page."
        raise InputError(
            f"“{name}” was not checked: {error.reason.rstrip('.')}. {advice}"
        ) from None
    point = None if scenario.plant.is_fitted else log and log.operating_point
    reply = _replayed(scenario, name, table, columns, point or None)
    notes = reply.scenario.recording.notes if reply.scenario and reply.scenario.recording else ()
    return replace(reply, notice=" ".join(notes), goto="/replay")


def _clean_rows(scenario: Scenario) -> Recording | None:
    """All that its tests were learnt from, unless the server has lost them."""
    with suppress(InputError):
        if scenario.observer.learnt and (log := session.whole(scenario).recording):
            parts = [log.earlier] if log.earlier else []
            parts += [log.only_clean()] if log.stretches else []
            return Recording.joined(parts) if parts else None
    return None


def _replayed(
    scenario: Scenario,
    name: str,
    table: readers.Table,
    columns: readers.ColumnMap,
    point: Sequence[float] | str | None,
) -> Reply:
    earlier = _clean_rows(scenario)
    scenario = logs.attach_log(scenario, name, table, columns, point)
    design_of(scenario).public  # noqa: B018  (refuses a log that is too short)
    notice = f"The log's {counted(scenario.steps, 'step')} now stand in for the simulated plant."
    notice = " ".join([notice, *(scenario.recording.notes if scenario.recording else ())])
    changes: dict[str, object] = {
        f"attacks[{i}].enabled": False for i, _ in scenario.active_attacks
    }
    if changes:
        notice += " The scenario's attacks were disabled, so that you see the log as it is."
    changes["recording.earlier"] = earlier if scenario.observer.learnt else None
    return Reply(scenario.edit(changes), notice, stores={"log-draft": None})


def remove_log(scenario: Scenario) -> Reply:
    return Reply(scenario.edit({"recording": None}), "The log was removed.")


def clean_stretch(start: str, stop: str, times: Times) -> tuple[int, int]:
    """Each is a step, seconds from the start, or a time of the log's own clock."""

    def step(text: str) -> int:
        found = times.step_at(text)
        return step_number(text, times.Ts) if found is None else found

    with naming("start"):
        first = step(start)
    with naming("stop"):
        return first, step(stop)


def learn_thresholds(scenario: Scenario, start: str, stop: str) -> Reply:
    stretch = clean_stretch(start, stop, scenario.times)
    scenario = logs.fit_to_clean_stretches(scenario, [stretch])
    if epsilon := scenario.parameters.epsilon:
        return Reply(scenario, f"ε is now {epsilon}, and the other parameters are tuned to it.")
    return Reply(scenario, "The thresholds are set from it, and the parameters tuned to them.")


def _fitted(scenario: Scenario, goto: str = "/plant") -> Reply:
    note = (
        f"Its tests are learnt from the log, as is a model of {counted(scenario.plant.n, 'state')}."
    )
    leak = [] if goto == "/replay" else leak_notes(scenario)  # that page tells it itself
    return opened(scenario, note, *leak, goto=goto)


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
    times = times_of(recording.clock, recording.rows, recording.Ts or 1.0)
    clean = clean_stretch(start, stop.strip() or str(recording.rows), times)
    with naming("resolution"):
        steps = readers.parse_matrix(resolution).ravel().tolist() if resolution.strip() else None
    fitted = fitting.fit_recording(recording, len(columns.inputs), [clean], order, steps)
    return _fitted(fitted, "/plant" if clean == (0, recording.rows) else "/replay")


def refit_model(
    scenario: Scenario, start: str, stop: str, order: int | None, keeps_the_rest: bool = False
) -> Reply:
    stretch = clean_stretch(start, stop, scenario.times)
    relearnt = fitting.learnt_again(scenario, stretch, order, keeps_the_rest)
    if scenario.observer.learnt:
        return Reply(relearnt, _what_changed(scenario, relearnt))
    return _fitted(relearnt)


def mark_as_normal(scenario: Scenario, first: int, last: int) -> Reply:
    """With the steps that lead up to it, which its tests look back on."""
    lead = 2 * design_of(scenario).warm_up
    stretch = max(first - lead, 0), min(last + lead, scenario.steps)
    relearnt = fitting.learnt_again(scenario, stretch, None, keeps_the_rest=True)
    honest = design_of(relearnt.model_copy(update={"attacks": ()}))
    left = int(preview(honest).any_alarm[first : last + 1].sum())
    notice = f"It is now among the clean rows. {_what_changed(scenario, relearnt)}"
    if left:
        notice += f" The alarm still sounds at {counted(left, 'step')} of it."
    return Reply(relearnt, f"{notice} Undo takes it back.")


def _what_changed(before: Scenario, after: Scenario) -> str:
    old, new = (design_of(each).sensitivity.false_alarms for each in (before, after))
    words = (
        f"The tests were learnt again, and alarm in {percent(new or 0)} of the unseen clean steps"
    )
    if old is not None and (new or 0) > 2 * old:
        return (
            f"{words}, against {percent(old)} before. These rows differ from the other clean ones, "
            "so mark more that are like them."
        )
    return words + ("." if old is None else f", against {percent(old)} before.")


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
