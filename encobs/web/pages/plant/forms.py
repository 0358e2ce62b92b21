"""The boxes of the plant page."""

from typing import Any

from dash import html

from encobs.web.kit import ui
from encobs.web.pages.plant import matrices

_TIMES = {"continuous": "Continuous", "discrete": "Discrete"}
_SHAPES = {"gaussian": "Gaussian", "uniform": "Within a bound", "extreme": "Always at the bound"}
_EXCITATIONS = {"none": "None", "step": "Step", "sine": "Sine", "binary": "Random binary"}
_FEEDBACKS = {"state": "The true state", "estimate": "The estimate", "safe": "The safe estimate"}
_EACH = "One number, a diagonal, or a matrix."


def sampling() -> Any:
    return ui.card(
        "Sampling and sensors",
        ui.box(
            "fields",
            ui.choice(
                "plant.time",
                "Matrices are",
                _TIMES,
                "Continuous ones are sampled by zero-order hold.",
            ),
            ui.field("plant.Ts", "Sampling time (s)", "The time between two steps."),
            ui.field("steps", "Steps", "The run's length; 20 s works too."),
            ui.field("plant.k", "Liars to withstand, k", "How many sensors may be attacked."),
            ui.field(
                "plant.trusted", "Trusted sensors", "Never attacked; k counts the others.", "none"
            ),
        ),
    )


def noise() -> Any:
    excitation = ui.when(
        "excitation",
        ui.field("plant.excitation.amplitude", "Its amplitude", "One number, or one an input."),
        ui.field("plant.excitation.start", "Its first step"),
    )
    period = ui.field(
        "plant.excitation.period", "Its period (steps)", "Or how long a level is held."
    )
    return ui.card(
        "Noise and excitation",
        ui.box(
            "fields",
            ui.field("plant.sensor_noise", "Sensor noise", ui.note("plant.sensor_noise")),
            ui.field("plant.disturbance", "Disturbance", ui.note("plant.disturbance")),
            ui.choice("plant.noise_shape", "Noise is", _SHAPES),
            ui.field(
                "plant.sensor_range", "Sensor range", ui.note("plant.sensor_range"), "automatic"
            ),
            ui.field("seed", "Seed", "For noise and attacks, never for keys."),
            ui.when(
                "simulated",
                ui.choice(
                    "plant.excitation.kind",
                    "Excitation added to u",
                    _EXCITATIONS,
                    "Keeps the plant from settling at zero.",
                ),
                excitation,
                ui.when("period", period),
                at="excitation",
            ),
        ),
    )


def loop() -> Any:
    limits = "One number, or one for each, with “none” to skip."
    true_plant = ui.box(
        "fields wide",
        ui.when(
            "constants",
            ui.field(
                "plant.actual.constants",
                "True constants",
                "Such as J1 = 0.012, k1 = 1.2.",
                "as the model",
            ),
            at="true",
        ),
        *(
            ui.field(
                f"plant.actual.{name}",
                f"True {name}",
                f"A matrix of {name}'s size, as you would paste it.",
                "as the model",
            )
            for name in "ABC"
        ),
    )
    card = ui.card(
        "The loop and its limits",
        ui.box(
            "fields",
            ui.choice(
                "plant.feedback", "The controller acts on", _FEEDBACKS, ui.note("plant.feedback")
            ),
            ui.field("plant.state_limits", "Safe size of each state", limits, "no limits"),
            ui.field("plant.input_limits", "Actuators saturate at", limits, "never"),
            ui.field("plant.mismatch", "The model is off by", ui.note("plant.mismatch")),
        ),
        html.Details(
            [html.Summary("Or give the true plant exactly"), true_plant], className="more"
        ),
    )
    return ui.when("simulated", card, at="loop")


def model() -> Any:
    sizes = (("n", "States n"), ("m", "Inputs m"), ("p", "Sensors p"))
    return ui.card(
        "Matrices",
        ui.box("fields", *(ui.field(f"plant.{size}", label) for size, label in sizes)),
        matrices.layout("A", "how the state moves"),
        matrices.layout("B", "how the inputs drive it"),
        matrices.layout("C", "what each sensor reads"),
        matrices.layout("D", "feedthrough, taken off each reading"),
        note="Edit a cell, or paste a whole matrix from MATLAB, NumPy or Excel into any cell.",
    )


def controller() -> Any:
    start = ["Observer's start ẑ", html.Sub("ini")]
    return ui.folded(
        "Controller and initial state",
        ui.box(
            "fields wide",
            ui.field("plant.Q", "LQR state weight Q", _EACH),
            ui.field("plant.R", "LQR input weight R", _EACH),
            ui.field(
                "plant.x_ini",
                ["Initial state x", html.Sub("ini")],
                "One number a state.",
                "all ones",
            ),
            ui.when(
                "deadbeat",
                ui.field("plant.z_ini", start, "One number for each of its l states.", "all zeros"),
                at="start",
            ),
        ),
        matrices.layout("K", "your own gain, u = +Kx; LQR is used without one"),
    )


def names() -> Any:
    fields = ("state_names", "state_units", "sensor_names", "sensor_units", "input_names", "source")
    boxes = [ui.field(f"plant.{name}", name.replace("_", " ").capitalize()) for name in fields]
    return ui.folded("Names and units", ui.hint("Part the entries with commas."), *boxes)
