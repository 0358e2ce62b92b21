"""Taking up another scenario."""

from encobs.checks.secrecy import leak_notice
from encobs.common.errors import InputError
from encobs.observers import design_of
from encobs.scenario.model import Scenario
from encobs.tuning.cheapest import tune
from encobs.web.shared.editing.reply import Reply


def opened(scenario: Scenario, *notes: str, goto: str = "") -> Reply:
    """A scenario that lacks parameters is tuned on the way in."""
    try:
        design_of(scenario)
    except InputError as error:
        if error.field.startswith("parameters."):
            scenario, notes = tune(scenario), (*notes, "It lacked parameters, so it was tuned.")
    notice = "\n".join([f"Opened “{scenario.name or 'Untitled'}”.", *notes])
    stores = dict.fromkeys(("log-draft", "pinned"))
    return Reply(scenario, notice, stores=stores, selected=0, replaces=True, goto=goto)


def leak_notes(scenario: Scenario) -> list[str]:
    notice = leak_notice(design_of(scenario))
    return [notice, "Choose on the exposure page."] if notice else []
