"""An alarm that stands through a new epoch. Fresh filters have not seen the lie begin, so their
silence is not yet evidence, and they may not know whom to blame."""

import json
import os
from pathlib import Path
from typing import Any

_EVIDENCE_STEPS = 64  # quiet and bounded, in a row: as long as the longest average
FLICKER_STEPS = 32
_NAMINGS = ("", "ambiguous", "likely", "unique")  # the surest last
Named = dict[str, str]  # `suspects`, `naming` and `suspect_names`
_KEYS = {"suspects", "naming", "suspect_names"}


def _sureness(named: Named) -> int:
    return _NAMINGS.index(named["naming"]) if named["naming"] in _NAMINGS else 0


class Standing:
    """It is kept in a file, for the party's own restart."""

    def __init__(self, path: Path) -> None:
        self._path, self._quiet, self.has_failed = path, 0, False
        self._named = self._recalled()
        self.is_carried = self._named is not None

    def _recalled(self) -> Named | None:
        try:
            named = json.loads(self._path.read_text("utf-8"))
            return {key: str(named[key]) for key in _KEYS}
        except FileNotFoundError:
            return None
        except (OSError, ValueError, LookupError, TypeError):  # that it is there says enough
            return dict.fromkeys(_KEYS, "")

    def carry(self) -> None:
        """A new epoch begins."""
        self.is_carried, self._quiet = self._named is not None, 0

    def after(self, alarm: bool, is_calm: bool, named: dict[str, Any]) -> Named | None:
        """Whom to name, if an alarm of an earlier epoch still stands. `is_calm` says that the step
        would have been called normal."""
        self._quiet = 0 if alarm else self._quiet + is_calm
        if self._quiet >= (_EVIDENCE_STEPS if self.is_carried else FLICKER_STEPS):
            self.is_carried = False
            self._keep(None)
        elif alarm and (not self._named or _sureness(named) >= _sureness(self._named)):
            self._keep({key: named[key] for key in _KEYS})
        return self._named if self.is_carried else None

    def _keep(self, named: Named | None) -> None:
        if named == self._named:
            return None
        self._named, draft = named, self._path.with_suffix(".new")
        try:
            if named is None:
                return self._path.unlink(missing_ok=True)
            with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
                json.dump(named, file)
            os.replace(draft, self._path)
        except OSError:
            self.has_failed = True
        return None
