"""A plant as a file gave it."""

from collections.abc import Container
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from encobs.common.errors import excerpt

Time = Literal["continuous", "discrete"]
DELAY = "input delay"  # among a file's variables; no script can spell it


@dataclass(frozen=True)
class Choice:
    """What to take from a file that holds more: a model, or the variable for each matrix."""

    model: str = ""
    A: str = "A"
    B: str = "B"
    C: str = "C"  # or "I", for a sensor on every state

    @property
    def measures_all(self) -> bool:
        return self.C == "I"

    @property
    def in_file(self) -> "Choice":
        return replace(self, C="C") if self.measures_all else self


def with_partners(choice: Choice, variables: Container[str], notes: list[str]) -> Choice:
    """Ap goes with Bp and Cp, and plant_A with plant_B, unless others are chosen."""
    for role in "BC":
        spellings = (
            role.join(choice.A.split("A", 1)),
            role.lower().join(choice.A.split("a", 1)),
            role.lower().join(choice.A.rsplit("a", 1)),
        )
        partner = next((s for s in spellings if s != choice.A and s in variables), role)
        if getattr(choice, role) == role != partner:
            choice = replace(choice, **{role: partner})
            notes.append(f"{excerpt(partner)} was taken as {role}.")
    return choice


@dataclass(frozen=True)
class Model:
    """Finite real matrices whose shapes agree; `x_ini` is 1-D. None marks what was not given."""

    A: np.ndarray
    B: np.ndarray | None = None
    C: np.ndarray | None = None
    D: np.ndarray | None = None
    K: np.ndarray | None = None
    x_ini: np.ndarray | None = None
    Ts: float | None = None
    time: Time | None = None
    name: str | None = None
    state_names: tuple[str, ...] | None = None
    input_names: tuple[str, ...] | None = None
    sensor_names: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()
    constants: dict[str, float] | None = None
    formulas: dict[str, str] | None = None  # by entry, such as A(2,1)
    delay: float = 0.0  # of every input: in seconds, or in steps if the model is discrete
