"""A model at the sampling time that was asked for, with its delay as states."""

from dataclasses import replace

import numpy as np

from encobs.common import limits
from encobs.common.errors import InputError
from encobs.common.notation import counted
from encobs.plant.model import zero_order_hold
from encobs.readers import Model


def at_rate(model: Model, Ts: float | None, notes: list[str]) -> Model:
    if Ts is None or Ts == model.Ts:
        return _without_delay(model, notes)
    if not (Ts > 0 and model.Ts):
        return _without_delay(replace(model, Ts=Ts), notes)
    if model.time != "discrete":
        notes.append(f"The model says Ts = {model.Ts}; {Ts} was used, as you asked.")
        return _without_delay(replace(model, Ts=Ts), notes)
    ratio = _whole(Ts / model.Ts)
    if not ratio:
        raise InputError(
            f"the model is discrete at {model.Ts:g} s, and {Ts:g} s is no whole multiple of that; "
            "import its continuous original, or give such a multiple",
            "Ts",
        )
    notes.append(f"The model was sampled again: each step of {Ts:g} s is {ratio:,} of its own.")
    n, B = len(model.A), _inputs(model)
    with np.errstate(all="ignore"):
        held = np.linalg.matrix_power(
            np.block([[model.A, B], [0 * B.T, np.eye(B.shape[1])]]), ratio
        )
    slower = _with_matrices(model, held[:n, :n], held[:n, n:])
    return _without_delay(replace(slower, Ts=Ts, delay=model.delay / ratio), notes)


def _whole(count: float) -> int:
    """0 for any other number."""
    return round(count) if 0 < count < 1e9 and abs(count - round(count)) < 1e-9 * count else 0


def _inputs(model: Model) -> np.ndarray:
    return np.zeros((len(model.A), 0)) if model.B is None else model.B


def _with_matrices(model: Model, A: np.ndarray, B: np.ndarray) -> Model:
    """No formula follows them."""
    given = None if model.B is None else B
    return replace(model, A=A, B=given, time="discrete", constants=None, formulas=None)


def _without_delay(model: Model, notes: list[str]) -> Model:
    """The inputs on their way become states, the oldest first."""
    if not model.delay or model.B is None or model.C is None or not (model.Ts or 0) > 0:
        return model
    assert model.Ts
    (n, m), is_discrete = model.B.shape, model.time == "discrete"
    length = model.delay if is_discrete else model.delay / model.Ts
    if not (steps := _whole(length)) or n + m * steps > limits.STATES:
        most = (limits.STATES - n) // m
        raise InputError(
            f"the model's delay is {length:.6g} steps of {model.Ts:g} s, and must be a whole "
            f"number of them, up to {most}; give another sampling time",
            "Ts",
        )
    sampled = model if is_discrete else zero_order_hold(model.A, model.B, model.C, model.Ts)
    size = n + m * steps
    shifted = np.eye(size, size + m, m)
    shifted[:n] = np.hstack([sampled.A, np.asarray(sampled.B), np.zeros((n, size - n))])
    D = np.zeros((len(model.C), m)) if model.D is None else model.D
    inputs = model.input_names or [f"u{i + 1}" for i in range(m)]
    names = [f"{name}, {age} ago" for age in range(steps, 0, -1) for name in inputs]
    notes.append(f"The delay of {counted(steps, 'step')} became {counted(m * steps, 'state')}.")
    notes += ["K was left out: it does not know of the delay."] * (model.K is not None)
    return replace(
        _with_matrices(model, shifted[:, :size], shifted[:, size:]),
        C=np.pad(np.hstack([model.C, D]), ((0, 0), (0, size - n - m))),
        D=None,
        K=None,
        x_ini=None if model.x_ini is None else np.pad(model.x_ini, (0, size - n)),
        state_names=(*(model.state_names or [f"x{i + 1}" for i in range(n)]), *names),
        delay=0.0,
    )
