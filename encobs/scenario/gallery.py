"""The examples that ship with encobs, each a scenario file that cites its source."""

from functools import cache
from importlib.resources import files

from encobs.errors import InputError, excerpt
from encobs.scenario.fields import suggest
from encobs.scenario.files import parse_scenario
from encobs.scenario.model import Scenario

DEFAULT = "three_inertia"
# With the noise that such sensors have, under the Kalman observer.
REALISTIC = {
    "mirror": "A measured log and no model: a satellite's mirror, with a drift of 1% added.",
    "pendulum": "An inverted pendulum whose angle encoder drifts by half a degree.",
    "noisy_tank": "Level sensors with 1 mm of noise, and one of them freezes.",
    "noisy_drive": "The paper's drive with 12-bit encoders, one of them off by four counts.",
    "noisy_grid": "The worst stealthy attack on one of 39 noisy meters, and then a plain one.",
}
# With little noise or none, under the paper's observer.
IDEAL = {
    "three_inertia": "The paper's experiment, with L raised so that both theorems hold.",
    "published": "The paper's experiment, with every number as printed.",
    "ground_vehicle": "A drifting encoder on a small robot with a trusted GPS.",
    "quadruple_tank": "A level sensor frozen while the pumps keep working.",
    "batch_reactor": "An unstable reactor whose sensor is replayed from earlier.",
    "vehicle_platoon": "Two gap sensors of four cars, falsified at once.",
    "aircraft": "A covered attack on the wire, which only the key holder catches.",
    "afti_f16": "The worst attack that the detector misses, on a fighter's speed sensor.",
    "ieee14": "A false power flow among the 39 sensors of a five-generator grid.",
}
EXAMPLES = IDEAL | REALISTIC


@cache
def example(name: str = DEFAULT) -> Scenario:
    """A scenario from the gallery, by name."""
    if name not in EXAMPLES:
        raise InputError(f"there is no example {excerpt(name)}; {suggest(name, EXAMPLES)}")
    path = files("encobs.scenario") / "examples" / f"{name}.json"
    return parse_scenario(path.read_bytes())
