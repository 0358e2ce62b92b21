"""A finished encrypted run, in words and as files."""

import io
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from encobs.checks.report import run_checks
from encobs.checks.secrecy import unseen_by_the_server
from encobs.common import effort
from encobs.common.caching import cached_property
from encobs.common.notation import (
    counted,
    duration,
    listed,
    percent,
    sensors_named,
    short,
    step_ranges,
)
from encobs.design.base import Design
from encobs.design.coverage import Coverage
from encobs.design.findings import CheckReport
from encobs.numeric.spans import episodes
from encobs.observers import design_of, kind_of
from encobs.outcomes.comparison import Comparison, compare
from encobs.outcomes.events import ADDED, FAULT_OR_ATTACK, Event, events_csv, events_of, weighty
from encobs.outcomes.gaps import gaps_in_words
from encobs.outcomes.harm import damages
from encobs.outcomes.incidents import Incident, incidents
from encobs.outcomes.summary import Outcome, Summary, summarise
from encobs.outcomes.words import harm_in_words
from encobs.protocol.observer import Naming
from encobs.scenario.model import Scenario
from encobs.simulation.encrypted import stream
from encobs.simulation.safe import Basis
from encobs.simulation.trace import Trace

_LISTED_EPISODES = 6
_CSV_ROWS_AT_ONCE = 2000


