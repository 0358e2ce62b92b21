"""State-space objects of python-control and SciPy."""

from dataclasses import replace

import numpy as np

from encobs.errors import InputError

from ._assemble import assemble
from ._model import Model
from ._variables import Variables

_LABELS = {
    "state_names": "state_labels",
    "input_names": "input_labels",
    "sensor_names": "output_labels",
}


def model_from_system(system: object) -> Model:
    """Read any object with attributes A, B, C and D, and perhaps `dt` and signal labels."""
    if not all(hasattr(system, matrix) for matrix in "ABC"):
        if hasattr(system, "den") or hasattr(system, "zeros"):
            raise InputError(
                "A transfer function has no states to estimate. Convert it first, with "
                "control.ss(system) or system.to_ss()."
            )
        raise InputError(f"Expected a state-space object, not a {type(system).__name__}.")
    variables: Variables = {name: getattr(system, name, None) for name in (*"ABCDE", "name")}
    variables |= {field: getattr(system, source, None) for field, source in _LABELS.items()}
    model = assemble(variables | _timing(system))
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
