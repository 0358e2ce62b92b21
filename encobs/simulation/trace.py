"""What a run leaves behind. It holds no key."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from encobs.design.base import Design
from encobs.design.closed_loop import Course
from encobs.numeric.arrays import Flags, Floats
from encobs.scenario.model import Scenario
from encobs.simulation.loop import Exchange


@dataclass(frozen=True, eq=False)
class Signals(Course):
    """What a run with encryption and a run without have in common."""

    step: np.ndarray
    time: Floats
    residue: Floats
    threshold: Floats
    alarm: Flags  # the network side's, which needs no key
    keyholder_residue: Floats
    keyholder_alarm: Flags
    error: Floats  # the largest of any state
    error_bound: Floats  # likewise
    bound_share: Floats  # the largest of any state's error over its own bound
    estimate: Floats
    bound: Floats  # on each state's error
    reading: Floats  # as the plant side gets it; NaN where it is missing
    missing: Flags  # a column a sensor
    unfamiliar: Flags  # a signal is outside what the tests were learnt from
    coverage: np.ndarray  # see `design.coverage.Coverage`
    filled: Flags  # the log had no row for this step
    unsettled: Flags  # the observer has yet to get over a gap

    @property
    def any_alarm(self) -> Flags:
        return self.alarm | self.keyholder_alarm


def leading_residue(scenario: Scenario, signals: Signals) -> Floats:
    """That of the party which tests every sensor."""
    return signals.keyholder_residue if scenario.parameters.shows_less else signals.residue


def signals_of(exchange: Exchange) -> dict[str, object]:
    """A row of the signals that both engines give."""
    sample, disclosure, falsified = exchange.sample, exchange.disclosure, exchange.falsified
    bounds = exchange.recovery.bounds
    return {
        "bound": np.full(len(sample.state), np.nan) if bounds is None else bounds,
        "is_bounded": exchange.recovery.is_bounded,
        "unfamiliar": exchange.recovery.is_unfamiliar,
        "residue": disclosure.verdict.size if disclosure else np.nan,
        "alarm": bool(disclosure and disclosure.verdict.alarm),
        "keyholder_residue": exchange.recovery.residue_size,
        "keyholder_alarm": exchange.recovery.alarm,
        "attack": falsified.offsets[0],
        "state": sample.state,
        "estimate": exchange.recovery.estimate,
        "reading": falsified.readings[0],
        "true_reading": sample.reading,
        "input": sample.u,
    }


def columns_of(rows: Sequence[dict[str, object]]) -> dict[str, np.ndarray]:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def judged(design: Design, steps: slice, columns: dict[str, np.ndarray]) -> dict[str, Any]:
    """These columns, and the signals that follow from them and the scenario."""
    step = np.arange(steps.start, steps.stop)
    recording = design.scenario.recording
    columns = dict(columns)
    bounds = np.where(np.isnan(columns["bound"]), design.error_bounds(steps), columns["bound"])
    is_bounded = columns.pop("is_bounded") & ~design.unsettled[steps]
    coverage = map(design.lookout.coverage, design.gaps[steps], is_bounded.tolist())
    errors = np.abs(columns["estimate"] - columns["state"])
    return columns | {
        "step": step,
        "time": step * design.scenario.plant.Ts,
        "threshold": design.public.detector.thresholds(step),
        "error": errors.max(axis=1),
        "bound": bounds,
        "missing": design.missing[steps, design.scenario.plant.m :],
        "coverage": np.fromiter(coverage, np.int8, len(step)),
        "error_bound": bounds.max(axis=1),
        "bound_share": (errors / bounds).max(axis=1),
        "filled": recording.is_filled(steps) if recording else np.zeros(len(step), bool),
        "unsettled": design.unsettled[steps],
    }


@dataclass(frozen=True, eq=False)
class Trace(Signals):
    """An encrypted run. Every array has a row a step; what is unknown or withheld is NaN."""

    attack_free: Floats  # the state in the same run without its attacks
    safe_estimate: Floats  # the estimate that leaves the suspects out
    basis: np.ndarray  # of the safe estimate; see `safe.Basis`
    left_out: Flags  # the key holder's own suspects, a column a sensor
    suspects: Flags  # a column a sensor; the key holder's, where the network side is shown less
    keyless_suspects: Flags
    ranking: np.ndarray  # under learnt tests: inputs and sensors from 0, likeliest first; then −1
    naming: np.ndarray  # see `protocol.observer.Naming`
    subset_residue: Floats  # the largest residue of each subset, or of each group of subsets
    packet_excerpt: np.ndarray  # bytes of the step's packet: some of its seed, each signal's entry
    seconds: Floats  # spent by the plant side, the network side and the key holder

    def __len__(self) -> int:
        return len(self.step)

    @property
    def safe_error(self) -> Floats:
        return np.abs(self.safe_estimate - self.state).max(axis=1)

    @property
    def safe_share(self) -> Floats:
        return (np.abs(self.safe_estimate - self.state) / self.bound).max(axis=1)

    def arrays(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def rows(self, rows: slice) -> Self:
        return type(self)(**{name: array[rows] for name, array in self.arrays().items()})

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        names = [field.name for field in fields(cls)]
        return cls(**{name: np.concatenate([getattr(p, name) for p in parts]) for name in names})


def packed(arrays: Mapping[str, np.ndarray]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def unpacked(data: bytes) -> dict[str, np.ndarray]:
    with np.load(io.BytesIO(data), allow_pickle=False) as stored:
        return dict(stored)
