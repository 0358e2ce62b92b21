"""The scenario as the browser keeps it: its JSON text, with a long recording by reference."""

from functools import lru_cache

from encobs.readers import parse_json
from encobs.scenario import gallery
from encobs.scenario.files import compact_json
from encobs.scenario.model import Scenario
from encobs.web.shared.services import services
from encobs.web.shared.storage.uploads import REFERENCE

_INLINE_CHARACTERS = 400_000  # browser storage is safe to about 2 MB


def pack(scenario: Scenario) -> str:
    recording = scenario.recording
    if recording and len(recording.samples) > _INLINE_CHARACTERS:
        recording = recording.model_copy(
            update={"samples": services().uploads.keep(recording.samples.encode())}
        )
        scenario = scenario.model_copy(update={"recording": recording})
    return compact_json(scenario)


@lru_cache(maxsize=32)
def parse(text: str | None) -> Scenario:
    """With any reference left as it is. No text means the opening example."""
    return Scenario.from_dict(parse_json(text)) if text else gallery.example()


def unpack(text: str | None) -> Scenario:
    scenario = parse(text)
    recording = scenario.recording
    if recording and recording.samples.startswith(REFERENCE):
        samples = services().uploads.fetch(recording.samples)
        recording = recording.model_copy(update={"samples": samples.decode()})
        scenario = scenario.model_copy(update={"recording": recording})
    return scenario
