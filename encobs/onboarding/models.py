"""From a user's model to a scenario that is ready to run."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from encobs.checks.report import blindness
from encobs.common import limits
from encobs.common.errors import InputError
from encobs.design.experiment import experiment_of, structure_of
from encobs.design.rounding import round_down
from encobs.onboarding.timing import at_rate
from encobs.plant.model import spectral_radius
from encobs.readers import Model, Time, names_in
from encobs.scenario import gallery
from encobs.scenario.model import Scenario
from encobs.scenario.plant import Plant
from encobs.tuning.cheapest import tune

_STEPS = 100
_STATES_TRIED = 3


def scenario_from_model(
    model: Model,
    Ts: float | None = None,
    time: str | None = None,
    k: int | None = None,
    measure_all: bool = False,
    observer: str = "deadbeat",
) -> tuple[Scenario, list[str]]:
    """A tuned scenario, and what its owner should be told. By default k is 1 if it can be."""
    notes = list(model.notes)
    if measure_all:
        notes.append("Every state is measured: C = I stands in for any C and D of the model.")
        model = replace(model, C=np.eye(len(model.A)), D=None, sensor_names=model.state_names)
        model = _without_output_formulas(model)
    if model.C is None:
        raise InputError("the model has no C; add one, or measure every state (C = I)", "sensors")
    for name, given, stated in (("time", time, model.time), ("Ts", Ts, model.Ts)):
        if given is None and stated is None:
            asked = "the sampling time" if name == "Ts" else "whether it is continuous or discrete"
            raise InputError(f"the model does not say {asked}; give it", name)
    if time and model.time and time != model.time:
        notes.append(f"The model says time = {model.time}; {time} was used, as you asked.")
    model = at_rate(replace(model, time=cast(Time, time or model.time)), Ts, notes)
    plant: dict[str, Any] = {
        "time": model.time,
        "Ts": model.Ts,
        "k": k or 0,
        "A": model.A,
        "B": model.B,
        "C": model.C,
        "x_ini": None if model.x_ini is None else model.x_ini.ravel(),
        "state_names": model.state_names,
        "input_names": model.input_names,
        "sensor_names": model.sensor_names,
        "constants": model.constants,
        "formulas": model.formulas,
    }
    if model.D is not None and model.D.any():
        plant["D"] = model.D
        notes.append("D is not zero: the plant side takes Du off each reading before encrypting.")
    scenario = Scenario.from_dict(
        {"name": model.name, "plant": plant, "observer": {"kind": observer}, "steps": _STEPS}
    )
    found = structure_of(scenario.plant).redundancy
    if k is None:
        scenario = scenario.edit({"plant.k": int(found.k_max >= 1)})
    notes += if_unguarded(scenario)
    if model.K is not None:
        scenario = _with_gain(scenario, model.K, notes)
    try:
        return tune(scenario), notes
    except InputError as error:
        notes.append(f"It could not be tuned, and has the example's parameters: {error.reason}")
        return scenario.model_copy(update={"parameters": gallery.example().parameters}), notes


def if_unguarded(scenario: Scenario) -> list[str]:
    found = structure_of(scenario.plant).redundancy
    if found.k_max != 0:
        return []
    note = f"No lying sensor can be withstood yet. {blindness(scenario.plant, found)}"
    note += f" {_missing_sensor(scenario.plant, found.hidden_states)}"
    if scenario.observer.kind == "deadbeat":
        note += (
            " Until then the paper's observer can sound no alarm. The Kalman observer can, for "
            "readings that leave the model: choose it, or import with --observer kalman."
        )
    return [note]


def _missing_sensor(plant: Plant, hidden: Sequence[int]) -> str:
    """Those states come first that the blind motion moves most."""
    for state in hidden[:_STATES_TRIED] if plant.p < limits.SENSORS else ():
        C = (*plant.C, tuple(np.eye(plant.n)[state].tolist()))
        if structure_of(plant.model_copy(update={"C": C})).redundancy.k_max > 0:
            return f"One more sensor, on {plant.states[state]}, would be enough."
    return f"A sensor on {plant.states[hidden[0]]} would see that motion, but more may be needed."


def _without_output_formulas(model: Model) -> Model:
    formulas = {place: text for place, text in (model.formulas or {}).items() if place[0] in "AB"}
    used = names_in(formulas)
    constants = {name: value for name, value in (model.constants or {}).items() if name in used}
    return replace(model, constants=constants or None, formulas=formulas or None)


def propose_sampling_time(A: np.ndarray) -> float:
    """For a continuous plant: a fifth of its fastest time constant, but not so short that a run
    shows nothing of its slowest."""
    rates = np.abs(np.linalg.eigvals(A))
    rates = rates[rates > 1e-9 * max(np.abs(A).max(), 1e-300)]
    return float(round_down(max(0.2 / rates.max(), 0.01 / rates.min()))) if rates.size else 0.1


def _with_gain(scenario: Scenario, K: np.ndarray, notes: list[str]) -> Scenario:
    """MATLAB and python-control write u = −Kx, and the paper u = Kx."""
    system = experiment_of(scenario).system
    plus, minus = (spectral_radius(system.A + sign * system.B @ K) for sign in (1, -1))
    if min(plus, minus) >= 1:
        notes.append("Neither sign of the model's K stabilises the sampled plant, so LQR is used.")
        return scenario
    notes.append(
        f"The model's K is used as u = {'' if plus <= minus else '−'}Kx, the stabler sign."
    )
    return scenario.edit({"plant.K": K if plus <= minus else -K})
