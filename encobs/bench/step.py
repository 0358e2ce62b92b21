"""The encrypted step, against its floor and against the literal transcription."""

import tracemalloc
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from time import perf_counter

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from encobs.bench.literal import LiteralProtocol, identity
from encobs.crypto.sampling import Randomness
from encobs.crypto.zq import byte_length
from encobs.design.base import Design
from encobs.numeric.arrays import quantised
from encobs.observers import design_of
from encobs.observers.deadbeat.design import DeadbeatDesign
from encobs.scenario.model import Scenario
from encobs.simulation.loop import encrypted_loop

_ROUND = 25


@dataclass(frozen=True)
class StepTimes:
    """Medians, in seconds."""

    whole: float
    parties: tuple[float, ...]
    floor: float
    quietest: float  # the whole step in its fastest round, which other load disturbed least


def _floor_work(design: Design) -> Callable[[], None]:
    """What no implementation can skip: two expansions of a seed, one pass that updates the l × N
    block and one that reads it. The block is taken as 32-bit limbs in 64-bit words."""
    lwe, l = design.settings.lwe, design.public.observer.F.l
    zeros = bytes(design.public.inputs * lwe.N * byte_length(lwe.q))
    stream, seed = bytearray(len(zeros) + 16), Randomness().seed()
    block, key = np.ones((l * -(-lwe.q.bit_length() // 32), lwe.N)), np.ones(lwe.N)

    def work() -> None:
        for _ in range(2):
            Cipher(algorithms.AES(seed), modes.CTR(bytes(16))).encryptor().update_into(
                zeros, stream
            )
        np.add(block, 1.0, out=block)
        block @ key

    return work


def _timed(work: Callable[[], object]) -> float:
    began = perf_counter()
    work()
    return perf_counter() - began


def _summed_up(steps: list[list[float]], floors: list[float]) -> StepTimes:
    wholes = np.sum(steps, axis=1)
    quietest = min(np.median(wholes[at : at + _ROUND]) for at in range(0, len(wholes), _ROUND))
    parties = tuple(np.median(steps, axis=0))
    return StepTimes(float(np.median(wholes)), parties, float(np.median(floors)), float(quietest))


def step_times(*scenarios: Scenario) -> list[StepTimes]:
    """Each one's steps and the first one's floor take turns in short rounds, so that a busy machine
    slows them all."""
    loops = [encrypted_loop(design_of(scenario)) for scenario in scenarios]
    floor_work = _floor_work(design_of(scenarios[0]))
    steps: list[list[list[float]]] = [[] for _ in loops]
    floors: list[float] = []
    while len(steps[0]) < scenarios[0].steps:
        for loop, own in zip(loops, steps, strict=True):
            own += [loop.engine.seconds for _ in islice(loop, _ROUND)]
        floors += [_timed(floor_work) for _ in range(_ROUND)]
    return [_summed_up(own, floors) for own in steps]


def design_seconds(scenario: Scenario) -> float:
    """From the scenario to three parties with a key and the initial state. Call it first: a
    design is cached."""
    return _timed(lambda: encrypted_loop(design_of(scenario)))


def literal_step_seconds(scenario: Scenario) -> float:
    design, randomness = DeadbeatDesign(scenario), Randomness()
    observer, settings = design.quantised, design.settings
    N, q, l = settings.lwe.N, settings.lwe.q, observer.F.l

    def masks(rows: int) -> tuple[np.ndarray, np.ndarray]:
        A = randomness.uniform(rows * N, q).reshape(rows, N)
        return A, randomness.gaussian(rows, settings.lwe.Delta)

    sk = randomness.ternary(N).astype(int).astype(object)
    z_ini = quantised(design.z_ini, observer.start_gain)
    matrices = observer.F @ identity(l), observer.G, observer.H, observer.Phi_dagger
    protocol = LiteralProtocol(*matrices, q, settings.L, sk, z_ini, *masks(l))
    v_bar = quantised(design.experiment.trajectory.v[0], observer.input_gains)
    return _timed(lambda: protocol.step(v_bar, *masks(len(v_bar))))


def loop_bytes(scenario: Scenario) -> int:
    """The most that the three parties allocate over the run. No trace is kept."""
    design = design_of(scenario)
    next(encrypted_loop(design))  # the design and the attack-free run are not the parties'
    tracemalloc.start()
    try:
        deque(encrypted_loop(design), maxlen=0)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
