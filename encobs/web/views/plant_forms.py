"""The boxes of the plant page."""

from typing import Any

from dash import html

from encobs.scenario import gallery
from encobs.scenario.model import Scenario
from encobs.scenario.plant import Plant, ThreeInertia
from encobs.web import components as ui
from encobs.web.forms import to_text

_TIMES = {"continuous": "Continuous", "discrete": "Discrete"}
_CONSTANTS = {"J": "inertia (kg m²)", "b": "friction (N m s/rad)", "k": "stiffness (N m/rad)"}


def import_card() -> Any:
    form = ui.Form("import_model")
    examples = ui.Form("open_example")
    names = {name: gallery.example(name).name for name in gallery.EXAMPLES}
    return ui.card(
        "Bring your plant",
        form.around(
            form.drop_zone(
                "Choose or drop a model file",
                ".mat, .npz, JSON, CSV or .xlsx; or three files named A, B and C",
                multiple=True,
            ),
            ui.box(
                "fields",
                form.field("Ts", "Sampling time (s)", placeholder="from the file"),
                form.choice("time", "Matrices are", {"": "As the file says"} | _TIMES),
                form.field("sensors", "Variable to take as C", "C"),
            ),
            ui.box(
                "row retry",
                form.submit("Import"),
                ui.command("Measure every state (C = I)", "submit", "offer-sensors", sensors="I"),
            ),
        ),
        examples.around(
            ui.box(
                "row end",
                examples.choice("name", "Or start from an example", names),
                examples.submit("Open example", ""),
            )
        ),
    )


def _matrix(name: str, meaning: str, rows: Any, row_names: list[str], names: list[str]) -> Any:
    cells = [[to_text(value) for value in row] for row in rows or ()]
    grid = ui.widget("grid", name=name, meaning=meaning, cells=cells, rows=row_names, columns=names)
    error = html.P(className="field-error", id=f"field-plant-{name}-error", role="alert")
    return ui.box("field", grid, error, **ui.attributes(data_path=f"plant.{name}"))


def _matrices(plant: Plant) -> Any:
    sizes = (("n", "States n"), ("m", "Inputs m"), ("p", "Sensors p"))
    return ui.card(
        "Matrices",
        ui.box(
            "fields",
            *(
                ui.field(f"plant.{s}", text, getattr(plant, s), data_redraw=True)
                for s, text in sizes
            ),
        ),
        _matrix("A", "how the state moves", plant.A, plant.states, plant.states),
        _matrix(
            "B", "how the inputs drive it", plant.B if plant.m else (), plant.states, plant.inputs
        ),
        _matrix("C", "what each sensor reads", plant.C, plant.sensors, plant.states),
        _matrix("D", "feedthrough, taken off each reading", plant.D, plant.sensors, plant.inputs),
        note="Edit a cell, or paste a whole matrix from MATLAB, NumPy or Excel into any cell.",
    )


def _sensors(scenario: Scenario) -> Any:
    plant = scenario.plant
    return ui.card(
        "Sampling and sensors",
        ui.box(
            "fields",
            ui.choice(
                "plant.time",
                "Matrices are",
                _TIMES,
                plant.time,
                "Continuous ones are sampled by zero-order hold.",
            ),
            ui.field("plant.Ts", "Sampling time (s)", plant.Ts, "The time between two steps."),
            ui.field("steps", "Steps", scenario.steps, "The run's length; 20 s works too."),
            ui.field(
                "plant.k",
                "Sensors that may lie, k",
                plant.k,
                "How many attacked sensors to withstand.",
            ),
            ui.field(
                "plant.trusted",
                "Trusted sensors",
                plant.trusted,
                "Never attacked; k counts the others.",
                "none",
            ),
        ),
    )


def _constants(constants: ThreeInertia) -> Any:
    boxes = [
        ui.field(f"plant.three_inertia.{name}", name, value, _CONSTANTS[name[0]], data_redraw=True)
        for name, value in constants
    ]
    return ui.folded(
        "Physical constants", ui.hint("These rewrite A and B."), ui.box("fields", *boxes)
    )


def _controller(plant: Plant) -> Any:
    weights = "One number, a diagonal, or a matrix."
    return ui.folded(
        "Controller and initial state",
        ui.box(
            "fields wide",
            ui.field("plant.Q", "LQR state weight Q", plant.Q, weights),
            ui.field("plant.R", "LQR input weight R", plant.R, weights),
            ui.field(
                "plant.x_ini",
                ["Initial state x", html.Sub("ini")],
                plant.x_ini,
                "One number a state.",
                "all ones",
            ),
            ui.field(
                "plant.z_ini",
                ["Observer's start ẑ", html.Sub("ini")],
                plant.z_ini,
                "One number for each of its l states.",
                "all zeros",
            ),
        ),
        _matrix(
            "K",
            "your own gain, u = +Kx; LQR is used without one",
            plant.K,
            plant.inputs,
            plant.states,
        ),
    )


def _noise(scenario: Scenario) -> Any:
    plant, added = scenario.plant, scenario.plant.excitation
    kinds = {"none": "None", "step": "Step", "sine": "Sine", "binary": "Random binary"}
    shapes = {"uniform": "Within the bound", "extreme": "Always at the bound"}
    boxes = [
        ui.field(
            "plant.sensor_noise",
            "Sensor noise bound",
            plant.sensor_noise,
            "One number, or one a sensor.",
        ),
        ui.field(
            "plant.disturbance",
            "Disturbance bound",
            plant.disturbance,
            "Added to the state each step.",
        ),
        ui.choice("plant.noise_shape", "Noise is drawn", shapes, plant.noise_shape),
        ui.field("seed", "Seed", scenario.seed, "For noise and attacks, never for keys."),
        ui.choice(
            "plant.excitation.kind",
            "Excitation added to u",
            kinds,
            added.kind if added else "none",
            "Keeps the plant from settling at zero.",
        ),
    ]
    if added:
        boxes += [
            ui.field(
                "plant.excitation.amplitude",
                "Its amplitude",
                added.amplitude,
                "One number, or one an input.",
            ),
            ui.field("plant.excitation.start", "Its first step", added.start),
        ]
    if added and added.kind != "step":
        label = "Its period (steps)" if added.kind == "sine" else "Steps a level is held"
        boxes.append(ui.field("plant.excitation.period", label, added.period))
    return ui.card("Noise and excitation", ui.box("fields", *boxes))


def _names(plant: Plant) -> Any:
    names = ("state_names", "state_units", "sensor_names", "sensor_units", "input_names", "source")
    boxes = [
        ui.field(f"plant.{name}", name.replace("_", " ").capitalize(), getattr(plant, name))
        for name in names
    ]
    return ui.folded("Names and units", ui.hint("Part the entries with commas."), *boxes)


def plant_forms(scenario: Scenario) -> Any:
    plant = scenario.plant
    return ui.box(
        "stack",
        _sensors(scenario),
        _matrices(plant),
        _constants(plant.three_inertia) if plant.three_inertia else None,
        _noise(scenario),
        _controller(plant),
        _names(plant),
    )
