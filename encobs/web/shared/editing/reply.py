"""What an edit answers."""

from dataclasses import dataclass, field
from typing import Any

from encobs.scenario.model import Scenario


@dataclass
class Reply:
    scenario: Scenario | None = None
    notice: str = ""
    errors: dict[str, str] = field(default_factory=dict)  # by the path of the box
    stores: dict[str, Any] = field(default_factory=dict)  # the data of Dash components, by id
    link: str = ""
    selected: int | None = None  # the attack to show
    replaces: bool = False  # the scenario is another piece of work, not a change to this one
    goto: str = ""  # the page to show next
    keep: bool = False  # whether to put the scenario in the browser's own list
    forget: str = ""  # the entry to take out of that list
