"""The true plant's matrices, where they are not the model's."""

import numpy as np

from encobs.common.errors import naming
from encobs.numeric.arrays import Floats
from encobs.scenario.constants import with_constants
from encobs.scenario.plant import Actual, Plant

_MISMATCH_STREAM = 5


def true_matrices(plant: Plant, seed: int) -> tuple[Floats, Floats, Floats]:
    """A, B and C in the model's kind of time. `mismatch` puts each constant off by its share, up
    or down by the seed. A model without constants has the entries of A and B put off instead."""
    actual, rng = plant.actual or Actual(), np.random.default_rng([seed, _MISMATCH_STREAM])

    def factors(*shape: int) -> Floats:
        return 1 + plant.mismatch * rng.choice([-1.0, 1.0], shape)

    constants = {**(plant.constants or {}), **(actual.constants or {})}
    constants = dict(zip(constants, factors(len(constants)) * [*constants.values()], strict=True))
    with naming("plant.actual.constants"):
        A, B, C = (
            np.array(
                getattr(actual, name)
                or with_constants(name, getattr(plant, name), plant.formulas or {}, constants),
                dtype=float,
            )
            for name in "ABC"
        )
    B = B.reshape(plant.n, plant.m)
    if constants:
        return A, B, C

    def put_off(matrix: Floats) -> Floats:
        """An entry of ±1 says that one state is another's rate, or its past: that is exact."""
        return np.where(np.abs(matrix) == 1, matrix, matrix * factors(*matrix.shape))

    at_rest = np.eye(plant.n) * (plant.time == "discrete")
    return at_rest + put_off(A - at_rest), put_off(B), C
