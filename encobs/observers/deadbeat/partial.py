"""The real-valued observer: partial observers in canonical form, and the subset residue."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from encobs.common import effort, limits
from encobs.common.caching import cached_property
from encobs.common.errors import InputError
from encobs.numeric.arrays import Flags, Floats, infinity_norm
from encobs.numeric.shift import Shift
from encobs.plant.model import System
from encobs.plant.modes import Sensing
from encobs.plant.redundancy import sensor_subsets

_LARGEST_ENTRY = 1e100
_VALUES_A_CHUNK = 1_000_000


@dataclass(frozen=True, eq=False)
class Observer:
    """ẑ⁺ = F̄ẑ + G·[u; y], x̂ = Φ†ẑ, r̂ = Hẑ."""

    system: System
    F: Shift
    Phi: Floats
    G: Floats
    subsets: Flags  # a row for each Λ, true at its sensors
    Phi_dagger: Floats
    Phi_subset_daggers: Floats  # each Φ_Λ†, with zero columns for the sensors outside Λ

    @property
    def n_r(self) -> int:
        return len(self.subsets) * self.system.n

    @cached_property
    def H(self) -> Floats:
        return residue_matrix(self.Phi_subset_daggers, self.Phi_dagger)

    @cached_property
    def kappa(self) -> float:
        return max(infinity_norm(self.Phi_dagger), infinity_norm(self.Phi_subset_daggers))

    def states(self, z_ini: Floats, v: Floats) -> Iterator[Floats]:
        """ẑ over a run, in chunks that have a column a step."""
        z = z_ini
        chunk = max(1, _VALUES_A_CHUNK // max(self.F.l, self.n_r))
        each = 1e-8 * (self.F.l + self.n_r) + 1e-10 * self.F.l * self.n_r
        for at in range(0, len(v), chunk):
            effort.expect("sizing the signals", (len(v) - at) * each, at / len(v))
            states = self.F.response(z, self.G @ v[at : at + chunk].T)
            z = states[:, -1]
            yield states[:, :-1]


def residue_matrix(subset_daggers: np.ndarray, dagger: np.ndarray) -> np.ndarray:
    """Stack Φ_Λ† − Φ† over the subsets."""
    return (subset_daggers - dagger).reshape(len(subset_daggers) * len(dagger), -1)


def sensor_responses(F: Shift, W: Floats, gains: Floats, sensor: int) -> Floats:
    """W·F̄^h·(the sensor's column of G), a column for each h < l_max."""
    rows = F.blocks[sensor]
    size = rows.stop - rows.start
    shifted = np.zeros((size, F.l_max))
    for h in range(size):
        shifted[h:, h] = gains[rows][: size - h]
    return W[:, rows] @ shifted


def canonical_form(A: Floats, C_i: Floats, polynomial: Floats) -> tuple[Floats, Floats]:
    """Φ_i and the deadbeat gain L_i = [f_1; …; f_l], for λ^l − f_l·λ^(l−1) − … − f_1."""
    f = -polynomial[:0:-1]
    Phi = np.zeros((len(f), len(A)))
    row = C_i
    for j in reversed(range(len(f))):
        Phi[j] = row
        row = row @ A - f[j] * C_i
    return Phi, f


def pseudo_inverse(Phi: Floats, full_rank: bool) -> Floats:
    """Scaling the columns leaves a full-rank Φ† unchanged, and keeps small states accurate."""
    if not full_rank:
        return np.linalg.pinv(Phi, rcond=1e-11)
    scale = np.abs(Phi).max(axis=-2, keepdims=True, initial=0)
    scale[scale == 0] = 1
    return np.linalg.pinv(Phi / scale, rcond=1e-17) / np.swapaxes(scale, -1, -2)


def design_observer(
    system: System, sensing: Sensing, k: int, trusted: Collection[int], k_max: int
) -> Observer:
    F = Shift(sensing.indices)
    if F.l == 0:
        raise InputError("no sensor sees any state; give C a non-zero entry", "plant.C")
    n_r = system.n * math.comb(system.p - len(trusted), k)
    if n_r * F.l > limits.RESIDUE_MATRIX_ENTRIES:
        raise InputError(
            f"the residue matrix would be {n_r:,} × {F.l:,}, past the limit of "
            f"{limits.RESIDUE_MATRIX_ENTRIES:,} entries; lower k, or trust some sensors",
            "plant.k",
        )
    effort.expect("designing the observer", 4e-7 * n_r * F.l)
    Phi, gains = np.zeros((F.l, system.n)), np.zeros((F.l, system.p))
    with np.errstate(all="ignore"):
        for i, rows in enumerate(F.blocks):
            Phi[rows], gains[rows, i] = canonical_form(system.A, system.C[i], sensing.polynomial(i))
        G = np.hstack([Phi @ system.B, gains])
        _require_moderate(Phi, G)
        subsets = sensor_subsets(system.p, k, trusted)
        inside = subsets[:, F.sensor_of_row]
        dagger = pseudo_inverse(Phi, k_max >= 0)
        daggers = pseudo_inverse(Phi * inside[:, :, None], k <= k_max) * inside[:, None, :]
        _require_moderate(dagger, daggers)
    return Observer(system, F, Phi, G, subsets, dagger, daggers)


def _require_moderate(*matrices: Floats) -> None:
    if not all(np.abs(matrix).max() < _LARGEST_ENTRY for matrix in matrices):
        raise InputError(
            "the observer's gains overflow floating point; rescale the states and sensors, "
            "or change the sampling time",
            "plant.A",
        )
