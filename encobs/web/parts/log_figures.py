"""Pictures of a log: its readings, its residue, and how well a model predicts it."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from encobs.common.errors import InputError
from encobs.design.base import Design
from encobs.numeric.arrays import Floats
from encobs.numeric.spans import episodes
from encobs.observers import kind_of
from encobs.observers.kalman.calibration import split_stretch
from encobs.scenario.clock import Times
from encobs.simulation.plaintext import Preview
from encobs.simulation.trace import leading_residue
from encobs.web.plotting import theme
from encobs.web.plotting.theme import ACCENT, NEUTRAL, SECOND, Figure
from encobs.web.plotting.thinning import kept_steps, merged
from encobs.web.plotting.time_plot import clock_axis, time_axis

_SELECTING = {"dragmode": "select", "selectdirection": "h"}
_SHOWN_STEPS = 120
_SHOWN_SENSORS = 3


def columns_figure(names: Sequence[str], values: Floats, times: Times) -> Figure:
    data = []
    if is_mixed := len(names) > _SHOWN_SENSORS:  # their units differ, as a rule
        values = (values - values.min(axis=0)) / np.maximum(np.ptp(values, axis=0), 1e-300)
    for name, column, colour in zip(names, values.T, theme.SERIES, strict=False):
        steps = kept_steps(column)
        data.append(theme.line(steps, column[steps], theme.plain(name), colour, width=1.2))
    yaxis = theme.axis("share of its range" if is_mixed else "reading (as logged)", fixedrange=True)
    axes = {"xaxis": clock_axis(times, 0, len(values) - 1, 1), "yaxis": yaxis}
    return theme.figure(data, 240, showlegend=True, **axes, **_SELECTING)


def _stretches(design: Design) -> dict[str, list[slice]]:
    """The last is the one to judge by."""
    stretches = design.scenario.recording.stretches if design.scenario.recording else ()
    if kind_of(design).name == "kalman" and stretches:
        with suppress(InputError):
            learnt, unseen = split_stretch(*stretches[0])
            return {"learnt from": [learnt], "clean, and unseen": [unseen]}
    return {"clean": [slice(*stretch) for stretch in stretches]} if stretches else {}


def residue_figure(design: Design, run: Preview) -> Figure:
    residue = leading_residue(design.scenario, run)
    steps, threshold = kept_steps(residue), float(run.threshold[-1])
    sizes = np.append(residue[residue > 0], threshold)
    data = [
        theme.line(steps, residue[steps], "residue", ACCENT, width=1.1),
        theme.line([0, len(run.step) - 1], [threshold] * 2, "threshold", NEUTRAL, "dash", 1.6),
    ]
    shapes: list[dict[str, Any]] = []
    new = [slice(a, b + 1) for a, b in merged(episodes(run.unfamiliar), len(run.step))]
    shaded = [*zip(_stretches(design).items(), (NEUTRAL, SECOND), strict=False)]
    for (name, spans), colour in shaded + [(("untrained range", new), theme.UNFAMILIAR)] * bool(
        new
    ):
        shapes += [theme.band(rows.start, rows.stop, colour, 0.18) for rows in spans]
        data.append(theme.swatch(name, colour))
    ticks = (
        theme.log_ticks(sizes.min(), sizes.max(), 4)
        if sizes.max() > 20 * threshold
        else {"rangemode": "tozero"}
    )
    unit = kind_of(design).wording.residue_unit
    yaxis = theme.axis(f"residue ({unit})", fixedrange=True, **ticks)
    xaxis = time_axis(design.scenario, unit=1)
    return theme.figure(data, 300, xaxis=xaxis, yaxis=yaxis, shapes=shapes, **_SELECTING)


def prediction_figure(design: Design, run: Preview) -> Figure:
    """Over the end of the clean stretch, or of the log."""
    plant, experiment, stretches = design.scenario.plant, design.experiment, _stretches(design)
    stop = min(list(stretches.values())[-1][-1].stop if stretches else len(run.step), len(run.step))
    steps = np.arange(max(stop - _SHOWN_STEPS, min(design.warm_up, stop - 1)), stop)
    predicted, data = run.estimate[steps] @ experiment.system.C.T, []
    units, shown = plant.units_of_sensors, range(min(plant.p, _SHOWN_SENSORS))
    recording = design.scenario.recording
    point = (recording and recording.operating_point) or np.zeros(plant.m + plant.p)
    for i in shown:
        style: dict[str, Any] = {"yaxis": theme.panel(i + 1), "showlegend": i == 0}
        measured, offset = experiment.trajectory.y[steps, i], point[plant.m + i]
        data += [
            theme.line(
                steps, measured + offset, "measured", NEUTRAL, width=4, opacity=0.5, **style
            ),
            theme.line(steps, predicted[:, i] + offset, "predicted", ACCENT, width=1.4, **style),
        ]
    titles = [
        f"{theme.plain(plant.sensors[i], 11)}<br>({theme.plain(units[i], 10) or 'its unit'})"
        for i in shown
    ]
    xaxis = time_axis(design.scenario, steps[0], steps[-1], 1) | {"anchor": theme.panel(len(shown))}
    return theme.figure(data, 300, xaxis=xaxis, **theme.stacked(titles, [1] * len(shown)))
