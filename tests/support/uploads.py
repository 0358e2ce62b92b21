"""Files as users bring them."""

import io

import numpy as np
from scipy.io import savemat

from encobs.design.experiment import experiment_of
from encobs.scenario.gallery import example


def mat_file(names: str = "ABC", **more) -> bytes:
    """The three-inertia drive's matrices."""
    plant, file = example().plant, io.BytesIO()
    savemat(file, {name: np.array(getattr(plant, name)) for name in names} | more)
    return file.getvalue()


def log_file(steps: int = 120, bias_from: int | None = 80, offset: float = 0.0) -> bytes:
    """A noisy run of that drive, with a bias of 1 on sensor 2 for ten steps."""
    changes = {"steps": steps, "plant.sensor_noise": 1e-3, "plant.excitation": {"kind": "sine"}}
    run = experiment_of(example().edit(changes)).trajectory
    table = np.column_stack([0.1 * np.arange(steps), run.u + offset, run.y + offset])
    if bias_from is not None:
        table[bias_from : bias_from + 10, 3] += 1
    file = io.BytesIO()
    np.savetxt(
        file, table, fmt="%.10g", delimiter=",", header="time,u1,y1,y2,y3,y4,y5", comments=""
    )
    return file.getvalue()
