"""What the plant page tells its user."""

from typing import Any

from dash import html

from encobs.analysis.checks import blindness, may_lie, redundancy_check
from encobs.design.experiment import Structure, experiment_of
from encobs.errors import InputError
from encobs.notation import counted, listed, sensors_named, short
from encobs.observers.deadbeat.sampling_time import noise_gain, over_sampling_times
from encobs.observers.deadbeat.study import observer_of
from encobs.plant.redundancy import remedies
from encobs.scenario.model import Scenario
from encobs.web import components as ui
from encobs.web.binding import problem
from encobs.web.figures import plant as figures

_HARSH_NOISE_GAIN = 1e4


def verdict(scenario: Scenario) -> Any:
    plant, experiment = scenario.plant, experiment_of(scenario)
    structure = experiment.structure
    found = structure.redundancy
    check = redundancy_check(plant, found)
    status, headline = check.status, may_lie(plant, min(plant.k, found.k_max))
    limit = f"The largest possible k is {found.k_max}."
    if found.blinding:
        limit += f" {blindness(plant, found)}"
    details = limit if status == "pass" else check.verdict
    if status == "pass" and plant.k == 0:
        status, details = "warn", f"{check.verdict} {limit}"
    mends = _mends(scenario, structure) if status != "pass" else []
    try:
        numbers, _ = _numbers(scenario, structure), experiment.trajectory
    except InputError as error:
        numbers = problem(error)
    return ui.box(
        "stack",
        ui.answer(status, headline, html.P(details), ui.box("row", *mends) if mends else None),
        numbers,
    )


def _mends(scenario: Scenario, structure: Structure) -> list[Any]:
    plant, k_max = scenario.plant, structure.redundancy.k_max
    buttons = []
    if k_max >= 0 and k_max != plant.k:
        k = k_max if plant.k else 1
        buttons.append(ui.button(f"Set k = {k}", "change", changes={"plant.k": k}))
    wanted = max(plant.k, 1)
    if k_max >= wanted:
        return buttons
    found = remedies(structure.sensing, plant.trusted_indices, wanted)
    if found.trust and len(plant.trusted) + len(found.trust) + wanted <= plant.p:
        numbers = [index + 1 for index in found.trust]
        changes = {"plant.trusted": [*plant.trusted, *numbers], "plant.k": wanted}
        buttons.append(ui.button(f"Trust {sensors_named(numbers)}", "change", changes=changes))
    if found.measure and not scenario.recording:
        states = listed([plant.states[i] for i in dict.fromkeys(found.measure)], 4)
        label = f"Add {counted(len(found.measure), 'sensor')} on {states}"
        buttons.append(ui.button(label, "add_sensors", states=found.measure, k=wanted))
    return buttons


def _numbers(scenario: Scenario, structure: Structure) -> Any:
    observer, found = observer_of(structure), structure.redundancy
    gain = noise_gain(observer)
    sizes = observer.F.sizes
    indices = ", ".join(map(str, sizes)) if len(sizes) <= 7 else f"{min(sizes)} to {max(sizes)}"
    largest = "none" if found.k_max < 0 else f"{'' if found.is_exact else '≥ '}{found.k_max}"
    numbers = ui.tiles(
        ("Largest k", largest, "sensors that can be lost"),
        ("Indices lᵢ", indices, f"states that each sensor sees; l = {observer.F.l}"),
        (
            "Residue channels",
            f"{observer.n_r:,}",
            f"n × {counted(len(observer.subsets), 'subset')}",
        ),
        ("κ", short(observer.kappa), "how the estimate magnifies an observer error"),
        ("Noise gain", short(gain), "worst residue or error for unit sensor noise"),
    )
    if gain < _HARSH_NOISE_GAIN or found.k_max < scenario.plant.k:
        return numbers
    advice = (
        f"The deadbeat observer amplifies sensor noise {short(gain)} times, so ε must be that far "
        "above the noise. Another sampling time, more sensors or a smaller k may lower the gain."
    )
    return ui.box("stack", numbers, ui.callout("warn", html.P(advice)))


def pictures(scenario: Scenario) -> Any:
    experiment = experiment_of(scenario)
    sensing = experiment.structure.sensing
    weakest, dismissed = sensing.margin()
    margin = f"The weakest view that counts has strength {short(weakest, 2)}"
    margin += f"; up to {short(dismissed, 2)} was taken for round-off." if dismissed else "."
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
            note="The theorems' signal bounds are taken from this run.",
        ),
        ui.card(
            "Poles",
            ui.graph(poles, "Poles"),
            note="Of the sampled plant; stable inside the circle.",
        ),
    )


def conditioning(scenario: Scenario) -> Any:
    plant = scenario.plant
    if plant.time == "discrete":
        content = ui.hint(
            "Discrete matrices fix the sampling time. Give continuous ones to vary it."
        )
    elif found := over_sampling_times(plant):
        content = ui.graph(figures.conditioning_figure(found, plant.Ts), "Gains by sampling time")
    else:
        content = ui.hint(f"No sampling time near yours makes k = {plant.k} possible.")
    note = "Lower is better. Sampling faster often makes the deadbeat observer more sensitive."
    return ui.card("Sensitivity and the sampling time", content, note=note)
