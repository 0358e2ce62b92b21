"""What buttons, boxes and uploads do. Each action maps the browser's scenario to a reply."""

from collections.abc import Callable
from dataclasses import dataclass, field
from time import time
from typing import Any

from encobs import limits
from encobs.analysis import mending, onboarding
from encobs.analysis.checks import run_checks
from encobs.analysis.starters import starter_attack
from encobs.analysis.tuning import tune
from encobs.design.rounding import round_down
from encobs.errors import InputError, naming
from encobs.notation import counted
from encobs.observers import design_of
from encobs.scenario import files, gallery, readers
from encobs.scenario.axes import grid_points, parse_values, scenario_at
from encobs.scenario.fields import real, whole
from encobs.scenario.model import Scenario
from encobs.simulation.sweep import validated_axes
from encobs.web import session
from encobs.web.forms import apply_fields, step_number


@dataclass(frozen=True)
class Request:
    text: str | None
    args: dict[str, Any]
    files: list[tuple[str, bytes]] = field(default_factory=list)

    @property
    def scenario(self) -> Scenario:
        return session.unpack(self.text)

    def number(self, name: str) -> float | None:
        with naming(name):
            return real(self.args[name]) if self.args.get(name) else None

    @property
    def index(self) -> int:
        """Of the attack that is meant. A button can outlive its attack by a moment."""
        if self.args["index"] not in range(len(session.parse(self.text).attacks)):
            raise InputError("that attack is already gone")
        return self.args["index"]

    def file(self) -> tuple[str, bytes]:
        if len(self.files) != 1:
            raise InputError("choose one file")
        return self.files[0]


@dataclass
class Reply:
    scenario: Scenario | None = None
    notice: str = ""
    errors: dict[str, str] = field(default_factory=dict)
    stores: dict[str, Any] = field(default_factory=dict)  # Dash stores to set, by id
    link: str = ""


Action = Callable[[Request], Reply]
ACTIONS: dict[str, Action] = {}


def action(function: Action) -> Action:
    ACTIONS[function.__name__] = function
    return function


@action
def edit(request: Request) -> Reply:
    result = apply_fields(request.scenario, request.args["fields"])
    return Reply(result.scenario, result.notice, result.errors)


@action
def change(request: Request) -> Reply:
    return Reply(request.scenario.edit(request.args["changes"]))


def _opened(scenario: Scenario, *notes: str) -> Reply:
    """A scenario that lacks parameters is tuned on the way in."""
    try:
        design_of(scenario)
    except InputError as error:
        if error.field.startswith("parameters."):
            scenario, notes = tune(scenario), (*notes, "It lacked parameters, so it was tuned.")
    notice = " ".join([f"Opened “{scenario.name or 'Untitled'}”.", *notes])
    return Reply(scenario, notice, stores={"selected-attack": 0, "log-draft": None})


@action
def open_example(request: Request) -> Reply:
    return _opened(gallery.example(request.args["name"]))


@action
def open_file(request: Request) -> Reply:
    return _opened(files.parse_scenario(request.file()[1]))


@action
def open_link(request: Request) -> Reply:
    return _opened(files.from_link(request.args["token"]))


@action
def share(request: Request) -> Reply:
    return Reply(link=files.to_link(request.scenario))


@action
def import_model(request: Request) -> Reply:
    if not request.files:
        raise InputError("choose a model file, or three files for A, B and C")
    sensors = request.args.get("sensors", "").strip() or "C"
    named = sorted(request.files, key=lambda file: file[0].lower())  # a picker has no order
    model = readers.read_model(named, "C" if sensors == "I" else sensors)
    Ts, kind = request.number("Ts"), request.args.get("time") or None
    scenario, notes = onboarding.scenario_from_model(model, Ts, kind, None, sensors == "I")
    if len(named) > 1:
        notes.append(f"The files were read in this order: {', '.join(name for name, _ in named)}.")
    name = scenario.name or named[0][0].rpartition(".")[0][: limits.NAME_CHARACTERS]
    return _opened(scenario.edit({"name": name}), *notes)


