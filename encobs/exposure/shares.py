"""How much of each state, and of each source of its motion, a guess has right."""

from dataclasses import dataclass

import numpy as np

from encobs.design.base import Design
from encobs.exposure.linear import Guess
from encobs.exposure.overheard import Overheard
from encobs.exposure.priors import true_loop
from encobs.numeric.arrays import Flags, Floats

SOURCES = ("initial_state", "inputs", "disturbance")
_DIED_AWAY = 0.3  # of the spread of a state's other motion
_FEWEST_STEPS, _FEWEST_QUIET = 30, 100
_NEGLIGIBLE = 1e-6  # of a state's size


def _moved(design: Design, x_ini: Floats, extra: Floats, w: Floats) -> list[Floats]:
    """The state's part from each source, by the linear loop."""
    system, K = true_loop(design)
    idle = design.warm_up * design.scenario.plant.is_steered
    parts, x = np.empty((len(w), 3, system.n)), np.array([x_ini, 0 * x_ini, 0 * x_ini])
    loop, drive = system.A + system.B @ K, np.stack([0 * w, extra @ system.B.T, w], axis=1)
    for step in range(len(w)):
        parts[step] = x
        x = np.clip(x @ (system.A if step < idle else loop).T + drive[step], -1e100, 1e100)
    return list(parts.swapaxes(0, 1))


@dataclass(frozen=True, eq=False)
class Truth:
    """The state, and its parts in the order of `SOURCES`."""

    state: Floats
    parts: list[Floats]
    first_step: int
    sizes: Floats

    @classmethod
    def of(cls, design: Design, heard: Overheard) -> "Truth":
        steps, sizes = len(heard.secret), design.experiment.sizes.states
        if not design.scenario.recording:
            process = design.experiment.process
            parts = _moved(design, process.x_ini, process.extra[:steps], process.w[:steps])
            return cls(heard.secret, parts, design.warm_up, sizes)
        # A log's start is unknown, and whatever its inputs do not explain counts as disturbance.
        extra = heard.input - heard.secret @ true_loop(design)[1].T
        start, inputs, _ = _moved(design, 0 * sizes, extra, 0 * heard.secret)
        return cls(heard.secret, [start, inputs, heard.secret - inputs], design.warm_up, sizes)

    def of_readings(self, design: Design, heard: Overheard) -> "Truth":
        C, sizes = design.experiment.system.C, design.experiment.sizes.sensors
        return Truth(heard.measured, [p @ C.T for p in self.parts], self.first_step, sizes)

    def most_explained(
        self, guess: Floats, heard: Overheard, is_exact: bool = False
    ) -> Floats | None:
        """At all steps or at the quiet ones, if those are enough to be judged by themselves."""
        places = [heard.is_quiet | True]
        places += [heard.is_quiet] * bool(heard.is_quiet.sum() >= _FEWEST_QUIET or is_exact)
        shares = [found for at in places if (found := self.explained(guess, at)) is not None]
        return np.max(shares, axis=0) if shares else None

    def explained(self, guess: Floats, where: Flags) -> Floats | None:
        """Each state's share of variance after warm-up, at these steps. A large start would hide a
        later leak, so the steps after it has died away are judged too, and the larger share
        counts."""
        step = np.arange(len(where))
        where = where & (step >= self.first_step) & np.isfinite(guess).all(axis=1)
        if where.sum() < 2:
            return None
        shares = np.zeros(len(self.sizes))
        for index, (true, start, found) in enumerate(
            zip(self.state.T, self.parts[0].T, guess.T, strict=True)
        ):
            lasting = np.flatnonzero(np.abs(start) > _DIED_AWAY * np.std((true - start)[where]))
            later = where & (step > lasting.max(initial=0))
            for rows in [where, later][: 1 + (later.sum() >= _FEWEST_STEPS)]:
                if (spread := np.std(true[rows])) > _NEGLIGIBLE * self.sizes[index]:
                    left = min(np.std(np.clip(true - found, -1e100, 1e100)[rows]) / spread, 1)
                    shares[index] = max(shares[index], 1 - left**2)
        return shares

    def by_source(self, design: Design, guess: Guess | None) -> dict[str, float | None]:
        """Of the motion that each source causes, on the state where it shows most. None for a
        source that moves nothing. With no `guess`, the eavesdropper has the estimate itself."""
        found = (
            self.parts
            if guess is None
            else _moved(design, guess.state[0], guess.extra_input, guess.disturbance)
        )
        shares: dict[str, float | None] = {}
        for name, true, guessed in zip(SOURCES, self.parts, found, strict=True):
            rows = slice(self.first_step * bool(design.scenario.recording), len(guessed))
            size, miss = (
                np.sqrt(np.mean(np.clip(part[rows], -1e100, 1e100) ** 2, axis=0))
                for part in (true[: len(guessed)], true[: len(guessed)] - guessed)
            )
            moves = size > _NEGLIGIBLE * self.sizes
            shares[name] = (
                1 - float(min((miss[moves] / size[moves]).min(), 1)) ** 2 if moves.any() else None
            )
        return shares


def padded(rows: Floats, steps: int) -> Floats:
    return np.pad(rows, ((0, steps - len(rows)), (0, 0)), constant_values=np.nan)
