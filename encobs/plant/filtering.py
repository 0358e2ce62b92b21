"""A step of many Kalman filters at once, each on its own sensors.

Arrays have a leading axis of filters. A covariance is held as a root Z, with P = ZZᵀ, since a
filter that starts from nothing spans more digits than P could keep.
"""

from dataclasses import dataclass

import numpy as np

from encobs.numeric.arrays import Flags, Floats, any_along
from encobs.plant.model import System


@dataclass(frozen=True, eq=False)
class Sight:
    """What each filter makes of the readings that it uses. Where the disturbance w and the noise
    are correlated, the part of w that those readings show is fed forward by J."""

    used: Flags
    whitening: Floats  # R^(−1/2) on the readings used, and zero on the others
    C: Floats  # whitened
    J: Floats
    A: Floats  # A − JC
    disturbance: Floats  # a root of the rest of w's covariance

    @classmethod
    def of(cls, system: System, covariance: Floats, used: Flags) -> "Sight":
        """`covariance` is that of [disturbance; noise], and is positive definite."""
        n, unit = system.n, np.eye(system.p)
        Q, S, R = covariance[:n, :n], covariance[:n, n:], covariance[n:, n:]
        inside = used[:, :, None] & used[:, None, :]
        if np.count_nonzero(R) == len(R):
            whitening = unit / np.sqrt(R.diagonal()) * inside
        else:
            whitening = np.linalg.inv(np.linalg.cholesky(np.where(inside, R, unit))) * inside
        shown = S @ whitening.mT
        J, rest = shown @ whitening, np.linalg.cholesky(Q - shown @ shown.mT)
        return cls(used, whitening, whitening @ system.C, J, system.A - J @ system.C, rest)

    def update(self, root: Floats) -> tuple[Floats, Floats]:
        """The root once the readings are in, and the gain on their innovations."""
        root = _informed(root, self.C)
        return root, root @ ((self.C @ root).mT @ self.whitening)

    def forecast(self, root: Floats, jolt: Floats | None = None) -> Floats:
        """The next step's root. `jolt` is a root of a further disturbance."""
        parts = [self.A @ root, self.disturbance]
        parts += [] if jolt is None else [np.broadcast_to(jolt, (len(root), *jolt.shape))]
        return _triangle(np.concatenate(parts, axis=2).mT).mT


def reined_in(root: Floats, widest: Floats) -> tuple[Floats, Floats | None]:
    """A filter that is blind to an unstable motion would overflow. So one that passes the
    deviations `widest` is told that its state is zero, give or take as much. With the new root
    comes the matrix for the states, if any filter was told."""
    if not (is_lost := any_along(deviations(root) > widest, 1)).any():
        return root, None
    root = np.where(is_lost[:, None, None], _informed(root, np.diag(1 / widest)), root)
    return root, np.eye(len(widest)) - is_lost[:, None, None] * (root @ root.mT) / widest**2


def _triangle(rows: Floats) -> Floats:
    return np.asarray(np.linalg.qr(rows, mode="r"))


def _informed(root: Floats, rows: Floats) -> Floats:
    """A root of (P⁻¹ + rowsᵀ·rows)⁻¹."""
    unit = np.broadcast_to(np.eye(root.shape[1]), root.shape)
    factor = _triangle(np.concatenate([rows @ root, unit], axis=1))
    return np.linalg.solve(factor.mT, root.mT).mT


def variances(root: Floats) -> Floats:
    return np.einsum("...ij,...ij->...i", root, root)


def deviations(root: Floats) -> Floats:
    return np.sqrt(variances(root))
