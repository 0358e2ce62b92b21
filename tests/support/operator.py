"""Days of a heated line of three tanks, as a historian would export them."""

from datetime import datetime, timedelta

import numpy as np

ROWS = 900
NAMES = ("heater (%)", "T1 (°C)", "T2 (°C)", "=T3 (°C)")


def day(number: int, lies=(), lost=range(0), dead=range(0)) -> bytes:
    """Each lie is a column, its rows, and what is added. `dead` rows lack T1."""
    rng, heat, rows = np.random.default_rng(number), np.array([50.0, 60, 45, 35]), []
    for _ in range(ROWS):
        heat[0] += 0.05 * (50 - heat[0]) + rng.normal(0, 2)
        wanted = np.array([35 + heat[0] / 2, 0.75 * heat[1], heat[2] - 10])
        heat[1:] += 0.3 * (wanted - heat[1:]) + rng.normal(0, 0.01, 3)
        rows.append(heat + rng.normal(0, 0.05, 4))
    values, lines = np.array(rows), [",".join(["timestamp", *NAMES])]
    for column, steps, size in lies:
        values[steps, column] += size
    for step in sorted({*range(ROWS)} - {*lost}):
        cells = [f"{value:.2f}" for value in values[step]]
        cells[1] = "Bad" if step in dead else cells[1]
        lines.append(
            ",".join([str(datetime(2026, 3, number, 6) + timedelta(minutes=step)), *cells])
        )
    return "\n".join(lines).encode()
