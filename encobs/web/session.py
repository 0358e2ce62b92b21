"""The scenario as the browser keeps it: its JSON text, with a long recording by reference."""

import hashlib
from functools import lru_cache

from encobs.errors import InputError
from encobs.readers import parse_json
from encobs.scenario import gallery
from encobs.scenario.files import compact_json
from encobs.scenario.model import Scenario
from encobs.web.services import services
from encobs.web.store import DAY

_INLINE_CHARACTERS = 400_000  # browser storage is safe to about 2 MB
_REFERENCE = "sha256:"


def keep(data: bytes) -> str:
    """Put an upload in the store, and return its reference."""
    reference = _REFERENCE + hashlib.sha256(data).hexdigest()
    services().store.set(reference, data, 90 * DAY)
    return reference


def fetch(reference: str) -> bytes:
    if not reference.startswith(_REFERENCE) or (data := services().store.get(reference)) is None:
        raise InputError("the server no longer has this log; remove it, and load it again", "log")
    return data


def pack(scenario: Scenario) -> str:
    recording = scenario.recording
    if recording and len(recording.samples) > _INLINE_CHARACTERS:
        recording = recording.model_copy(update={"samples": keep(recording.samples.encode())})
        scenario = scenario.model_copy(update={"recording": recording})
    return compact_json(scenario)


@lru_cache(maxsize=32)
def parse(text: str | None) -> Scenario:
    """With any reference left as it is. No text means the opening example."""
    return Scenario.from_dict(parse_json(text)) if text else gallery.example()


def unpack(text: str | None) -> Scenario:
    scenario = parse(text)
    recording = scenario.recording
    if recording and recording.samples.startswith(_REFERENCE):
        recording = recording.model_copy(update={"samples": fetch(recording.samples).decode()})
        scenario = scenario.model_copy(update={"recording": recording})
    return scenario
