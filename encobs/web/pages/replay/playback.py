"""The data that the browser animates by itself."""

from typing import Any

import numpy as np

from encobs.checks.secrecy import unseen_by_the_server
from encobs.design.base import Design
from encobs.design.settings import Settings
from encobs.outcomes.comparison import Comparison
from encobs.outcomes.gaps import away
from encobs.outcomes.run import Run
from encobs.scenario.model import Scenario
from encobs.simulation.encrypted import EXCERPT_SEED_BYTES, entries_of
from encobs.simulation.trace import Trace
from encobs.web.kit import file_stem
from encobs.web.pages.replay.drawing import shown_signals
from encobs.web.pages.replay.player import SPEEDS
from encobs.web.parts.parties import wire_sizes
from encobs.web.parts.story import attacked_sensors, state_that_matters
from encobs.web.plotting.thinning import BUCKETS

FRAMES_A_CHUNK = 400


def outline(
    design: Design, trace: Trace, token: str, is_done: bool, signal: int | None = None
) -> dict[str, Any]:
    """`alarms` has a digit a step: 1 for the keyless alarm, plus 2 for the key holder's."""
    scenario, plant = design.scenario, design.scenario.plant
    digits = trace.alarm + 2 * trace.keyholder_alarm + ord("0")
    point = scenario.recording and scenario.recording.operating_point
    inward, outward = wire_sizes(design.public)
    is_sensor = signal is not None and signal >= plant.m
    sensor = (signal or 0) - plant.m if is_sensor else [*attacked_sensors(scenario), 0][0]
    state = state_that_matters(design, trace)
    return {
        "token": token,
        "isDone": is_done,
        "steps": scenario.steps,
        "Ts": plant.Ts,
        "warmUp": design.warm_up,
        "k": plant.k,
        "canAlarm": design.can_alarm,
        "showsLess": design.public.view is not None,
        "unseen": unseen_by_the_server(design),
        "name": file_stem(scenario),
        "speeds": SPEEDS,
        "isThinned": scenario.steps > 2 * BUCKETS,
        "chunk": FRAMES_A_CHUNK,
        "alarms": digits.astype(np.uint8).tobytes().decode(),
        "sensors": plant.sensors,
        "states": plant.states,
        "attacked": attacked_sensors(scenario),
        "feedback": plant.feedback,
        "firstAttack": min((attack.start for _, attack in scenario.active_attacks), default=0),
        "drawn": [
            [s.index, s.scale, s.is_limited, point[plant.m + s.index] if point else 0]
            for s in shown_signals(design, trace, signal)
        ],
        "attackSpans": [[a.start, a.stop, a.columns] for _, a in scenario.lies],
        "entryNames": plant.signals,
        "sensor": sensor,
        "sensorUnits": plant.units_of_sensors,
        "state": state,
        "stateUnit": plant.units_of_states[state],
        "log": scenario.recording and f"{scenario.recording.name} {scenario.recording.rows}",
        "isPlayed": bool(scenario.active_attacks) or not scenario.recording,
        "bytesIn": inward,
        "bytesOut": outward,
    }


def log_outline(run: Run) -> dict[str, Any]:
    """Of a whole run on a log. The events are in the order of `run.events`."""
    times, main, m = run.scenario.times, run.main_event, run.scenario.plant.m
    events = [
        {
            "first": event.start_step,
            "last": event.end_step,
            "signal": next(iter(event.signals), None),
            "isMain": event is main,
            "words": event.raised_by
            and f"From {times.words(event.start_step)}, {event.headline}: {event.cause}.",
            "suspects": [signal - m for signal in event.signals],
        }
        for event in run.events
    ]
    return {"events": events}


def frames(
    scenario: Scenario, trace: Trace, chunk: int, seen: Comparison | None = None
) -> dict[str, Any]:
    part = trace.rows(rows := slice(chunk * FRAMES_A_CHUNK, (chunk + 1) * FRAMES_A_CHUNK))
    q = Settings.of(scenario.parameters).lwe.q
    names = ("residue", "threshold", "keyholder_residue", "error", "estimate", "seconds")
    point = scenario.recording and scenario.recording.operating_point
    truth = part.state
    belief = part.safe_estimate if scenario.plant.feedback == "safe" else part.estimate
    if scenario.recording:
        truth = np.where(part.missing, np.nan, part.true_reading)
        belief = truth + part.attack
    if seen and not scenario.lies:
        belief = (seen.expected[rows] - (point or 0))[:, scenario.plant.m :]
    times = scenario.times
    is_outside = np.abs(part.state) > scenario.plant.safe_sizes
    level = point[scenario.plant.m :] if point else 0
    signals = {name: getattr(part, name) for name in names}
    signals |= {"reading": part.reading + level, "trueReading": part.true_reading + level}
    if scenario.plant.is_fitted:  # whose states mean nothing
        signals["estimatedReading"] = part.estimate @ np.transpose(scenario.plant.C) + level
    return {name: _nullable(values) for name, values in signals.items()} | {
        "keylessSuspects": [np.flatnonzero(row).tolist() for row in part.keyless_suspects],
        "truth": _nullable(truth),
        "belief": _nullable(belief),
        "outside": [np.flatnonzero(row).tolist() for row in is_outside],
        "basis": part.basis.tolist(),
        "leftOut": [np.flatnonzero(row).tolist() for row in part.left_out],
        "clock": [times.words(step) if times.is_own else None for step in part.step],
        "unsettled": part.unsettled.tolist(),
        "missing": [np.flatnonzero(row).tolist() for row in part.missing],
        "away": [np.flatnonzero(row).tolist() for row in away(trace)[rows]],
        "unfamiliar": part.unfamiliar.tolist(),
        "ranking": [[scenario.plant.signals[i] for i in row if i >= 0] for row in part.ranking],
        "coverage": part.coverage.tolist(),
        "isNamedKeyless": (part.suspects == part.keyless_suspects).all(axis=1).tolist(),
        "naming": part.naming.tolist(),
        "suspects": [np.flatnonzero(row).tolist() for row in part.suspects],
        "seed": [row[:EXCERPT_SEED_BYTES].tobytes().hex() for row in part.packet_excerpt],
        "entries": [list(map(str, entries_of(row, q))) for row in part.packet_excerpt],
    }


def _nullable(values: np.ndarray) -> list[Any]:
    """JSON has no NaN."""
    nullable = values.astype(object)
    nullable[~np.isfinite(values)] = None
    return nullable.tolist()
