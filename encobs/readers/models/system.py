"""Models in memory: the objects of python-control and SciPy, and dicts."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from encobs.common.errors import InputError
from encobs.readers.common.variables import Variables
from encobs.readers.models.assemble import assemble
from encobs.readers.models.model import Choice, Model

_LABELS = {
    "state_names": "state_labels",
    "input_names": "input_labels",
    "sensor_names": "output_labels",
}


def model_from_system(system: Any, choice: Choice | None = None) -> Model:
    """Read a dict of what a model file holds; or any object with attributes A, B, C and D, or
    `num` and `den`, and perhaps `dt` and signal labels."""
    if isinstance(system, Mapping):
        return assemble({str(name): value for name, value in system.items()}, choice or Choice())
    if hasattr(system, "gain") and hasattr(system, "to_tf"):  # SciPy's zeros, poles and gain
        system = system.to_tf()
    if all(hasattr(system, matrix) for matrix in "ABC"):
        names: tuple[str, ...] = (*"ABCDE", "name")
    elif hasattr(system, "num") and hasattr(system, "den"):
        names = ("num", "den", "name")
    else:
        raise InputError(f"Expected a model, a dict or a path, not a {type(system).__name__}.")
    variables: Variables = {name: getattr(system, name, None) for name in names}
    variables |= {field: getattr(system, source, None) for field, source in _LABELS.items()}
    model = assemble(variables | _timing(system), Choice())
    # python-control calls unnamed systems sys[0], sys[1] and so on.
    return replace(model, name=None) if (model.name or "").startswith("sys[") else model


def _timing(system: object) -> Variables:
    dt = getattr(system, "dt", None)
    if dt is None:
        # SciPy means continuous time by None; python-control, which has isctime, leaves it open.
        return (
            {"time": "continuous"}
            if hasattr(system, "dt") and not hasattr(system, "isctime")
            else {}
        )
    if isinstance(dt, bool | np.bool_):
        return {"time": "discrete" if dt else "continuous"}
    return {"time": "continuous"} if dt == 0 else {"time": "discrete", "Ts": dt}
