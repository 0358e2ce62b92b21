"""The compiled kernels against the plain ones, and the fall back from one to the other."""

import random
import subprocess
import sys

import numpy as np
import pytest

from encobs.crypto import kernels
from encobs.crypto.kernels import plain
from encobs.crypto.limbs import dot_ternary
from encobs.crypto.sampling import SeedExpander
from encobs.crypto.wide import IntegerMatrix
from encobs.observers import design_of
from encobs.simulation.loop import encrypted_loop
from tests.support.exact import PRIMES, draw
from tests.support.randomness import seeded
from tests.support.scenarios import insecure


def by_both(work):
    assert kernels.loops() is not plain
    with kernels.plain_loops():
        expected = work()
    return work(), expected


@pytest.mark.parametrize("q", PRIMES)
def test_each_kernel_gives_what_its_plain_one_does(q):
    rng, numbers = random.Random(q), np.random.default_rng(0)
    matrix, vectors = draw(rng, q, 5, 7, zeros=0.3), draw(rng, q, 7, 3)
    key = numbers.integers(-1, 2, 64, np.int32)
    extremes = numbers.choice([-(2**63) + 2**32, 2**63 - 2**32, -1, 12345], (3, 4, 64))
    for work in (
        lambda: IntegerMatrix(matrix, q) @ vectors,
        lambda: SeedExpander(3, 40, q)(bytes(32)).copy(),
        lambda: dot_ternary(SeedExpander(3, 40, q)(bytes(32)), 30, key),
        lambda: dot_ternary(extremes, 15, key),
    ):
        assert np.array_equal(*by_both(work))


@pytest.mark.parametrize("name", ["published", "noisy_drive"])
def test_a_whole_run_is_the_same_to_the_last_bit(name):
    def work():
        loop = encrypted_loop(design_of(insecure(name, steps=12, parameters__N=40)), seeded())
        counts = [exchange.recovery.counts.tolist() for exchange in loop]
        return counts, loop.engine.network_side.residue_first_column().tolist()

    fast, slow = by_both(work)
    assert fast == slow and np.any(fast[0])


@pytest.mark.parametrize(
    "obstacle",
    [
        "import sys; sys.modules['llvmlite'] = None",
        "from llvmlite import binding; binding.check_jit_execution = lambda: open('/')",
    ],
)
@pytest.mark.processes
def test_where_nothing_can_be_compiled_it_runs_and_says_so_once(obstacle):
    work = "import encobs; print(encobs.run(encobs.example()).summary.alarms)"
    done = subprocess.run([sys.executable, "-c", f"{obstacle}\n{work}"], capture_output=True)
    assert done.stdout == b"((26, 35), (44, 49))\n"
    assert done.stderr.count(b"runs plain ones") == 1


def test_a_wrong_shape_never_reaches_a_kernel():
    with pytest.raises(ValueError, match="wrong shape"):
        dot_ternary(np.zeros((1, 2, 64), np.int32), 30, np.zeros(32, np.int32))
    with pytest.raises(ValueError, match="wrong shape"):
        IntegerMatrix(np.ones((2, 3), object), 7) @ np.ones(4, object)
