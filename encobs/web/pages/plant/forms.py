"""The boxes of the plant page."""

from typing import Any

from dash import html

from encobs.web.kit import ui
from encobs.web.pages.plant import matrices

_TIMES = {"continuous": "Continuous", "discrete": "Discrete"}
_SHAPES = {"gaussian": "Gaussian", "uniform": "Within a bound", "extreme": "Always at the bound"}
_EXCITATIONS = {"none": "None", "step": "Step", "sine": "Sine", "binary": "Random binary"}
_FEEDBACKS = {"state": "The true state", "estimate": "The estimate", "safe": "The safe estimate"}
_SAMPLED = "Continuous ones are sampled by zero-order hold."
_EACH = "One number, a diagonal, or a matrix."


def sampling() -> Any:
    boxes = (
        ui.choice("plant.time", "Matrices are", _TIMES, _SAMPLED),
        ui.field("plant.Ts", "Sampling time (s)", "The time between two steps."),
        ui.field("steps", "Steps", "The run's length; 20 s works too."),
        ui.field("plant.k", "Attacks to tolerate, k", "How many sensors may be attacked."),
        ui.field(
            "plant.trusted", "Trusted sensors", "Never attacked; k counts the others.", "none"
        ),
    )
    return ui.card("Sampling and sensors", ui.box("fields", *boxes))


def _noted(name: str, label: str, placeholder: str = "") -> Any:
    return ui.field(f"plant.{name}", label, ui.note(f"plant.{name}"), placeholder)


def noise() -> Any:
    at, why = "plant.excitation", "Keeps the plant from settling at zero."
    size = ui.field(f"{at}.amplitude", "Its amplitude", "One number, or one per input.")
    period = ui.field(f"{at}.period", "Its period (steps)", "Or how long a level is held.")
    excitation = (
        ui.choice(f"{at}.kind", "Excitation added to u", _EXCITATIONS, why),
        ui.when("excitation", size, ui.field(f"{at}.start", "Its first step")),
        ui.when("period", period),
    )
    boxes = (
        _noted("sensor_noise", "Sensor noise"),
        _noted("disturbance", "Disturbance"),
        ui.choice("plant.noise_shape", "Noise is", _SHAPES),
        _noted("sensor_range", "Sensor range", "automatic"),
        ui.field("seed", "Seed", "For noise and attacks, never for keys."),
        ui.when("simulated", *excitation, at="excitation"),
    )
    return ui.card("Noise and excitation", ui.box("fields", *boxes))


def loop() -> Any:
    def true(name: str, help_text: str) -> Any:
        return ui.field(f"plant.actual.{name}", f"True {name}", help_text, "as the model")

    limits = "One number, or one for each, with “none” to skip."
    constants = ui.when("constants", true("constants", "Such as J1 = 0.012, k1 = 1.2."), at="true")
    given = [true(name, f"A matrix of {name}'s size, as you would paste it.") for name in "ABC"]
    more = html.Summary("Or give the true plant exactly"), ui.box("fields wide", constants, *given)
    boxes = (
        ui.choice(
            "plant.feedback", "The controller acts on", _FEEDBACKS, ui.note("plant.feedback")
        ),
        ui.field("plant.state_limits", "Safe limit of each state", limits, "no limits"),
        ui.field("plant.input_limits", "Actuators saturate at", limits, "never"),
        _noted("mismatch", "The model is off by"),
    )
    parts = ui.box("fields", *boxes), html.Details(list(more), className="more")
    return ui.when("simulated", ui.card("The loop and its limits", *parts), at="loop")


def model() -> Any:
    sizes = (("n", "States n"), ("m", "Inputs m"), ("p", "Sensors p"))
    return ui.card(
        "Matrices",
        ui.box("fields", *(ui.field(f"plant.{size}", label) for size, label in sizes)),
        matrices.layout("A", "how the state moves"),
        matrices.layout("B", "how the inputs drive it"),
        matrices.layout("C", "what each sensor reads"),
        matrices.layout("D", "feedthrough, taken off each reading"),
        note="Edit a cell, or paste a block from MATLAB, NumPy or Excel at one.",
    )


def controller() -> Any:
    x, z = (["Initial state x", html.Sub("ini")], ["Observer's start ẑ", html.Sub("ini")])
    start = ui.field("plant.z_ini", z, "One number for each of its l states.", "all zeros")
    boxes = (
        ui.field("plant.Q", "LQR state weight Q", _EACH),
        ui.field("plant.R", "LQR input weight R", _EACH),
        ui.field("plant.x_ini", x, "One number a state.", "all ones"),
        ui.when("deadbeat", start, at="start"),
    )
    gain = matrices.layout("K", "your own gain, u = +Kx; LQR is used without one")
    return ui.folded("Controller and initial state", ui.box("fields wide", *boxes), gain)


def names() -> Any:
    fields = ("state_names", "state_units", "sensor_names", "sensor_units", "input_names", "source")
    boxes = [ui.field(f"plant.{name}", name.replace("_", " ").capitalize()) for name in fields]
    return ui.folded("Names and units", ui.hint("Part the entries with commas."), *boxes)
