"""Between a scenario's fields and the text in their boxes."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from encobs.common import effort, limits
from encobs.common.errors import InputError, excerpt, naming
from encobs.common.notation import listed
from encobs.observers import design_of
from encobs.onboarding.starters import starter_attack
from encobs.readers import parse_matrix, parse_number
from encobs.scenario.attack import KINDS
from encobs.scenario.fields import real, require_option, sequence, whole
from encobs.scenario.model import Scenario, assign
from encobs.scenario.reshape import fit_to_matrices, resized

Typed = str | list[list[str]]  # a box's text, or a grid's cells

MATRICES = ("A", "B", "C", "D", "K")
_LISTS = ("x_ini", "z_ini", "values")
_ONE_OR_EACH = ("sensor_noise", "sensor_range", "disturbance", "Q", "R", "excitation.amplitude")
_NAMES = {
    "epsilon": "ε",
    "beta": "β",
    "Delta": "Δ",
    "Ts": "The sampling time",
    "clean": "The clean stretch",
}
_NO_LIMIT = ("none", "null", "inf", "∞", "-", "–")
_TRIAL_SECONDS = 0.6
_SIZES = {"n": (1, limits.STATES), "m": (0, limits.INPUTS), "p": (1, limits.SENSORS)}


@dataclass
class Edit:
    scenario: Scenario
    errors: dict[str, str] = field(default_factory=dict)
    notice: str = ""


def to_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return re.sub(r"e([+-])0", r"e\1", repr(value)).removesuffix(".0")
    if not isinstance(value, tuple | list):
        return str(value)
    if value and isinstance(value[0], tuple | list):
        return "[" + "; ".join(" ".join(map(to_text, row)) for row in value) + "]"
    texts = ["none" if item is None else to_text(item) for item in value]
    return ("; " if any("," in text for text in texts) else ", ").join(texts)


def apply_fields(scenario: Scenario, fields: Mapping[str, Typed]) -> Edit:
    """Apply what can be applied. Entries that are only right together, such as a larger A with
    its B and C, are tried together first."""
    if len(fields) > 50:
        raise InputError("too many entries at once")
    matrices = [path for path in fields if path.removeprefix("plant.") in MATRICES]
    groups = [list(fields), matrices, matrices[-3:], *([path] for path in fields)]
    edit, left = Edit(scenario), dict(fields)
    for group in dict.fromkeys(map(tuple, groups)):
        if not group or not left.keys() >= set(group):
            continue
        try:
            edit.scenario, notice = _applied(edit.scenario, {path: left[path] for path in group})
        except InputError as error:
            if len(group) > 1 or len(matrices) < 2 or not _is_misfit(error):
                edit.errors |= {path: message_for(error, path) for path in group}
        else:
            edit.notice = edit.notice or notice
            left = {path: typed for path, typed in left.items() if path not in group}
    edit.errors = {path: edit.errors[path] for path in left}
    return edit


def _is_misfit(error: InputError) -> bool:
    return error.field.removeprefix("plant.") in MATRICES and "×" in error.reason


def message_for(error: InputError, path: str) -> str:
    """It names the field at fault only where that is not plain from the box."""
    name, reason = error.field.rpartition(".")[2], error.reason.rstrip(".")
    name = _NAMES.get(name, name.replace("_", " "))
    if path and _is_misfit(error):
        return f"{name} {reason}. Your entry waits until the matrices fit each other."
    if path and error.field == path and reason.startswith("is missing"):
        return "Enter a value."
    if error.field not in ("", path) and re.match("(is|has|must|needs|cannot) ", reason):
        return f"{name} {reason}."
    return f"{reason[0].upper() if reason[0].isascii() else reason[0]}{reason[1:]}."


def _applied(scenario: Scenario, fields: Mapping[str, Typed]) -> tuple[Scenario, str]:
    data = scenario.to_dict()
    for path, typed in fields.items():
        with naming(path):
            _write(data, scenario, path, typed)
    if not any((data["plant"].get("actual") or {}).values()):
        data["plant"].pop("actual", None)
    given = {path.rpartition(".")[2] for path in fields if ".constants." not in path}
    dropped = fit_to_matrices(data, scenario.plant, given)
    edited = Scenario.from_dict(data)
    # A state that was just added is all zeros, so it cannot be asked to work yet.
    tested = [path for path in fields if path.removeprefix("plant.") not in _SIZES]
    if any(path.startswith("plant.") or path == "steps" for path in tested):
        _require_it_still_runs(scenario, edited)
    notices = [f"The plant's size changed, which reset {listed(dropped)}."] if dropped else []
    before, after = ({place[0] for place in s.plant.formulas or ()} for s in (scenario, edited))
    if freed := sorted(before - after):
        notices.append(f"The constants no longer set {listed(freed)}.")
    return edited, " ".join(notices)


def _require_it_still_runs(before: Scenario, edited: Scenario) -> None:
    """A diverging loop must not come into force. Typing cannot wait for a slow design, so the pages
    judge that one."""
    with suppress(effort.TooSlow), effort.heard_by(effort.within(_TRIAL_SECONDS)):
        try:
            design_of(edited).public  # noqa: B018
        except InputError:
            if _runs(before):
                raise


def _runs(scenario: Scenario) -> bool:
    """One that does not, as after an import, must stay open to repair step by step."""
    try:
        return bool(design_of(scenario).public)
    except InputError:
        return False


def _write(data: dict[str, Any], scenario: Scenario, path: str, typed: Typed) -> None:
    plant, name = data["plant"], path.removeprefix("plant.")
    if name in MATRICES:
        assign(data, path, _matrix(typed) or None)
    elif not isinstance(typed, str):
        raise InputError("expected text")
    elif name in _SIZES:
        _resize(plant, scenario, name, whole(typed, *_SIZES[name]))
    elif name.startswith(("constants.", "three_inertia.")):
        assign(data, path, real(typed))
    elif name == "noise_shape" and typed != "gaussian":
        plant |= {"noise_shape": typed, "noise_correlation": None}
    elif name == "excitation.kind" and typed == "none":
        plant["excitation"] = None
    elif match := re.fullmatch(r"attacks\[(\d{1,3})\]\.kind", path):
        index = int(match[1])
        if index >= len(scenario.attacks):
            raise InputError("that attack is already gone")
        assign(data, path, require_option(typed, KINDS))
        data["attacks"][index] = starter_attack(design_of(scenario), typed, data["attacks"][index])
    else:
        assign(data, path, _value(scenario, name, typed.strip()))


def _value(scenario: Scenario, name: str, text: str) -> object:
    last = name.rpartition(".")[2]
    if not text:
        # A run needs every parameter but β, so their empty text goes on, to be refused.
        return text if name.startswith("parameters.") and last != "beta" else None
    if last.endswith("_limits"):
        return _limits(text)
    if name == "mismatch" and text.endswith("%"):
        return real(text[:-1]) / 100
    if name.startswith("actual."):
        return _constants(text) if last == "constants" else parse_matrix(text).tolist()
    if last in _LISTS:
        return parse_matrix(text).ravel().tolist()
    if name in _ONE_OR_EACH:
        return parse_matrix(text).squeeze().tolist()
    if last in ("trusted", "sensors"):
        return sensor_numbers(text)
    if last.endswith(("_names", "_units")):
        return [
            part.strip()
            for part in re.split(r"[;\t\n]" if re.search("[;\t\n]", text) else ",", text)
        ]
    if last in ("start", "stop", "source", "steps") and name != "source":  # the plant's is text
        return step_number(text, scenario.plant.Ts)
    return text


def _limits(text: str) -> object:
    """`3`, or `3, none, 0.5`."""
    parts = re.split(r"[\s,;]+", text.strip("[] ,;"))[: limits.STATES + 1]
    sizes = [None if part.lower() in _NO_LIMIT else real(part.lstrip("±")) for part in parts]
    return sizes[0] if len(sizes) == 1 else sizes


def _constants(text: str) -> dict[str, str]:
    """`J1 = 0.012, k1 = 1.2`."""
    pairs = [part.partition("=") for part in re.split("[,;]", text) if part.strip()]
    if not all(sign for _, sign, _ in pairs):
        raise InputError("write a name, =, and a number, such as J1 = 0.012")
    return {name.strip(): value.strip() for name, _, value in pairs}


def step_number(text: str, Ts: float) -> int:
    """`25`, or `2.5 s`."""
    text = text.strip()
    return whole(round(real(text[:-1]) / Ts) if text.endswith("s") else text, 0, limits.STEPS)


def sensor_numbers(text: str) -> list[int]:
    """`1, 3` or `1-3`."""
    numbers: list[int] = []
    for part in re.split(r"[\s,;]+", text.strip("[] ,;"))[: limits.SENSORS + 1]:
        if not (match := re.fullmatch(r"([0-9]{1,3})(?:[-–:]([0-9]{1,3}))?", part)):
            raise InputError(f"{excerpt(part)} is not a sensor; write numbers, such as 1, 3 or 1-3")
        low, high = sorted((int(match[1]), int(match[2] or match[1])))
        numbers += range(low, high + 1)
    return sorted(set(numbers))[: limits.SENSORS]


def _matrix(typed: Typed) -> list[Any]:
    if isinstance(typed, str):
        return parse_matrix(typed).tolist()

    def row(cells: list[str]) -> list[float]:
        return list(sequence(cells, limits.SENSORS, lambda c: parse_number(str(c)), "column"))

    return list(sequence(typed, limits.SENSORS, row, "row"))


def _resize(plant: dict[str, Any], scenario: Scenario, name: str, count: int) -> None:
    sizes = {size: getattr(scenario.plant, size) for size in _SIZES} | {name: count}
    for matrix, (rows, columns) in {"A": ("n", "n"), "B": ("n", "m"), "C": ("p", "n")}.items():
        plant[matrix] = resized(plant.get(matrix) or [], sizes[rows], sizes[columns])
    plant["B"] *= bool(sizes["m"])