@action
def read_log(request: Request) -> Reply:
    name, data = request.file()
    table, plant = readers.read_table(name, data), session.parse(request.text).plant
    try:
        guess = readers.guess_columns(table, plant.inputs, plant.sensors)
    except InputError:
        guess = readers.ColumnMap(readers.time_column(table), (), ())
    draft = {
        "name": name,
        "reference": session.keep(data),
        "rows": table.rows,
        "columns": table.columns,
        "time": guess.time,
        "signals": [*guess.inputs, *guess.outputs],
    }
    return Reply(stores={"log-draft": draft})


@action
def attach_log(request: Request) -> Reply:
    scenario, args = session.parse(request.text), request.args
    m, p = scenario.plant.m, scenario.plant.p
    chosen = tuple(args.get(f"signal-{i}", "") for i in range(m + p))
    if "" in chosen:
        raise InputError("choose a column", f"signal-{chosen.index('')}")
    with naming("operating_point"):
        point = onboarding.parse_operating_point(args.get("operating_point", "").strip() or None)
    table = readers.read_table(args["name"], session.fetch(args["reference"]))
    columns = readers.ColumnMap(args.get("time") or None, chosen[:m], chosen[m:])
    scenario = onboarding.attach_log(scenario, args["name"], table, columns, point)
    design_of(scenario).public  # noqa: B018  (refuses a log that is too short)
    notice = f"The log's {counted(scenario.steps, 'step')} now stand in for the simulated plant."
    if scenario.active_attacks:
        scenario = scenario.edit(
            {f"attacks[{i}].enabled": False for i, _ in scenario.active_attacks}
        )
        notice += " The scenario's attacks were disabled, so that you see the log as it is."
    return Reply(scenario, notice, stores={"log-draft": None})


@action
def remove_log(request: Request) -> Reply:
    return Reply(session.parse(request.text).edit({"recording": None}), "The log was removed.")


@action
def fit_epsilon(request: Request) -> Reply:
    scenario, ends = request.scenario, []
    for name in ("start", "stop"):
        with naming(name):
            ends.append(step_number(request.args[name], scenario.plant.Ts))
    scenario = onboarding.fit_to_clean_stretch(scenario, *ends)
    if epsilon := scenario.parameters.epsilon:
        return Reply(scenario, f"ε is now {epsilon}, and the other parameters are tuned to it.")
    return Reply(scenario, "The noise is measured, and the parameters are tuned to it.")


@action
def add_sensors(request: Request) -> Reply:
    scenario = mending.add_sensors(request.scenario, tuple(request.args["states"]))
    return Reply(scenario.edit({"plant.k": request.args["k"]}))


def _changed_parameters(before: Scenario, after: Scenario) -> str:
    old, new = (scenario.to_dict().get("parameters", {}) for scenario in (before, after))
    return ", ".join(f"{name} = {value}" for name, value in new.items() if old.get(name) != value)


@action
def mend(request: Request) -> Reply:
    mended = mending.mend(request.scenario, request.args["check"])
    changed = _changed_parameters(request.scenario, mended)
    notice = f"Now {changed}." if changed else ""
    for after in run_checks(design_of(mended)).checks:
        if after.id == request.args["check"] and after.status != "pass":
            notice = f"{notice} That is as near as it gets: {after.verdict}".strip()
    return Reply(mended, notice)


@action
def tune_parameters(request: Request) -> Reply:
    scenario = request.scenario
    if request.args.get("epsilon") == "propose":
        scenario = scenario.edit({"parameters.epsilon": None})
    if "disclosure" in request.args:
        scenario = scenario.edit({"parameters.disclosure": request.args["disclosure"]})
    tuned = tune(scenario, whole(request.args.get("level", 128), 128, 256))
    changed = _changed_parameters(request.scenario, tuned)
    notice = f"Tuned: {changed}." if changed else "These parameters are already the cheapest."
    secrecy = run_checks(design_of(tuned))["confidentiality"]
    if tuned.parameters.disclosure == "blurred" and secrecy.status != "pass":
        notice += f" The 1% aim is out of reach. {secrecy.verdict}"
    return Reply(tuned, notice)


