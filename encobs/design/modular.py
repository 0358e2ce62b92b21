"""An observer's arithmetic mod q on the messages alone. Results have a column a step."""

from collections.abc import Iterator

import numpy as np

from encobs.crypto.sampling import CUT_IN_SIGMAS, Randomness
from encobs.design.base import Design
from encobs.design.interfaces.running import Feed
from encobs.numeric.arrays import Floats, Integers, quantised
from encobs.protocol.network_side import remove_scale

_VALUES_A_CHUNK = 100_000


def chunks(design: Design) -> Iterator[slice]:
    observer, steps = design.public.observer, design.scenario.steps
    size = max(1, _VALUES_A_CHUNK // max(design.public.n_r, observer.F.l))
    return (slice(start, min(start + size, steps)) for start in range(0, steps, size))


def drawn_blur(rng: np.random.Generator, beta: float, steps: int, channels: int) -> Floats:
    blur = rng.normal(0, beta / CUT_IN_SIGMAS, (channels, steps))
    return np.clip(blur, -beta, beta)


class ModularObserver:
    def __init__(self, design: Design, feed: Feed, rng: np.random.Generator) -> None:
        self._public, self._feed = design.public, feed
        # A stream of its own, so that a corrupted seed leaves the blur's draws as they were.
        self._stand_in = Randomness(rng.spawn(1)[0].bytes)
        z_ini = design.public.L * quantised(design.z_ini, design.public.observer.start_gain)
        self._latest = {"seen": z_ini, "decrypted": z_ini}
        self.hides = feed.covers_tracks or bool(feed.seed_corrupted.any())

    def _states(self, whose: str, messages: Integers) -> Integers:
        states = self._public.observer.F.response(self._latest[whose], self._public.G @ messages.T)
        self._latest[whose] = states[:, -1]
        return states[:, :-1]

    def chunk(self, rows: slice) -> tuple[Floats, Integers]:
        """The disclosed residue, and the state that a decryption would give."""
        feed, public = self._feed, self._public
        observer, q, L = public.observer, public.lwe.q, public.L
        openly, covered = feed.wire_amounts(rows)
        messages = L * quantised(feed.inputs(rows), observer.input_gains) + openly
        z = self._states("seen", messages)
        disclosed = observer.to_real(remove_scale(public.H @ z, L, q))
        if self.hides:
            for row in np.flatnonzero(feed.seed_corrupted[rows]):
                covered[row] += self._stand_in.uniform(public.inputs, q)  # a wrong mask comes off
            z = self._states("decrypted", messages + covered)
        return disclosed, z
