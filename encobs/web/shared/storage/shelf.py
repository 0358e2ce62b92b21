"""Files that must not vanish while they are in use, and must go soon after. Each item is a
folder."""

import os
import re
import secrets
import shutil
from contextlib import suppress
from pathlib import Path
from time import time

_ITEM = re.compile("[0-9a-f]{32,64}")
_IN_USE_SECONDS = 60


class Shelf:
    """All processes on one machine may share it."""

    def __init__(self, folder: Path, seconds: float, cap: int) -> None:
        """An item goes after so many `seconds` without use. Past the `cap`, idle ones go sooner."""
        self._folder, self._seconds, self._cap = folder, seconds, cap

    def read(self, item: str, name: str) -> bytes | None:
        with suppress(OSError):
            if _ITEM.fullmatch(item):
                data = (self._folder / item / name).read_bytes()
                self.touch(item)
                return data
        return None

    def write(self, item: str, name: str, data: bytes) -> bool:
        """Whether it could. No reader sees half a file."""
        if not _ITEM.fullmatch(item):
            return False
        draft = self._folder / item / f"draft-{secrets.token_hex(4)}"
        try:
            draft.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(data)
            os.replace(draft, draft.with_name(name))
        except OSError:
            with suppress(OSError):
                draft.unlink()
            return False
        return True

    def touch(self, item: str) -> None:
        with suppress(OSError):
            if _ITEM.fullmatch(item):
                os.utime(self._folder / item)

    def tidy(self) -> None:
        items, total = [], 0
        for path in self._folder.glob("*"):
            with suppress(OSError):
                if _ITEM.fullmatch(path.name):
                    size = sum(file.stat().st_size for file in path.iterdir())
                    items.append((time() - path.stat().st_mtime, size, path))
        for idle, size, path in sorted(items):
            total += size
            if idle > (self._seconds if total <= self._cap else _IN_USE_SECONDS):
                shutil.rmtree(path, ignore_errors=True)
