"""The models that a script has made, and which of them are the same one."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from encobs.common.errors import InputError, excerpt
from encobs.readers.common.variables import Unreadable, Variables, to_array
from encobs.readers.models.model import DELAY
from encobs.readers.models.scripts import systems
from encobs.readers.models.scripts.loops import gain_of, matrices_in, named_plants
from encobs.readers.models.scripts.systems import UNIT, System, Transfer, TransferMatrix
from encobs.readers.models.scripts.terms import Unworkable
from encobs.readers.models.scripts.workspace import Workspace

PLAIN = "A"  # the name of the model that the script's own A, B and C make


@dataclass(frozen=True)
class Candidate:
    name: str
    fields: Variables
    matrices: list[np.ndarray | None]  # A, B and C
    is_transfer: bool = False

    @classmethod
    def of(cls, name: str, model: object) -> "Candidate":
        is_transfer = not isinstance(model, dict)
        fields = model if isinstance(model, dict) else systems.realised(model)
        found = [fields.get(role, fields.get(role.lower())) for role in "ABC"]
        matrices = [None if value is None else to_array(value).ravel() for value in found]
        return cls(name, fields, matrices, is_transfer)

    @property
    def has_several_states(self) -> bool:
        return self.matrices[0] is not None and self.matrices[0].size > 1

    def equals(self, other: "Candidate", count: int = 3) -> bool:
        pairs = list(zip(self.matrices, other.matrices, strict=True))[:count]
        return all(a is None or b is None or np.array_equal(a, b) for a, b in pairs)

    def differs_in_time(self, other: "Candidate") -> bool:
        """Whether two objects of the same dynamics are two models all the same."""
        marks = [
            (bool(f.get(DELAY)), f.get(UNIT, 1), self.equals(other) and f["time"])
            for f in (self.fields, other.fields)
            if isinstance(f, System)
        ]
        return len(set(marks)) > 1

    def shares_poles(self, other: "Candidate") -> bool:
        pair = self.matrices[0], other.matrices[0]
        sides = {round(A.size**0.5) for A in pair if A is not None}
        if len(sides) != 1 or any(A is None or A.size != max(sides) ** 2 for A in pair):
            return False
        first, second = (np.poly(np.reshape(np.asarray(A), [*sides] * 2)) for A in pair)
        return np.allclose(first, second, 1e-6, 1e-9)


def _models(workspace: Workspace, prefix: str = "") -> dict[str, object]:
    values = workspace.values
    found: dict[str, object] = {}
    if "A" in values or isinstance(values.get("a"), np.ndarray | list):
        found[prefix or PLAIN] = values
    for name, value in (values | workspace.earlier).items():
        is_struct = isinstance(value, dict) and ("A" in value or "a" in value)
        has_poles = isinstance(value, Transfer) and len(value.denominator) > 1
        if is_struct or has_poles or isinstance(value, TransferMatrix):
            found[f"{prefix}.{name}".lstrip(".")] = value
    for name, local in workspace.functions.items():
        found |= _models(local, name)
    return found


def candidates_in(workspace: Workspace) -> tuple[list[Candidate], dict[str, InputError]]:
    """Those that could be worked out, and why each of the others could not."""
    found, faults = [], {}
    for name, model in _models(workspace).items():
        try:
            found.append(Candidate.of(name, model))
        except InputError as error:
            faults[name] = error
        except (Unworkable, ValueError) as error:
            faults[name] = InputError(f"{excerpt(name)} cannot be used: {error}.")
    # A lone number named A may be an area.
    wide = [c for c in found if isinstance(c.fields, System) or c.has_several_states]
    return wide or found, faults


def with_open_loops(
    every: list[Candidate], workspace: Workspace
) -> tuple[list[Candidate], set[str]]:
    """With the plants under other names, such as Ap, that a candidate closes a loop around, or
    that stand in for a missing A. Also the names of the candidates that K itself closes."""
    values = workspace.values
    plants = [Candidate.of(name, fields) for name, fields in named_plants(values).items()]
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
        every = [candidate for candidate in every if candidate.name != PLAIN]
    if not every and not isinstance(values.get("A"), Unreadable):
        return plants, closed
    return list(({c.name: c for c in every} | opened).values()), closed


def distinct_among(candidates: list[Candidate], workspace: Workspace) -> list[Candidate]:
    """One for each distinct model. A model and its own sampling are the same one."""
    pairs = [[Candidate.of("", system) for system in pair] for pair in workspace.samplings[:20]]
    merged: list[tuple[Candidate, Candidate]] = []  # each with its continuous original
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
        elif is_system and merged[index][0].equals(candidate) and merged[index][0].name == PLAIN:
            merged[index] = candidate, original  # `ss` says more
    return [candidate for candidate, _ in merged]


def _timing_of(candidate: Candidate, made: list[System]) -> Variables:
    """Plain matrices take what the last `ss` of them says, even if its name was used again."""
    for system in [] if isinstance(candidate.fields, System) else reversed(made):
        with suppress(InputError):
            if candidate.equals(Candidate.of("", system), 2):
                return {key: system[key] for key in ("time", "Ts", DELAY, UNIT) if key in system}
    return {}
