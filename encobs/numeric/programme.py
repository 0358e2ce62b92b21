"""The linear programme behind each observer's worst stealthy attack."""

from typing import Any

import numpy as np

from encobs.common.errors import WorkError
from encobs.numeric.arrays import Floats

_GIVE_UP_SECONDS = 20


def maximise(target: Floats, A: Any, low: Any, high: Any, box: Floats) -> Floats:
    """The x with the largest target·x, subject to low ≤ Ax ≤ high and |x| ≤ box."""
    from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import

    result = milp(
        -target / (np.abs(target).max() or 1.0),
        constraints=LinearConstraint(A, low, high),
        bounds=Bounds(-box, box),
        options={"presolve": False, "time_limit": _GIVE_UP_SECONDS},
    )
    if not result.success:
        raise WorkError(f"the search for the worst attack failed: {result.message}")
    return result.x