@dataclass(frozen=True, eq=False)
class Run:
    """`trace` has an array for each signal, with a row a step."""

    scenario: Scenario
    checks: CheckReport
    trace: Trace
    summary: Summary

    @classmethod
    def of(cls, design: Design, trace: Trace) -> "Run":
        return cls(design.scenario, run_checks(design), trace, summarise(trace, design))

    @property
    def insecure(self) -> bool:
        return self.checks["security"].status == "fail"

    @cached_property
    def _incidents(self) -> list[Incident]:
        return incidents(design_of(self.scenario), self.trace)

    @cached_property
    def comparison(self) -> Comparison:
        return compare(design_of(self.scenario), self.trace, self._incidents)

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """One for each incident, and for each time that was not watched."""
        design = design_of(self.scenario)
        return events_of(design, self.trace, self.summary, self._incidents, self.comparison)

    @property
    def main_event(self) -> Event | None:
        """The longest alarm. One that follows an added attack comes first."""
        alarms = [event for event in self.events if event.raised_by]
        return max(
            alarms, key=lambda e: (e.cause == ADDED, e.end_step - e.start_step), default=None
        )

    def events_to_csv(self) -> str:
        return events_csv(self.events)

    def describe(self) -> dict[str, str]:
        """The summary in words, by heading."""
        summary, trace, Ts = self.summary, self.trace, self.scenario.plant.Ts
        delays = [o.delay for o in summary.outcomes if o.delay is not None]
        lines = {
            "Attacks": _attacks(summary.outcomes),
            "Delay": f"{counted(max(delays), 'step')} ({duration(max(delays) * Ts)}, the longest)"
            if delays
            else "–",
            "Keyless alarms": _steps(summary.alarms),
            "Key holder's alarms": _steps(summary.keyholder_alarms),
            "False alarms": counted(len(summary.false_alarms), "episode"),
            "Suspects": _ranked(self) or _suspects(trace),
            "Largest error with no alarm": "unknown: a recording has no true state",
            "Compute time a step": duration(float(np.median(trace.seconds.sum(axis=1)))),
        }
        if not self.scenario.recording:
            bound = f"bound {short(trace.error_bound[-1])}"
            if not kind_of(self.scenario).wording.has_one_bound:
                bound = (
                    f"the worst state reaches {percent(summary.quiet_share or 0)} of its own bound"
                )
            if summary.bound_broken:
                bound += f", broken at {counted(summary.bound_broken, 'step')}"
            quiet = "–" if summary.quiet_error is None else short(summary.quiet_error)
            lines["Largest error with no alarm"] = quiet + f" ({bound})" * (quiet != "–")
        else:  # the log may hold attacks of its own, so an alarm cannot be called false
            del lines["False alarms"]
            own = sum(event.cause == FAULT_OR_ATTACK for event in self.events)
            lines["Alarms in the log itself"] = counted(
                own, "event"
            ) + " (each may be a fault, an attack, or false)" * bool(own)
            for name, flags in (("Keyless", trace.alarm), ("Key holder's", trace.keyholder_alarm)):
                if len(episodes(flags)) > 1:
                    lines[f"{name} alarms"] = counted(int(flags.sum()), "step")
            lines["Attacks"] = lines["Attacks"].replace("none", "none added")
        if self.scenario.active_attacks and not summary.outcomes:
            lines["Attacks"] = (
                "no lie was sent (a missing reading is reported, and raises no alarm)"
            )
        design = design_of(self.scenario)
        if not design.public.covered.any():
            lines["Keyless alarms"] = "none can sound (the server is shown nothing)"
        elif unseen := unseen_by_the_server(design):
            lines["Watched by the key holder alone"] = listed(unseen)
        if trace.unfamiliar.any():
            there = int((trace.any_alarm & trace.unfamiliar).sum())
            lines["Outside the learnt range"] = (
                f"{counted(int(trace.unfamiliar.sum()), 'step')} ({there:,} of them in alarm)"
            )
        lines |= gaps_in_words(trace, design)
        if trace.unsettled.any():
            lines["Alarms just after a gap"] = (
                f"{_steps(episodes(trace.any_alarm & trace.unsettled))} (no sensor is blamed at "
                f"the {counted(int(trace.unsettled.sum()), 'step')} that follow a gap)"
            )
        return lines | (harm_in_words(self.scenario, summary.harm) if summary.harm else {})

    def _columns(self) -> dict[str, np.ndarray]:
        trace, plant = self.trace, self.scenario.plant
        names = ("step", "time", "residue", "threshold", "alarm", "error", "error_bound")
        return {name: getattr(trace, name) for name in names} | {
            "keyholder_alarm": trace.keyholder_alarm,
            "suspects": trace.suspects,
            "naming": trace.naming,
            "keyholder_residue": trace.keyholder_residue,
            "safe_error": trace.safe_error,
            "insecure": np.full(len(trace), self.insecure),
            "estimate": trace.estimate,
            "safe_estimate": trace.safe_estimate,
            "state": trace.state,
            "attack": trace.attack,
            "reading": trace.reading,
            "input": trace.input,
            "bound": trace.bound,
            "filled": trace.filled,
            "unsettled": trace.unsettled,
            "damage": damages(plant, trace.state, trace.attack_free).max(axis=1),
            "outside": np.any(np.abs(trace.state) > plant.safe_sizes, axis=1).ravel(),
            "safe_basis": trace.basis,
            "attack_free": trace.attack_free,
            "true_reading": trace.true_reading,
            "missing": trace.missing,
            "unfamiliar": trace.unfamiliar,
            "coverage": trace.coverage,
            "explained_by": trace.ranking + 1,
            "keyless_suspects": trace.keyless_suspects,
            "timestamp": (self.scenario.times.read - self.scenario.times.offsets)[: len(trace)],
            "logged": self.comparison.logged[:, plant.m :],
            "expected": self.comparison.expected[:, plant.m :],
        }

    def to_csv(self) -> str:
        """Columns are numbered, not named by the user, so no cell can hold a formula."""
        columns, parts = self._columns(), []
        for start in range(0, len(self.trace), _CSV_ROWS_AT_ONCE):
            effort.expect(
                "writing the table", 1e-4 * (len(self.trace) - start), start / len(self.trace)
            )
            rows = slice(start, start + _CSV_ROWS_AT_ONCE)
            cells = _cells({k: v[rows] for k, v in columns.items()}, self.scenario.plant.m)
            cells["timestamp"] = self.scenario.times.stamps(self.trace.step[rows])
            parts.append("".join(",".join(row) + "\n" for row in zip(*cells.values(), strict=True)))
        return "".join([",".join(cells) + "\n", *parts])

    def to_mat(self) -> bytes:
        """A MATLAB v5 file with a variable a signal, and the scenario as JSON text."""
        from scipy.io import savemat

        file = io.BytesIO()
        variables = {name: values.astype(float) for name, values in self._columns().items()}
        savemat(file, variables | {"scenario": self.scenario.to_json()}, oned_as="column")
        return file.getvalue()


