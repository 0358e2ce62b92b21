"""Observability indices, redundancy and remedies, against exact ranks and brute force."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest
import scipy.linalg

from encobs.bench.literal import row_reduce
from encobs.design.experiment import structure_of
from encobs.plant.modes import Sensing
from encobs.plant.redundancy import redundancy, remedies
from tests.support.exact import integers
from tests.support.plants import PUBLIC_PLANTS, public_plant

PRIME = 2**127 - 1
BLOCKS = [[[0]], [[4]], [[4]], [[-8]], [[8]], [[4, 8], [0, 4]], [[2, 5], [-5, 2]], [[0, 8], [0, 0]]]


def structured_plant(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """8A and C in integers, with repeated and defective poles, often in mixed coordinates."""
    rng = np.random.default_rng(seed)
    chosen = rng.integers(len(BLOCKS), size=rng.integers(1, 4))
    A = scipy.linalg.block_diag(*(BLOCKS[i] for i in chosen))
    n, p = len(A), rng.integers(2, 7)
    C = rng.integers(-2, 3, (p, n)) * (rng.random((p, n)) < 0.8)
    T = np.eye(n) + np.tril(rng.integers(-1, 2, (n, n)), -1) * (seed % 3 > 0)
    return np.rint(np.linalg.inv(T) @ A @ T), C @ T


def exact_rank(A: np.ndarray, C: np.ndarray):
    """The rank of the observability matrix, as a function of a tuple of sensors."""
    powers = [integers(C) @ np.linalg.matrix_power(integers(A), d) for d in range(len(A))]
    return cache(lambda kept: len(row_reduce(np.vstack([P[list(kept)] for P in powers]), PRIME)[1]))


def brute_force_k(A: np.ndarray, C: np.ndarray, trusted=()) -> int:
    rank, others = exact_rank(A, C), [i for i in range(len(C)) if i not in trusted]
    for size in range(len(others) + 1):
        for lost in combinations(others, size):
            if rank(tuple(i for i in range(len(C)) if i not in lost)) < len(A):
                return size - 1
    return len(others)


@pytest.mark.parametrize("seed", range(120))
def test_indices_and_redundancy_of_structured_plants(seed):
    A, C = structured_plant(seed)
    sensing, rank = Sensing.of(A / 8, C), exact_rank(A, C)
    assert sensing.indices == tuple(rank((i,)) for i in range(len(C)))
    for trusted in ((), (0,)):
        found = redundancy(sensing, trusted)
        assert found.is_exact and found.k_max == brute_force_k(A, C, trusted)
        if found.blinding is not None:
            assert len(found.blinding) == found.k_max + 1 and not {*found.blinding} & {*trusted}
            assert rank(tuple(i for i in range(len(C)) if i not in found.blinding)) < len(A)


@pytest.mark.parametrize("seed", range(40))
def test_each_remedy_reaches_the_k_asked_for(seed):
    A, C = structured_plant(seed)
    k_max = brute_force_k(A, C)
    k = max(k_max, 0) + 1
    found = remedies(Sensing.of(A / 8, C), (), k)
    assert brute_force_k(A, np.vstack([C, np.eye(len(A))[list(found.measure)]])) >= k
    if found.trust:
        assert brute_force_k(A, C, found.trust) >= k
    else:
        choices = (t for size in range(len(C) - k + 1) for t in combinations(range(len(C)), size))
        assert all(brute_force_k(A, C, trusted) < k for trusted in choices)


@pytest.mark.parametrize("name", PUBLIC_PLANTS)
def test_the_redundancy_of_the_public_plants(name):
    found = [structure_of(public_plant(name, own).plant).redundancy for own in (True, False)]
    assert tuple(each.k_max for each in found) == PUBLIC_PLANTS[name][1:]
    assert all(each.is_exact for each in found)


def test_round_off_in_the_grid_model_is_not_taken_for_sight():
    structure = structure_of(public_plant("ieee14", as_in_source=True).plant)
    assert structure.sensing.indices[6] == 0 and structure.redundancy.blinding == (34,)
    weakest_seen, strongest_ignored = structure.sensing.margin()
    assert weakest_seen > 100 * strongest_ignored


def test_the_vehicle_needs_its_gps_trusted_or_its_position_measured_again():
    structure = structure_of(public_plant("ground_vehicle", as_in_source=True).plant)
    assert structure.redundancy.hidden_states == (0,)
    found = remedies(structure.sensing, (), 1)
    assert found.trust == found.measure == (0,)


@pytest.mark.parametrize("n", [2, 3, 5, 8])
@pytest.mark.parametrize("Ts", [1, 0.01])
def test_a_chain_of_integrators_is_seen_whole_only_from_its_end(n, Ts):
    sensing = Sensing.of(scipy.linalg.expm(np.eye(n, k=1) * Ts), np.eye(n))
    assert sensing.indices == tuple(range(n, 0, -1))
    assert redundancy(sensing, ()).blinding == (0,)


@pytest.mark.parametrize("seed", range(20))
def test_the_units_of_the_sensors_do_not_matter(seed):
    A, C = structured_plant(seed)
    units = 10.0 ** np.random.default_rng(seed).integers(-5, 6, (len(C), 1))
    assert redundancy(Sensing.of(A / 8, units * C), ()).k_max == brute_force_k(A, C)


def test_a_search_that_is_cut_short_says_so_and_claims_no_more_than_is_true():
    C = np.random.default_rng(0).normal(size=(40, 8))
    found = redundancy(Sensing.of(0.5 * np.eye(8), C), ())
    assert not found.is_exact and 1 <= found.k_max <= 40 - 8
