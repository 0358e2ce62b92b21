"""`/api/actions/<name>`: the app's edits for programs. Each entry reads its arguments, and calls
the function that the page's own control calls."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel, StrictBool, StrictStr, TypeAdapter, ValidationError

from encobs.common.errors import InputError, naming
from encobs.readers import Choice
from encobs.scenario import files, gallery
from encobs.scenario.fields import real, whole
from encobs.scenario.model import Scenario
from encobs.web.pages.new.edits import import_model
from encobs.web.pages.sweep import edits as sweeps
from encobs.web.parts import attacks, logs, parameters
from encobs.web.shared import session
from encobs.web.shared.editing.fields import apply_fields
from encobs.web.shared.editing.opening import opened
from encobs.web.shared.editing.reply import Reply

_REQUIRED: Any = object()
_VARIABLES = {"A": "A", "B": "B", "sensors": "C"}
Number = str | int | float


class Malformed(Exception):
    """The request is not one that any page would send."""


class _Options(BaseModel):
    vary: dict[StrictStr, list[float]]
    seeds: int = 1
    encrypted: StrictBool = False


class _Plan(BaseModel):
    scenario: StrictStr
    options: _Options


def take(message: dict[str, Any], name: str, kind: Any, default: Any = _REQUIRED) -> Any:
    if message.get(name) is None and default is not _REQUIRED:
        return default
    try:
        return TypeAdapter(kind).validate_python(message.get(name))
    except ValidationError:
        raise Malformed(f"“{name}” is missing, or of the wrong type") from None


@dataclass(frozen=True)
class Request:
    text: str | None
    args: dict[str, Any]
    files: list[tuple[str, bytes]] = field(default_factory=list)

    @property
    def scenario(self) -> Scenario:
        return session.unpack(self.text)

    def get(self, name: str, kind: Any = str, default: Any = _REQUIRED) -> Any:
        return take(self.args, name, kind, default)

    def number(self, name: str) -> float | None:
        with naming(name):
            return real(self.args[name]) if self.args.get(name) else None

    def file(self) -> tuple[str, bytes]:
        if len(self.files) != 1:
            raise InputError("choose one file")
        return self.files[0]


def _edit(r: Request) -> Reply:
    result = apply_fields(r.scenario, r.get("fields", dict[str, str | list[list[Number]]]))
    return Reply(result.scenario, result.notice, result.errors)


def _attach_log(r: Request) -> Reply:
    scenario = session.parse(r.text)
    signals = [r.get(f"signal-{i}", str, "") for i in range(scenario.plant.m + scenario.plant.p)]
    draft = {name: r.get(name) for name in ("name", "reference")}
    time, point = r.get("time", str, None), r.get("operating_point", str, "")
    return logs.attach_log(scenario, draft, time, signals, point)


def _add_sensors(r: Request) -> Reply:
    states = tuple(whole(s, 0, r.scenario.plant.n - 1) for s in r.get("states", list[int]))
    return parameters.add_sensors(r.scenario, states, r.get("k", int))


def _plan_sweep(r: Request) -> Reply:
    axes = [(r.get(axis, str, ""), r.get(f"{axis}-values", str, "")) for axis in "xy"]
    encrypted = r.get("engine", str, "") == "encrypted"
    return sweeps.plan_sweep(r.scenario, axes, r.get("seeds", Number), encrypted, r.args)


def _pick_scales(r: Request) -> Reply:
    s1, s2 = (real(r.get(name, Number)) for name in ("s1", "s2"))
    if min(s1, s2) <= 0:
        raise InputError("a scale must be positive")
    return parameters.pick_scales(r.scenario, s1, s2)


ACTIONS: dict[str, Callable[[Request], Reply]] = {
    "edit": _edit,
    "change": lambda r: Reply(r.scenario.edit(r.get("changes", dict[str, Any]))),
    "open_example": lambda r: opened(gallery.example(r.get("name"))),
    "open_file": lambda r: opened(files.parse_scenario(r.file()[1])),
    "open_link": lambda r: opened(files.from_link(r.get("token"))),
    "share": lambda r: Reply(link=files.to_link(r.scenario)),
    "import_model": lambda r: import_model(
        r.files,
        r.number("Ts"),
        r.get("time", str, "") or None,
        Choice(
            r.get("choose", str, ""),
            *(r.get(key, str, "").strip() or role for key, role in _VARIABLES.items()),
        ),
    ),
    "read_log": lambda r: logs.read_log(session.parse(r.text), *r.file()),
    "attach_log": _attach_log,
    "remove_log": lambda r: logs.remove_log(session.parse(r.text)),
    "fit_epsilon": lambda r: logs.learn_thresholds(r.scenario, r.get("start"), r.get("stop")),
    "add_sensors": _add_sensors,
    "mend": lambda r: parameters.mend(r.scenario, r.get("check")),
    "tune_parameters": lambda r: parameters.tune_parameters(
        r.scenario,
        whole(r.get("level", Number, 128), 128, 256),
        new_epsilon=r.args.get("epsilon") == "propose",
        disclosure=r.get("disclosure", str, None),
    ),
    "pick_scales": _pick_scales,
    "add_attack": lambda r: attacks.add_attack(
        r.scenario,
        r.get("attack", str, "bias"),
        r.get("sensor", Number, None),
        r.get("start", Number, None),
        r.number("amplitude"),
    ),
    "duplicate_attack": lambda r: attacks.duplicate_attack(r.scenario, r.get("index", int)),
    "delete_attack": lambda r: attacks.delete_attack(r.scenario, r.get("index", int)),
    "upload_signal": lambda r: attacks.upload_signal(r.scenario, r.get("index", int), *r.file()),
    "plan_sweep": _plan_sweep,
    "open_point": lambda r: sweeps.open_point(
        r.get("plan", _Plan).model_dump(), r.get("index", int)
    ),
}


def answer(name: str, request: Request) -> dict[str, Any]:
    reply = ACTIONS[name](request)
    text = reply.scenario and session.pack(reply.scenario)
    selection = {} if reply.selected is None else {"selected-attack": reply.selected}
    return {
        "scenario": text,
        "changed": text != (request.text or session.pack(session.parse(None))),
        "notice": reply.notice,
        "errors": reply.errors,
        "stores": reply.stores | selection,
        "link": reply.link,
    }
