"""The scenario as the browser keeps it: its JSON text, with a long recording by reference."""

from collections.abc import Callable
from functools import lru_cache

from encobs.readers import parse_json
from encobs.scenario import gallery
from encobs.scenario.files import compact_json
from encobs.scenario.model import Scenario
from encobs.scenario.recording import Recording
from encobs.web.shared.services import services
from encobs.web.shared.storage.uploads import REFERENCE

_INLINE_CHARACTERS = 400_000  # browser storage is safe to about 2 MB


def _with_samples(log: Recording | None, change: Callable[[str], str]) -> Recording | None:
    earlier = log and _with_samples(log.earlier, change)
    return log and log.model_copy(update={"samples": change(log.samples), "earlier": earlier})


def pack(scenario: Scenario) -> str:
    def kept(samples: str) -> str:
        is_long = len(samples) > _INLINE_CHARACTERS
        return services().uploads.keep(samples.encode()) if is_long else samples

    log = _with_samples(scenario.recording, kept)
    return compact_json(scenario.model_copy(update={"recording": log}))


@lru_cache(maxsize=32)
def parse(text: str | None) -> Scenario:
    """With any reference left as it is. No text means the opening example."""
    return Scenario.from_dict(parse_json(text)) if text else gallery.example()


def whole(scenario: Scenario) -> Scenario:
    def fetched(samples: str) -> str:
        is_away = samples.startswith(REFERENCE)
        return services().uploads.fetch(samples).decode() if is_away else samples

    log = _with_samples(scenario.recording, fetched)
    return scenario if log == scenario.recording else scenario.model_copy(update={"recording": log})


def unpack(text: str | None) -> Scenario:
    return whole(parse(text))
