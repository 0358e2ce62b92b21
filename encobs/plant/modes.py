"""Which sensor sees which mode, by orthogonal transformations of the balanced plant.

Arnoldi's method on the whole of A loses a weakly seen mode among its rounding errors, and an
eigenvector test fails on repeated poles. So the Schur form splits A into well separated groups
of poles, and Arnoldi's method runs on each small group.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy.linalg.lapack import dtrsen

from encobs.common.caching import cached_property
from encobs.numeric.arrays import Floats

_EPS = float(np.finfo(float).eps)
_LEAST_SEPARATION = 1e-6  # relative to ‖A‖; nearer groups of poles are joined
_LEAST_STRENGTH = 1e-11


@dataclass(frozen=True, eq=False)
class View:
    """What one sensor sees of one mode."""

    basis: Floats  # orthonormal rows, in the mode's coordinates
    polynomial: Floats  # the characteristic polynomial of that part
    strength: float  # from 0 to 1: the share of the sensor's row that lies on the mode


@dataclass(frozen=True, eq=False)
class Mode:
    poles: np.ndarray
    basis: Floats  # orthonormal columns that span the invariant subspace, balanced
    A: Floats  # the dynamics on that subspace
    tolerance: float  # a smaller strength is round-off
    round_off: float  # the absolute error of A

    def view(self, unit_row: Floats) -> View:
        row = unit_row @ self.basis
        strength = float(np.linalg.norm(row))
        size = len(self.A)
        if strength <= self.tolerance:
            return View(np.empty((0, size)), np.ones(1), strength)
        Q = row[None] / strength
        centred = self.A - np.trace(self.A) / size * np.eye(size)
        breakdown = self.tolerance / strength * np.linalg.norm(centred) + self.round_off
        while len(Q) < size:
            direction = Q[-1] @ centred
            for _ in range(2):  # the second pass restores orthogonality
                direction = direction - direction @ Q.T @ Q
            length = np.linalg.norm(direction)
            if length <= breakdown:
                break
            Q = np.vstack([Q, direction / length])
        return View(Q, np.poly(Q @ self.A @ Q.T).real, strength)


class Modes:
    def __init__(self, A: Floats) -> None:
        # Fast sampling puts A near I, which would hide the scaling of the states.
        centred = A - np.trace(A) / len(A) * np.eye(len(A))
        with np.errstate(all="ignore"):
            _, (self.scaling, _) = scipy.linalg.matrix_balance(
                centred, permute=False, separate=True
            )
        self.modes = _split(A * self.scaling / self.scaling[:, None])

    def views(self, row: Floats) -> list[View]:
        balanced = row * self.scaling
        unit_row = balanced / (scipy.linalg.norm(balanced) or 1.0)
        return [mode.view(unit_row) for mode in self.modes]


class Sensing:
    """The views of all sensors: `views[sensor][mode]`."""

    def __init__(self, modes: Modes, views: list[list[View]]) -> None:
        self.modes, self.views = modes, views

    @classmethod
    def of(cls, A: Floats, C: Floats) -> "Sensing":
        modes = Modes(A)
        peaks = np.abs(C).max(axis=1)
        is_round_off = peaks <= 8 * _EPS * peaks.max()
        return cls(modes, [modes.views(row) for row in np.where(is_round_off[:, None], 0.0, C)])

    def with_sensor(self, row: Floats) -> "Sensing":
        return Sensing(self.modes, [*self.views, self.modes.views(row)])

    @cached_property
    def indices(self) -> tuple[int, ...]:
        """The observability indices l_i."""
        return tuple(sum(len(view.basis) for view in views) for views in self.views)

    def polynomial(self, sensor: int) -> Floats:
        """The characteristic polynomial of the part of A that the sensor sees."""
        product = np.ones(1)
        for view in self.views[sensor]:
            product = np.convolve(product, view.polynomial)
        return product

    def margin(self) -> tuple[float, float]:
        """The weakest view that counts, and the strongest that is taken for round-off."""
        views = [view for views in self.views for view in views]
        return (
            min((view.strength for view in views if len(view.basis)), default=0.0),
            max((view.strength for view in views if not len(view.basis)), default=0.0),
        )


def _split(A: Floats) -> list[Mode]:
    n = len(A)
    T, Z = scipy.linalg.schur(A)
    size = float(np.linalg.norm(A, 2)) or 1.0
    group = np.arange(n)
    poles = np.diag(T).astype(complex)
    for i in np.flatnonzero(np.diag(T, -1)):
        group[i + 1] = i
        poles[i : i + 2] = np.linalg.eigvals(T[i : i + 2, i : i + 2])
    found: dict[int, Mode] = {}
    while unsplit := set(group.tolist()) - set(found):
        label = min(unsplit)
        inside = group == label
        moved, basis, _, _, count, _, separation, failed = dtrsen(
            inside.astype(np.int32), T, Z, job="V", lwork=n * n + 1, liwork=n * n + 1
        )
        if inside.all():
            separation = size
        elif failed or separation < _LEAST_SEPARATION * size:
            distance = np.abs(poles[:, None] - poles[inside]).min(axis=1)
            nearest = group[np.where(inside, np.inf, distance).argmin()]
            group[group == nearest] = label
            found.pop(int(nearest), None)
            continue
        round_off = 20 * _EPS * size
        tolerance = max(_LEAST_STRENGTH, round_off / separation)
        found[label] = Mode(
            poles[inside], basis[:, :count], moved[:count, :count], tolerance, round_off
        )
    return sorted(found.values(), key=_slowest_first)


def _slowest_first(mode: Mode) -> tuple[float, float]:
    """Rounded, so that round-off does not choose between poles of one size."""
    return -round(float(np.abs(mode.poles).max()), 9), -float(mode.poles.real.max())
