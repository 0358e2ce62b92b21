"""Scenarios that each take one size of the example to about ten times its own."""

from collections.abc import Iterator

import numpy as np

from encobs.crypto.primes import prime_below
from encobs.design.base import Design
from encobs.scenario.gallery import example
from encobs.scenario.model import Scenario

_STEPS = 500


def sizes(design: Design) -> dict[str, int]:
    lwe, observer = design.settings.lwe, design.public.observer
    return {
        "N": lwe.N,
        "log q": lwe.q.bit_length(),
        "l": observer.F.l,
        "n_r": design.public.n_r,
        "steps": design.scenario.steps,
    }


def series() -> Iterator[tuple[str, list[Scenario]]]:
    base = example().edit({"steps": _STEPS, "attacks": []})
    yield "N", [base.edit({"parameters.N": 4096 * factor}) for factor in (1, 3, 10)]
    yield (
        "log q",
        [base.edit({"parameters.q": prime_below(1 << bits)}) for bits in (109, 327, 1024)],
    )
    yield "l", [_with_trusted_copies(base, copies) for copies in (0, 2, 9)]
    yield "n_r", [_many_sensors(base, *size) for size in ((8, 2), (9, 3), (11, 4))]
    yield "steps", [base.edit({"steps": steps}) for steps in (50, 500, 5000)]


def _with_trusted_copies(base: Scenario, copies: int) -> Scenario:
    """Trusted sensors add to l, and leave n_r as it is."""
    C = base.plant.C * (1 + copies)
    unnamed = {"plant.sensor_names": None, "plant.sensor_units": None}
    trusted = list(range(base.plant.p + 1, len(C) + 1))
    return base.edit({"plant.C": C, "plant.trusted": trusted} | unnamed)


def _many_sensors(base: Scenario, untrusted: int, k: int) -> Scenario:
    """Twelve sensors on an oscillator keep l at 24, while k and trust set n_r."""
    angles = np.linspace(0, 3, 12)
    plant = {
        "time": "discrete",
        "Ts": 0.1,
        "A": [[0.6, 0.7], [-0.7, 0.6]],
        "B": [[0], [1]],
        "C": np.column_stack([np.cos(angles), np.sin(angles)]),
        "k": k,
        "trusted": list(range(untrusted + 1, 13)),
    }
    return base.edit({"plant": plant})
