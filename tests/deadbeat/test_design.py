"""The observer's matrices have the properties that define them."""

from itertools import combinations

import numpy as np
import pytest

from encobs.common.errors import InputError
from encobs.numeric.shift import Shift
from encobs.observers import design_of
from encobs.observers.deadbeat.study import study_of
from tests.support.exact import dense_shift
from tests.support.plants import PUBLIC_PLANTS, public_plant
from tests.support.scenarios import discrete, insecure, random_plant


@pytest.mark.parametrize("sizes", [[1], [3, 0, 1, 2], [0, 2, 0]])
def test_the_shift_is_the_dense_matrix(sizes):
    F, dense = Shift(sizes), dense_shift(sizes)
    M = np.random.default_rng(0).integers(1, 99, (F.l, F.l))
    assert np.array_equal(F @ M, dense @ M) and np.array_equal(F.after(M), M @ dense)
    states = F.response(M[0], M)
    assert np.array_equal(states[:, 0], M[0])
    assert np.array_equal(states[:, 1:], dense @ states[:, :-1] + M)


@pytest.mark.parametrize("which", [*range(15), *PUBLIC_PLANTS])
def test_each_partial_observer_is_in_canonical_form(which):
    scenario = public_plant(which) if which in PUBLIC_PLANTS else random_plant(which)
    observer = study_of(scenario).observer
    system = observer.system
    for i, rows in enumerate(observer.F.blocks):
        if size := rows.stop - rows.start:
            Phi, F_i = observer.Phi[rows], np.eye(size, k=-1)
            F_i[:, -1] = observer.G[rows, system.m + i]
            assert np.abs(Phi @ system.A - F_i @ Phi).max() <= 1e-8 * np.abs(Phi).max()
            assert np.array_equal(Phi[-1], system.C[i])
    assert np.array_equal(observer.G[:, : system.m], observer.Phi @ system.B)


@pytest.mark.parametrize("trusted", [[], [2], [1, 5]])
def test_the_residue_stacks_each_subset_estimate_less_the_full_one(trusted):
    design = design_of(insecure(plant__trusted=trusted))
    observer, sensor = design.observer, design.observer.F.sensor_of_row
    subsets = [s for s in combinations(range(5), 3) if {t - 1 for t in trusted} <= set(s)]
    assert [tuple(np.flatnonzero(row)) for row in observer.subsets] == subsets
    daggers = np.zeros((len(subsets), 6, 24))
    for dagger, subset in zip(daggers, subsets, strict=True):
        dagger[:, np.isin(sensor, subset)] = np.linalg.pinv(observer.Phi[np.isin(sensor, subset)])
    full = np.linalg.pinv(observer.Phi)
    assert np.allclose(observer.H, np.vstack(daggers - full))
    assert np.array_equal(
        design.quantised.H, np.vstack(np.rint(daggers * 1e5) - np.rint(full * 1e5))
    )
    assert observer.kappa == pytest.approx(max(np.linalg.norm(W, np.inf) for W in [full, *daggers]))


def test_a_plant_that_no_sensor_sees_is_refused():
    with pytest.raises(InputError, match="no sensor sees"):
        _ = study_of(discrete([[0.5]], [[0], [0]])).observer


def test_an_initial_state_of_the_wrong_length_is_refused():
    with pytest.raises(InputError, match="l = 24"):
        _ = design_of(insecure(plant__z_ini=[0, 0])).public
