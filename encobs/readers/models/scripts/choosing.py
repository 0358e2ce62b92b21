"""From a script's text to the variables of the one model that is meant."""

import ast
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from encobs.common.errors import InputError, excerpt
from encobs.common.limits import MODEL_CELLS
from encobs.readers.common.names import listed
from encobs.readers.common.variables import Unreadable, Variables, to_array
from encobs.readers.models.model import DELAY, Choice
from encobs.readers.models.scripts import systems
from encobs.readers.models.scripts.loops import gain_of, matrices_in, named_plants
from encobs.readers.models.scripts.matlab import read_matlab
from encobs.readers.models.scripts.properties import in_seconds
from encobs.readers.models.scripts.python import parse_python, read_python
from encobs.readers.models.scripts.systems import UNIT, System, Transfer, TransferMatrix
from encobs.readers.models.scripts.terms import Unworkable, bounded_work
from encobs.readers.models.scripts.workspace import Workspace

_PLAIN = "A"  # the name of the model that the script's own A, B and C make
_ROLES = frozenset("ABCDEabcde")


@dataclass(frozen=True)
class _Candidate:
    name: str
    fields: Variables
    matrices: list[np.ndarray | None]  # A, B and C
    is_transfer: bool = False

    @classmethod
    def of(cls, name: str, model: object) -> "_Candidate":
        is_transfer = not isinstance(model, dict)
        fields = model if isinstance(model, dict) else systems.realised(model)
        found = [fields.get(role, fields.get(role.lower())) for role in "ABC"]
        matrices = [None if value is None else to_array(value).ravel() for value in found]
        return cls(name, fields, matrices, is_transfer)

    @property
    def has_several_states(self) -> bool:
        return self.matrices[0] is not None and self.matrices[0].size > 1

    def equals(self, other: "_Candidate", count: int = 3) -> bool:
        pairs = list(zip(self.matrices, other.matrices, strict=True))[:count]
        return all(a is None or b is None or np.array_equal(a, b) for a, b in pairs)

    def differs_in_time(self, other: "_Candidate") -> bool:
        """Whether two objects of the same dynamics are two models all the same."""
        marks = [
            (bool(f.get(DELAY)), f.get(UNIT, 1), self.equals(other) and f["time"])
            for f in (self.fields, other.fields)
            if isinstance(f, System)
        ]
        return len(set(marks)) > 1

    def shares_poles(self, other: "_Candidate") -> bool:
        pair = self.matrices[0], other.matrices[0]
        sides = {round(A.size**0.5) for A in pair if A is not None}
        if len(sides) != 1 or any(A is None or A.size != max(sides) ** 2 for A in pair):
            return False
        first, second = (np.poly(np.reshape(np.asarray(A), [*sides] * 2)) for A in pair)
        return np.allclose(first, second, 1e-6, 1e-9)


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
        if workspace.cases and not choice.model and not _candidates(workspace)[0]:
            cases = listed(list(dict.fromkeys(workspace.cases)), 20)
            raise InputError(f"The script has several cases: {cases}. Choose one.", "choose")
        return in_seconds(_chosen(workspace, wanted, notes)), notes


def _models(workspace: Workspace, prefix: str = "") -> dict[str, object]:
    values = workspace.values
    found: dict[str, object] = {}
    if "A" in values or isinstance(values.get("a"), np.ndarray | list):
        found[prefix or _PLAIN] = values
    for name, value in (values | workspace.earlier).items():
        is_struct = isinstance(value, dict) and ("A" in value or "a" in value)
        has_poles = isinstance(value, Transfer) and len(value.denominator) > 1
        if is_struct or has_poles or isinstance(value, TransferMatrix):
            found[f"{prefix}.{name}".lstrip(".")] = value
    for name, local in workspace.functions.items():
        found |= _models(local, name)
    return found


def _candidates(workspace: Workspace) -> tuple[list[_Candidate], dict[str, InputError]]:
    """Those that could be worked out, and why each of the others could not."""
    found, faults = [], {}
    for name, model in _models(workspace).items():
        try:
            found.append(_Candidate.of(name, model))
        except InputError as error:
            faults[name] = error
        except (Unworkable, ValueError) as error:
            faults[name] = InputError(f"{excerpt(name)} cannot be used: {error}.")
    # A lone number named A may be an area.
    wide = [c for c in found if isinstance(c.fields, System) or c.has_several_states]
    return wide or found, faults


def _with_open_loops(
    every: list[_Candidate], workspace: Workspace
) -> tuple[list[_Candidate], set[str]]:
    """With the plants under other names, such as Ap, that a candidate closes a loop around, or
    that stand in for a missing A. Also the names of the candidates that K itself closes."""
    values = workspace.values
    plants = [_Candidate.of(name, fields) for name, fields in named_plants(values).items()]
    matrices, closed, opened = matrices_in(values), set(), {}
    in_order = sorted([*every, *plants], key=lambda each: workspace.place_of(each.name))
    names = {candidate.name for candidate in every}
    for plant, loop in combinations(in_order, 2):
        A = loop.matrices[0] if loop.name in names else None
        if A is not None and (gain := gain_of(A, plant.fields, matrices)):
            closed |= {loop.name} if gain == "K" else set()
            timing = {key: loop.fields[key] for key in ("time", "Ts") if key in loop.fields}
            opened[plant.name] = replace(plant, fields=type(plant.fields)(timing | plant.fields))
    A = matrices.get("A")
    if A is not None and A.shape[0] != A.shape[1] and plants:
        every = [candidate for candidate in every if candidate.name != _PLAIN]
    if not every and not isinstance(values.get("A"), Unreadable):
        return plants, closed
    return list(({c.name: c for c in every} | opened).values()), closed


