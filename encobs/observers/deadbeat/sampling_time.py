"""How κ and the noise gain change with the sampling time."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from encobs.common.errors import InputError
from encobs.design.experiment import Structure, discretise, structure_of
from encobs.observers.deadbeat.bounds import SignalBounds
from encobs.observers.deadbeat.budget import error_budget
from encobs.observers.deadbeat.partial import Observer
from encobs.observers.deadbeat.study import observer_of
from encobs.scenario.plant import Plant

_WORK = 5_000_000  # n_r·l over all the sampling times tried


@dataclass(frozen=True)
class Conditioning:
    Ts: float
    kappa: float
    noise_gain: float


def noise_gain(observer: Observer) -> float:
    n, m, p = observer.system.n, observer.system.m, observer.system.p
    at_rest = SignalBounds(np.zeros(n), np.zeros(m), np.zeros(p), np.zeros(n), 0.0, 0.0)
    return error_budget(observer, at_rest, Fraction(1, 10**60)).noise_gain


def over_sampling_times(plant: Plant) -> list[Conditioning]:
    """From a tenth of the plant's own to ten times it, without those that break Assumption 2."""
    observer = observer_of(structure_of(plant))
    each_way = int(np.clip(_WORK // (2 * observer.n_r * observer.F.l), 1, 12))
    found = []
    for Ts in plant.Ts * np.logspace(-1, 1, 2 * each_way + 1):
        try:
            system = discretise(plant.time, Ts, plant.A, plant.B, plant.C)
            structure = Structure(system, plant.k, plant.trusted_indices)
            if structure.redundancy.k_max >= plant.k:
                observer = observer_of.__wrapped__(structure)  # not worth a place in the cache
                found.append(Conditioning(float(Ts), observer.kappa, noise_gain(observer)))
        except InputError:
            continue
    return found
