"""A party's CSV, which grows by a row a step."""

import csv
import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from encobs.common.errors import InputError
from encobs.numeric.arrays import Flags

_TAIL_BYTES = 1 << 16


def flattened(row: Mapping[str, Any]) -> dict[str, Any]:
    """An array becomes numbered entries, and what is unknown None."""
    flat: dict[str, Any] = {}
    for name, value in row.items():
        if isinstance(value, np.ndarray):
            flat |= flattened({f"{name}_{i}": entry for i, entry in enumerate(value.tolist(), 1)})
        else:
            flat[name] = None if isinstance(value, float) and not np.isfinite(value) else value
    return flat


def numbered(sensors: Flags) -> str:
    return " ".join(map(str, np.flatnonzero(sensors) + 1))


def _cell(value: Any) -> str:
    return (
        value
        if isinstance(value, str)
        else ""
        if value is None
        else f"{value:.{12 if abs(value) < 1e11 else 16}g}"
    )


def _is_table_of(header: list[str], names: list[str]) -> bool:
    """An earlier release's ends before `missing`, or before `timestamp`."""
    later = names[len(header) :]
    return header == names[: len(header)] and (not later or later[0] in ("missing", "timestamp"))


class Table:
    """A party that is started again adds to its file."""

    def __init__(self, path: str, blank: Mapping[str, Any]) -> None:
        self._names = list(flattened(blank))
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o600)
            self._file = os.fdopen(descriptor, "a+", newline="", encoding="utf-8", errors="replace")
            self._file.seek(0)
            header = self._file.readline(1 << 20).strip()
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}", "--csv") from None
        if header:  # an earlier release wrote fewer columns, and its file keeps to those
            if not _is_table_of(names := header.split(","), self._names):
                raise InputError(f"{path} holds another table; choose another name", "--csv")
            self._names = names
        self._rows = csv.writer(self._file, lineterminator="\n")
        self.last = self._last_row(descriptor) if header else {}
        self._file.seek(0, os.SEEK_END)
        if not header:
            self._rows.writerow(self._names)
            self._file.flush()

    def _last_row(self, descriptor: int) -> dict[str, str]:
        """A row that a kill cut short is dropped, or the next would run on from it."""
        start = os.lseek(
            descriptor, max(os.fstat(descriptor).st_size - _TAIL_BYTES, 0), os.SEEK_SET
        )
        whole, _, cut = os.read(descriptor, _TAIL_BYTES).rpartition(b"\n")
        if whole and cut:
            os.ftruncate(descriptor, start + len(whole) + 1)
        before, _, last = whole.decode(errors="replace").rpartition("\n")
        return dict(zip(self._names, last.split(","), strict=False)) if before else {}

    def add(self, row: Mapping[str, Any]) -> bool:
        """Whether it could. A full disk must not stop the alarm."""
        flat = flattened(row)
        with suppress(OSError):
            self._rows.writerow([_cell(flat.get(name)) for name in self._names])
            self._file.flush()
            return True
        return False