@action
def pick_scales(request: Request) -> Reply:
    scales = {name: round_down(real(request.args[name])) for name in ("s1", "s2")}
    return Reply(request.scenario.edit({f"parameters.{k}": v for k, v in scales.items()}))


def _with_attacks(scenario: Scenario, attacks: list[Any], selected: int) -> Reply:
    return Reply(scenario.edit({"attacks": attacks}), stores={"selected-attack": max(selected, 0)})


@action
def add_attack(request: Request) -> Reply:
    """At a given step, as from the replay's cursor, or else early in the run."""
    scenario, args = request.scenario, request.args
    design, attacks = design_of(scenario), scenario.to_dict().get("attacks", [])
    l_max, length = design.warm_up, min(max(scenario.steps // 10, 5), 50)
    start = whole(args.get("start", l_max + scenario.steps // 10), 0, limits.STEPS)
    untrusted = [i for i in range(1, scenario.plant.p + 1) if i not in scenario.plant.trusted]
    sensor = whole(args.get("sensor") or [*untrusted, 1][0], 1, scenario.plant.p)
    window = {"sensors": [sensor], "start": start, "stop": start + length}
    window["amplitude"] = request.number("amplitude")
    if not scenario.recording:  # let its residue be seen to die away
        scenario = scenario.edit({"steps": max(scenario.steps, start + length + l_max + 1)})
    added = starter_attack(design, args.get("attack", "bias"), window)
    return _with_attacks(scenario, [*attacks, added], len(attacks))


@action
def duplicate_attack(request: Request) -> Reply:
    scenario = request.scenario
    attacks = scenario.to_dict().get("attacks", [])
    copy = dict(attacks[request.index])
    length = copy["stop"] - copy["start"]
    start = max(copy["start"], min(copy["stop"] + 1, scenario.steps - length))
    return _with_attacks(
        scenario, [*attacks, copy | {"start": start, "stop": start + length}], len(attacks)
    )


@action
def delete_attack(request: Request) -> Reply:
    attacks = request.scenario.to_dict().get("attacks", [])
    del attacks[request.index]
    return _with_attacks(request.scenario, attacks, request.index - 1)


@action
def upload_signal(request: Request) -> Reply:
    """A value a step, so the window takes the signal's length."""
    scenario, index = request.scenario, request.index
    values = readers.read_signal(*request.file())
    stop = scenario.attacks[index].start + len(values)
    changes = {f"attacks[{index}].values": values, f"attacks[{index}].stop": stop}
    return Reply(scenario.edit(changes), f"Read {counted(len(values), 'value')}, one a step.")


@action
def plan_sweep(request: Request) -> Reply:
    args = request.args
    vary: dict[str, list[float]] = {}
    with naming("seeds"):
        seeds = whole(args["seeds"], 1, limits.SWEEP_RUNS)
    for axis in ("x", "y"):
        if name := args.get(axis):
            with naming(f"{axis}-values"):
                if name in vary:
                    raise InputError("vary two different things")
                values = {name: parse_values(args[f"{axis}-values"])}
                vary |= validated_axes(request.scenario, values, 1)
    validated_axes(request.scenario, vary, seeds)
    options = {"vary": vary, "seeds": seeds, "encrypted": args.get("engine") == "encrypted"}
    plan = {"scenario": session.pack(request.scenario), "options": options, "form": args}
    # The time makes a repeated request, as after a cancel, a new one to the page.
    return Reply(stores={"sweep-plan": plan | {"asked": time()}})


@action
def open_point(request: Request) -> Reply:
    plan = request.args["plan"]
    point = grid_points(plan["options"]["vary"])[request.args["index"]]
    scenario = scenario_at(session.unpack(plan["scenario"]), point)
    return Reply(scenario, "This point of the sweep, with its first seed. Undo goes back.")