def _cells(columns: dict[str, np.ndarray], m: int) -> dict[str, list[str]]:
    cells: dict[str, list[str]] = {}
    for name, values in columns.items():
        if name == "explained_by":
            named = ([f"u{i}" if i <= m else f"y{i - m}" for i in row if i] for row in values)
            cells[name] = list(map(" ".join, named))
            for at in np.flatnonzero(values[:, 0]):  # the suspects, in the same order
                cells["suspects"][at] = " ".join(str(i - m) for i in values[at] if i > m)
        elif name in ("suspects", "missing", "keyless_suspects"):
            cells[name] = [" ".join(map(str, np.flatnonzero(row) + 1)) for row in values]
        elif name == "naming":
            cells[name] = [Naming(code).name.lower() if code else "" for code in values]
        elif kind := {"safe_basis": Basis, "coverage": Coverage}.get(name):
            cells[name] = [kind(code).name.lower() for code in values]
        elif values.ndim == 1:
            cells[name] = _numbers(values)
        else:
            cells |= {f"{name}_{i}": _numbers(column) for i, column in enumerate(values.T, 1)}
    return cells


def _numbers(values: np.ndarray) -> list[str]:
    return [f"{value:.12g}" if value == value else "" for value in values.astype(float).tolist()]


def _attacks(outcomes: tuple[Outcome, ...]) -> str:
    detected = sum(outcome.delay is not None for outcome in outcomes)
    masked = sum(outcome.masked for outcome in outcomes)
    text = f"{detected} detected, {len(outcomes) - detected - masked} missed"
    text += f", {masked} masked" if masked else ""
    remarks = []
    if edges := [o.attack + 1 for o in outcomes if o.edges_only]:
        remarks.append(f"only the edges of attack {listed(edges)} were seen")
    if masked:
        remarks.append("the alarm would have sounded without a masked one")
    return (f"{text} ({'; '.join(remarks)})" if remarks else text) if outcomes else "none"


def _steps(episodes: tuple[tuple[int, int], ...]) -> str:
    if len(episodes) > _LISTED_EPISODES:
        return f"{len(episodes):,} episodes (from step {episodes[0][0]} to {episodes[-1][1]})"
    return step_ranges(episodes) if episodes else "none"


def _ranked(run: Run) -> str:
    """Under learnt tests: each event's first, the longest event first."""
    if (run.trace.ranking < 0).all():
        return ""
    named = [event for event in weighty(run.events) if event.raised_by and event.sensors]
    named = [event for event in named if event.cause == ADDED] or named
    named = [event for event in named if event.naming == "likely"] or named
    named.sort(key=lambda event: event.start_step - event.end_step)
    return f"probably {listed(list(dict.fromkeys(e.sensors[0] for e in named)), 5)}" * bool(named)


def _suspects(trace: Trace) -> str:
    certain, likely = (
        trace.suspects[trace.naming == n].any(axis=0) for n in (Naming.UNIQUE, Naming.LIKELY)
    )
    parts = [
        lead + sensors_named((np.flatnonzero(named) + 1).tolist())
        for lead, named in (("", certain), ("probably ", likely & ~certain))
        if named.any()
    ]
    for naming in (Naming.AMBIGUOUS, Naming.UNEXPLAINED, Naming.WRAPPED):
        if count := int((trace.naming == naming).sum()):
            parts.append(f"{naming.name.lower()} at {counted(count, 'step')}")
    words = "; ".join(parts) or "none"
    if (own := trace.left_out.any(axis=0) & ~(certain | likely)).any():
        words += f" (the key holder leaves out {sensors_named((np.flatnonzero(own) + 1).tolist())})"
    return words


def run(scenario: Scenario, progress: Callable[[int, int], None] | None = None) -> Run:
    """Run encrypted, under a fresh key, whether or not the checks pass.

    `progress` gets the steps done and their number.
    """
    design = design_of(scenario)
    parts = []
    for part in stream(design):
        parts.append(part)
        if progress:
            progress(int(part.step[-1]) + 1, scenario.steps)
    return Run.of(design, Trace.join(parts))
