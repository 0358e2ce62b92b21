"""From a script's text to the variables of the one model that is meant."""

import ast
import re

import numpy as np

from encobs.common.errors import InputError, excerpt
from encobs.common.limits import MODEL_CELLS
from encobs.readers.common.names import listed
from encobs.readers.common.variables import Unreadable, Variables
from encobs.readers.models.model import Choice
from encobs.readers.models.scripts.candidates import (
    PLAIN,
    Candidate,
    candidates_in,
    distinct_among,
    with_open_loops,
)
from encobs.readers.models.scripts.matlab import read_matlab
from encobs.readers.models.scripts.properties import in_seconds
from encobs.readers.models.scripts.python import parse_python, read_python
from encobs.readers.models.scripts.systems import System
from encobs.readers.models.scripts.terms import bounded_work
from encobs.readers.models.scripts.workspace import Workspace

_ROLES = frozenset("ABCDEabcde")
_DESIGNS = re.compile(
    r"[^%#]{0,200}?\b(d?lqr|d?lqe|[cd]are|solve_(?:continuous|discrete)_are) ?\( ?(\w+) ?,"
)


def read_script(name: str, text: str, choice: Choice) -> tuple[Variables, list[str]]:
    """The variables, and notes on what was passed over."""
    if text.count("\n") + text.count(";") > MODEL_CELLS:
        raise InputError(f"The script has more than {MODEL_CELLS:,} lines or rows.")
    workspace, is_matlab = Workspace(), name.lower().endswith(".m")
    with bounded_work(), np.errstate(all="ignore"):
        tree = None if is_matlab else parse_python(text, name.lower().endswith(".py"))
        if isinstance(tree, ast.Module):
            read_python(tree, text, workspace)
        else:
            read_matlab(text, workspace, not is_matlab, choice.model)
            if tree and "import " in text and isinstance(workspace.values.get("A"), Unreadable):
                raise InputError(f"Line {tree.lineno} is not valid Python: {tree.msg}.")
        notes = [
            f"Line {line} loads or runs something, which was not followed. If that changes the "
            "model, the change is missing."
            for line in workspace.loads[:3]
        ]
        if choice.A != "A":
            return workspace.values, notes
        wanted = "" if choice.model in workspace.cases else choice.model
        if workspace.spoilt and not wanted:
            reason = workspace.spoilt[0].reason.replace("It depends on", "A model is changed by")
            raise InputError(reason)
        if workspace.cases and not choice.model and not candidates_in(workspace)[0]:
            cases = listed(list(dict.fromkeys(workspace.cases)), 20)
            raise InputError(f"The script has several cases: {cases}. Choose one.", "choose")
        chosen = _chosen(workspace, wanted, notes)
        return in_seconds(chosen | _time_by_use(chosen, workspace, text, notes)), notes


def _time_by_use(chosen: Variables, workspace: Workspace, text: str, notes: list[str]) -> Variables:
    """What a design function says of the matrix that it is given, as that last stood."""
    if isinstance(chosen.get("time"), str) or "Ts" in chosen or "dt" in chosen:
        return {}
    calls = {
        match[1]
        for line, source in enumerate(text.splitlines(), 1)
        if (match := _DESIGNS.match(source)) and match[2] in workspace.lines
        if workspace.values.get(match[2]) is chosen.get("A")
        and line > workspace.lines[match[2]][-1]
    }
    kinds = {"discrete" if re.match("d|solve_d", call) else "continuous" for call in calls}
    if len(kinds) != 1:
        return {}
    notes.append(f"A is given to {min(calls)}, so it was taken as {min(kinds)}.")
    return {"time": min(kinds)}


def _chosen(workspace: Workspace, wanted: str, notes: list[str]) -> Variables:
    values, (every, faults) = workspace.values, candidates_in(workspace)
    every, closed = with_open_loops(every, workspace)
    names = [candidate.name for candidate in every]
    if wanted in faults:
        raise faults[wanted]
    if wanted and wanted not in names:
        if wanted in workspace.unknown_models:
            raise InputError(workspace.unknown_models[wanted].reason, "choose")
        only = f", only {listed(names)}" if names else ""
        raise InputError(f"There is no model {excerpt(wanted)}{only}.", "choose")
    preferred = _preferred([c for c in every if c.name not in closed], PLAIN in faults)
    distinct = distinct_among([c for c in every if c.name == wanted] or preferred, workspace)
    offered = [candidate.name for candidate in distinct]
    if distinct and distinct[0].is_transfer and not wanted:  # it may be the other's controller
        offered += [name for name in workspace.unknown_models if name not in offered]
    if len(offered) > 1:
        several = listed(offered, 20)
        raise InputError(f"The script defines several models: {several}. Choose one.", "choose")
    if not distinct or (PLAIN in faults and not wanted and "@" in distinct[0].name):
        return _without_a_model(workspace, faults)
    chosen = distinct[0]
    if PLAIN in faults and not wanted:
        if not workspace.functions and not _is_derived(workspace, chosen):
            return values
        notes.append(f"The script's last A, B and C were passed over. {faults[PLAIN].reason}")
    if closed and not wanted:
        notes.append(f"K closes the loop in {listed(sorted(closed))}, so the open loop was taken.")
    _describe(chosen, [c for c in every if c.name not in closed], workspace, notes)
    if chosen.name == PLAIN and not isinstance(chosen.fields, System):
        return chosen.fields
    beside = {k: v for k, v in values.items() if k not in _ROLES and not isinstance(v, dict)}
    return beside | chosen.fields


def _preferred(every: list[Candidate], has_faulty_matrices: bool) -> list[Candidate]:
    """A transfer function gives way to the script's own A, and to states with the same poles."""
    states = [candidate for candidate in every if not candidate.is_transfer]
    if has_faulty_matrices or any(candidate.name == PLAIN for candidate in states):
        return states
    others = (c for c in every if c.is_transfer and not any(map(c.shares_poles, states)))
    return [*states, *others]


def _is_derived(workspace: Workspace, chosen: Candidate) -> bool:
    """Whether the model was made after the last change to A, B and C, and so is not stale."""
    unknown = [role for role in "ABC" if isinstance(workspace.values.get(role), Unreadable)]
    made = workspace.lines.get(chosen.name, [0])[-1]
    return all(workspace.lines[role][-1] < made for role in unknown)


def _without_a_model(workspace: Workspace, faults: dict[str, InputError]) -> Variables:
    """Raises the cause, unless the variables themselves will show it."""
    if faults and (PLAIN not in faults or workspace.functions):
        raise faults[next(reversed(faults))]
    if "A" not in workspace and (name := next(iter(workspace.unknown_models), None)):
        raise InputError(workspace.unknown_models[name].reason, name)
    return workspace.values


def _is_sampling(candidate: Candidate, workspace: Workspace) -> bool:
    return any(candidate.fields is result for _, result in workspace.samplings)


def _describe(
    chosen: Candidate, every: list[Candidate], workspace: Workspace, notes: list[str]
) -> None:
    if chosen.is_transfer:
        notes.append(
            f"{excerpt(chosen.name)} is a transfer function, so its states mean nothing physical."
        )
    elif chosen.name != PLAIN:
        notes.append(f"The matrices were taken from {excerpt(chosen.name)}.")
    elif len(lines := workspace.lines.get("A", [])) > 1:
        notes.append(f"A is set more than once; its value after line {lines[-1]} was taken.")
    others = [
        other.name
        for other in every
        if not (other.equals(chosen) or _is_sampling(other, workspace))
    ]
    if others := others + list(workspace.unknown_models):
        notes.append(f"Other models in the script were not used: {listed(others)}.")