def _merged(candidates: list[_Candidate], workspace: Workspace) -> list[_Candidate]:
    """One for each distinct model. A model and its own sampling are the same one."""
    pairs = [[_Candidate.of("", system) for system in pair] for pair in workspace.samplings[:20]]
    merged: list[tuple[_Candidate, _Candidate]] = []  # each with its continuous original
    for candidate in candidates:
        original, timing = candidate, _timing_of(candidate, workspace.made)
        for source, result in pairs:
            if candidate.equals(result, 2):
                original = replace(
                    candidate, matrices=[*source.matrices[:2], candidate.matrices[2]]
                )
                timing |= {"time": "discrete", "Ts": result.fields.get("Ts")}
            elif candidate.equals(source, 2):
                timing |= {"time": "continuous", "Ts": result.fields.get("Ts")}
        is_system = isinstance(candidate.fields, System)
        candidate = replace(
            candidate, fields=(System if is_system else dict)(candidate.fields | timing)
        )
        same = (
            index
            for index, (kept, other) in enumerate(merged)
            if other.equals(original) and not kept.differs_in_time(candidate)
        )
        if (index := next(same, None)) is None:
            merged.append((candidate, original))
        elif is_system and merged[index][0].equals(candidate) and merged[index][0].name == _PLAIN:
            merged[index] = candidate, original  # `ss` says more
    return [candidate for candidate, _ in merged]


def _timing_of(candidate: _Candidate, made: list[System]) -> Variables:
    """Plain matrices take what the last `ss` of them says, even if its name was used again."""
    for system in [] if isinstance(candidate.fields, System) else reversed(made):
        with suppress(InputError):
            if candidate.equals(_Candidate.of("", system), 2):
                return {key: system[key] for key in ("time", "Ts", DELAY, UNIT) if key in system}
    return {}


def _chosen(workspace: Workspace, wanted: str, notes: list[str]) -> Variables:
    values, (every, faults) = workspace.values, _candidates(workspace)
    every, closed = _with_open_loops(every, workspace)
    names = [candidate.name for candidate in every]
    if wanted in faults:
        raise faults[wanted]
    if wanted and wanted not in names:
        if wanted in workspace.unknown_models:
            raise InputError(workspace.unknown_models[wanted].reason, "choose")
        only = f", only {listed(names)}" if names else ""
        raise InputError(f"There is no model {excerpt(wanted)}{only}.", "choose")
    preferred = _preferred([c for c in every if c.name not in closed], _PLAIN in faults)
    distinct = _merged([c for c in every if c.name == wanted] or preferred, workspace)
    offered = [candidate.name for candidate in distinct]
    if distinct and distinct[0].is_transfer and not wanted:  # it may be the other's controller
        offered += [name for name in workspace.unknown_models if name not in offered]
    if len(offered) > 1:
        several = listed(offered, 20)
        raise InputError(f"The script defines several models: {several}. Choose one.", "choose")
    if not distinct or (_PLAIN in faults and not wanted and "@" in distinct[0].name):
        return _without_a_model(workspace, faults)
    chosen = distinct[0]
    if _PLAIN in faults and not wanted:
        if not workspace.functions and not _is_derived(workspace, chosen):
            return values
        notes.append(f"The script's last A, B and C were passed over. {faults[_PLAIN].reason}")
    if closed and not wanted:
        notes.append(f"K closes the loop in {listed(sorted(closed))}, so the open loop was taken.")
    _describe(chosen, [c for c in every if c.name not in closed], workspace, notes)
    if chosen.name == _PLAIN and not isinstance(chosen.fields, System):
        return chosen.fields
    beside = {k: v for k, v in values.items() if k not in _ROLES and not isinstance(v, dict)}
    return beside | chosen.fields


def _preferred(every: list[_Candidate], has_faulty_matrices: bool) -> list[_Candidate]:
    """A transfer function gives way to the script's own A, and to states with the same poles."""
    states = [candidate for candidate in every if not candidate.is_transfer]
    if has_faulty_matrices or any(candidate.name == _PLAIN for candidate in states):
        return states
    others = (c for c in every if c.is_transfer and not any(map(c.shares_poles, states)))
    return [*states, *others]


def _is_derived(workspace: Workspace, chosen: _Candidate) -> bool:
    """Whether the model was made after the last change to A, B and C, and so is not stale."""
    unknown = [role for role in "ABC" if isinstance(workspace.values.get(role), Unreadable)]
    made = workspace.lines.get(chosen.name, [0])[-1]
    return all(workspace.lines[role][-1] < made for role in unknown)


def _without_a_model(workspace: Workspace, faults: dict[str, InputError]) -> Variables:
    """Raises the cause, unless the variables themselves will show it."""
    if faults and (_PLAIN not in faults or workspace.functions):
        raise faults[next(reversed(faults))]
    if "A" not in workspace and (name := next(iter(workspace.unknown_models), None)):
        raise InputError(workspace.unknown_models[name].reason, name)
    return workspace.values


def _is_sampling(candidate: _Candidate, workspace: Workspace) -> bool:
    return any(candidate.fields is result for _, result in workspace.samplings)


def _describe(
    chosen: _Candidate, every: list[_Candidate], workspace: Workspace, notes: list[str]
) -> None:
    if chosen.is_transfer:
        notes.append(
            f"{excerpt(chosen.name)} is a transfer function, so its states mean nothing physical."
        )
    elif chosen.name != _PLAIN:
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
