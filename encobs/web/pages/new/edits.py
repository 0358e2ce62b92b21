"""From the files of a user's model to a scenario."""

from collections.abc import Sequence
from dataclasses import replace

from encobs import readers
from encobs.common import limits
from encobs.common.errors import InputError
from encobs.common.notation import sensors_named
from encobs.onboarding import models
from encobs.onboarding.starters import watchable
from encobs.readers import Choice
from encobs.web.kit import Reply, opened
from encobs.web.parts.remedies import sensor_remedies

File = tuple[str, bytes]


def _read(files: Sequence[File], choice: Choice) -> readers.Model:
    if not files:
        raise InputError("choose a model file, or three files for A, B and C")
    named = sorted(files, key=lambda file: file[0].lower())  # a picker has no order
    model = readers.read_model(named, choice.in_file)
    notes = model.notes
    if len(named) > 1:
        notes += (f"The files were read in this order: {', '.join(name for name, _ in named)}.",)
    name = model.name or named[0][0].rpartition(".")[0][: limits.NAME_CHARACTERS]
    return replace(model, name=name, notes=notes)


def import_model(
    files: Sequence[File], Ts: float | None, time: str | None, choice: Choice
) -> Reply:
    """The model as it is, under the paper's observer."""
    model = _read(files, choice)
    scenario, notes = models.scenario_from_model(model, Ts, time, None, choice.measures_all)
    return opened(scenario, *notes)


def start_plant(
    files: Sequence[File], Ts: float | None, time: str, choice: Choice, noise: float
) -> Reply:
    """The model with noise, an excitation and an attack, ready to watch. What the model itself
    says of its time wins over `time`. `noise` is a share of each reading's peak."""
    model = _read(files, choice)
    time, notes = model.time or time, []
    if Ts is None and model.Ts is None:
        Ts = models.propose_sampling_time(model.A) if time == "continuous" else 1.0
        notes.append(f"No sampling time was given, so it is {Ts:g} s.")
    scenario, more = models.scenario_from_model(model, Ts, time, None, choice.measures_all)
    premature = models.if_unguarded(scenario)  # the observer and the trust are yet to be chosen
    more = [note for note in more if note not in premature]
    if trusting := sensor_remedies(scenario).get("trust"):
        scenario = trusting[1]()
        trusted = sensors_named(scenario.plant.trusted)
        notes.append(f"No other sensor can check {trusted}, so that is taken as trusted.")
    try:
        scenario = watchable(scenario, noise)
    except InputError:  # the plant page says why, and offers what mends it
        return opened(scenario, *notes, *more, goto="/plant")
    if scenario.attacks:
        notes.append("It was given an excitation and an attack to try.")
    else:
        notes.append("No attack was added, as no sensor can be spared. Press Attack to try one.")
    return opened(scenario, *notes, *more, *models.if_unguarded(scenario), goto="/replay")
