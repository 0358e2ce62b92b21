"""The examples that ship with encobs, each a scenario file that cites its source."""

from functools import cache
from importlib.resources import files

from encobs.common.errors import InputError, excerpt
from encobs.scenario.fields import suggest
from encobs.scenario.files import parse_scenario
from encobs.scenario.model import Scenario

DEFAULT = "three_inertia"
DEMO, LOG_DEMO = "noisy_tank", "water"
# With the noise that such sensors have, under the Kalman observer.
REALISTIC = {
    "noisy_tank": (
        "A level sensor is dragged down, so the pumps overfill its tank. With the defence on, "
        "the level stays in its band."
    ),
    "vehicle_platoon": (
        "Two gap sensors overstate the distance by 6 m, so the cars close up and collide. With "
        "the defence on, they keep their gaps."
    ),
    "pendulum": (
        "The angle encoder drifts by 3°, and the cart runs off its rail to keep the rod up. With "
        "the defence on, it stays put."
    ),
    "ground_vehicle": (
        "A wheel encoder drifts, and the robot leaves its bay. With the defence on, the GPS and "
        "the other encoder keep it there."
    ),
    "quadruple_tank": (
        "A level sensor freezes. The model is 2% off, yet raises no false alarm, and the sensor "
        "is still named."
    ),
    "mirror": (
        "A log in place of a plant, simulated from a model of a satellite's mirror. A drift of "
        "1%, too small to see by eye, is caught and named."
    ),
    "noisy_drive": (
        "The paper's drive with 12-bit encoders. One is off by four counts, and is named at the "
        "next step."
    ),
    "noisy_grid": (
        "The worst stealthy attack on one of 39 noisy meters goes unseen, and does little. A "
        "plain one is named."
    ),
}
# With little noise or none, under the paper's observer.
IDEAL = {
    "three_inertia": (
        "The paper's experiment, with L raised so that both theorems hold. Sensor 3 lies twice, "
        "and is named each time."
    ),
    "published": (
        "The paper's experiment, with every number as printed. Sensor 3 lies twice, and is named "
        "each time."
    ),
    "afti_f16": (
        "A stealthy lie about the speed does no harm. One of 10 ft/s sends this unstable jet out "
        "of control, unless the defence is on."
    ),
    "batch_reactor": (
        "An unstable reactor's probe is replayed from earlier. It is named at once, and the "
        "defence steers without it."
    ),
    "aircraft": (
        "The roll gyro lies twice. The second lie is covered on the wire, so only the key holder "
        "catches it."
    ),
    "ieee14": (
        "A false power flow is named among 39 meters. It has to be huge: here the paper's "
        "observer is too coarse to be of use."
    ),
}
# A log that holds its own attack, under tests that were learnt from its first part.
LOGGED = {
    "water": (
        "Eight weeks of 31 signals from a simulated water network. One evening a tank's level is "
        "replayed, so its pump runs on until it overflows."
    ),
}
EXAMPLES = IDEAL | REALISTIC | LOGGED


@cache
def example(name: str = DEFAULT) -> Scenario:
    """A scenario from the gallery, by name."""
    if name not in EXAMPLES:
        raise InputError(f"there is no example {excerpt(name)}; {suggest(name, EXAMPLES)}")
    path = files("encobs.scenario") / "examples" / f"{name}.json"
    return parse_scenario(path.read_bytes())


def caption_of(scenario: Scenario) -> str:
    """An example's, however its loop and its parameters are set. Any other edit ends the story."""
    for name, caption in EXAMPLES.items():
        known = example(name)
        plant = scenario.plant.model_copy(update={"feedback": known.plant.feedback})
        if (plant, scenario.name, scenario.attacks) == (known.plant, known.name, known.attacks):
            return caption
    return ""
