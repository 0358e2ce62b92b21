"""What the plant page tells its user."""

from typing import Any

import numpy as np
from dash import html

from encobs.checks.report import blindness, may_lie, redundancy_check
from encobs.checks.usefulness import Reach, Shares, usefulness_check
from encobs.common.errors import InputError
from encobs.common.notation import counted, percent, short
from encobs.design.base import Design
from encobs.design.experiment import experiment_of
from encobs.design.rounding import round_up
from encobs.observers import design_of
from encobs.observers.deadbeat.sampling_time import over_sampling_times
from encobs.scenario.model import Scenario
from encobs.web.kit import problem, ui
from encobs.web.pages.plant import figures
from encobs.web.parts.remedies import is_stale, sensor_remedies


def verdict(scenario: Scenario) -> Any:
    plant, experiment = scenario.plant, experiment_of(scenario)
    structure = experiment.structure
    found = structure.redundancy
    check = redundancy_check(plant, found)
    status, headline = check.status, may_lie(plant, min(plant.k, found.k_max))
    limit = f"The largest possible k is {found.k_max}."
    if found.blinding and (len(found.blinding) < plant.p or plant.p == 1):
        limit += f" {blindness(plant, found)}"
    details = limit if status == "pass" else check.verdict
    if status == "pass" and plant.k == 0:
        status, details = "warn", f"{check.verdict} {limit}"
    offers = sensor_remedies(scenario) if status != "pass" else {}
    mends = [ui.button(label, {"sensor-remedy": name}) for name, (label, _) in offers.items()]
    try:
        numbers = _numbers(design := design_of(scenario))
        if design.sensitivity.false_alarms is not None:  # what was measured, not what k promises
            use = usefulness_check(design)
            lead = "Usable on this log" if use.status == "pass" else "Too coarse for this log"
            return ui.box("stack", ui.answer(use.status, lead, html.P(use.verdict)), numbers)
    except InputError as error:
        numbers = problem(error)
    return ui.box(
        "stack",
        ui.answer(status, headline, html.P(details), ui.box("row", *mends) if mends else None),
        numbers,
    )


def staleness(scenario: Scenario) -> Any:
    if not is_stale(scenario):
        return None
    words = "The parameters do not suit this plant as it is now, which is why the header warns."
    return ui.callout("warn", html.P(words), ui.button("Tune them again", {"retune": "plant"}))


def _numbers(design: Design) -> Any:
    found, reach = design.experiment.structure.redundancy, Reach.of(design)
    largest = "none" if found.k_max < 0 else f"{'' if found.is_exact else '≥ '}{found.k_max}"

    def hardest(title: str, shares: Shares) -> tuple[str, str, str]:
        index = int(shares.shares.argmax())
        if not np.isfinite(shares.values[index]):
            return title, "never seen", f"on {shares.names[index]}"
        size = f"{short(shares.values[index], 2)} {shares.units[index]}"
        whole = "its size" if design.sensitivity.spans is None else "its range in the log"
        return title, size, f"on {shares.names[index]}: {percent(shares.shares[index])} of {whole}"

    numbers = ui.tiles(
        ("Largest k", largest, "sensors that can be lost")
        if reach.bound
        else ("Signals", design.public.inputs, "each is tested, inputs too"),
        hardest("Smallest step, worst sensor", reach.step),
        hardest("Smallest drift, worst sensor", reach.drift),
        hardest("Widest error bound", reach.bound)
        if reach.bound
        else ("False alarms", percent(reach.false_alarms or 0), "of the unseen clean steps"),
        (
            "Warm-up",
            counted(design.warm_up, "step"),
            f"then {counted(len(design.public.observer.H), 'residue channel')}",
        ),
    )
    check = usefulness_check(design)
    if check.status == "pass" or not reach.bound or found.k_max < design.scenario.plant.k:
        return numbers
    return ui.box("stack", numbers, ui.callout("warn", html.P(check.verdict)))


def pictures(scenario: Scenario) -> Any:
    experiment = experiment_of(scenario)
    sensing = experiment.structure.sensing
    weakest = sensing.margin()[0]
    margin = f"The weakest view that counts has strength {short(weakest, 2)}"
    floor = short(round_up(max(mode.tolerance for mode in sensing.modes.modes)))
    margin += f"; one under {floor} may be round-off, and is then left out."
    modes = ui.graph(figures.modes_figure(scenario.plant, sensing), "Which sensor sees which mode")
    try:
        response = ui.graph(figures.response_figure(scenario, experiment), "The attack-free run")
    except InputError:
        response = None
    poles = figures.poles_figure(experiment, response is not None and not scenario.recording)
    return ui.box(
        "stack",
        ui.card(
            "Which sensor sees which mode",
            modes,
            note=f"Each mode needs k + 1 sensors, or a trusted one. Bluer is stronger. {margin}",
        ),
        ui.card(
            "The recorded readings" if scenario.recording else "The attack-free response",
            response or ui.hint("There is none to show while the scenario cannot run."),
            note="The signals' sizes and bounds are taken from this run.",
        ),
        ui.card(
            "Poles",
            ui.graph(poles, "Poles"),
            note="Of the sampled plant; stable inside the circle.",
        ),
    )


def conditioning(scenario: Scenario) -> Any:
    plant = scenario.plant
    if plant.time == "discrete" or scenario.observer.kind != "deadbeat":
        return None
    if found := over_sampling_times(plant):
        content = ui.graph(figures.conditioning_figure(found, plant.Ts), "Gains by sampling time")
    else:
        content = ui.hint(f"No sampling time near yours makes k = {plant.k} possible.")
    note = "Lower is better. Sampling faster often makes the deadbeat observer more sensitive."
    return ui.card("Sensitivity and the sampling time", content, note=note)
