"""A simulated water network, with the traits of a real log: pumps that switch, standby pumps that
never do, a daily demand with heavy tails, a source that drifts, and rounding."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np

from encobs.numeric.arrays import Floats
from encobs.onboarding.fitting import fit_recording
from encobs.scenario.model import Scenario
from encobs.scenario.recording import Recording

HOUR = 3600.0
_SIGNALS = (
    "level {} (m)",
    "pump {}",
    "flow {} (l/s)",
    "outlet {} (m)",
    "inlet {} (m)",
    "standby {}",
)
_LOW, _HIGH = 2.0, 4.5  # the levels at which a pump starts and stops
_BRIM = 5.5
OVERFLOW = range(1241, 1262)


def water_log(
    zones: int, hours: int, seed: int = 0, replayed: range = range(0), delay: int = 0
) -> tuple[list[str], Floats]:
    """The columns' names, and a row an hour: six signals a zone, and the source's head. In the
    hours `replayed`, the pump and the log get the second tank's level from `delay` hours before."""
    rng, layout = np.random.default_rng(seed), np.random.default_rng(zones)
    capacity, area = layout.uniform(40, 90, zones), layout.uniform(120, 220, zones)
    level, is_on, rows = np.full(zones, 3.0), np.zeros(zones, bool), list[list[float]]()
    for hour in range(hours):
        source = 30 + 0.5 * np.sin(2 * np.pi * hour / 700) + rng.normal(0, 0.02)
        told = level.copy()
        if hour in replayed:
            told[1] = rows[hour - delay][len(_SIGNALS)]
        is_on = (told < _LOW) | (is_on & (told < _HIGH))
        flow = is_on * capacity * (1 + 0.01 * (source - 30) - 0.02 * (level - 3))
        inlet = source - 0.01 * flow.sum() - 0.02 * flow
        outlet = 40 + level + 0.1 * flow
        noise = rng.normal(0, [[0.01], [0.1], [0.02], [0.02]], (4, zones))
        read = (
            told + noise[0] * (told == level),
            is_on,
            flow + noise[1] * is_on,
            outlet + noise[2],
            inlet + noise[3],
        )
        rows.append([*np.column_stack([*read, 0 * level]).ravel(), source])
        usual = 0.5 + 0.2 * np.sin(2 * np.pi * hour / 24)
        demand = capacity * np.clip(usual + 0.03 * rng.standard_t(4, zones), 0, 1.2)
        level = np.minimum(level + (flow - demand) / area, _BRIM)
    names = [name.format(zone + 1) for zone in range(zones) for name in _SIGNALS]
    return [*names, "source (m)"], np.round(rows, 2)


def overflow_log() -> str:
    """The log of the example `water`, as CSV. Its clock changes to summer time near the end."""
    names, values = water_log(5, 1400, replayed=OVERFLOW, delay=20)
    start, summer = datetime(2026, 2, 3, 23, tzinfo=UTC), datetime(2026, 3, 29, 1, tzinfo=UTC)
    lines = [",".join(["time", *names])]
    for hour, row in enumerate(values):
        now = start + timedelta(hours=hour)
        local = now.astimezone(timezone(timedelta(hours=1 + (now >= summer))))
        lines.append(",".join([local.isoformat(" "), *(f"{value:g}" for value in row)]))
    return "\n".join(lines)


def fitted_network(zones: int = 7, hours: int = 4000) -> Scenario:
    """Seven zones have 43 signals."""
    names, values = water_log(zones, hours)
    recording = Recording.of("water", names, values, None).model_copy(update={"Ts": HOUR})
    return fit_recording(recording, 0)
