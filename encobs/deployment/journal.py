"""A party's events as they happen: each alarm, and each time without a verdict."""

import csv
import io
import os
from collections import Counter, deque
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from time import monotonic, time
from typing import Any

from encobs.common.errors import InputError
from encobs.deployment.folders import Folder
from encobs.deployment.party import FAULTS, STATUSES
from encobs.deployment.standing import FLICKER_STEPS
from encobs.outcomes.events import EVENT_COLUMNS, FAULT_OR_ATTACK, NOT_WATCHED, as_text

_GOING_ON, _STOPPED = "; still going on", "; the party stopped during it"
_HELD = "held over from before a restart"
_KEPT = 50
_REWRITE_SECONDS = 1.0
_TAIL_BYTES = 1 << 16
_DATED = 1e11  # ms; a smaller time is a count of seconds, and no date


def stamp(milliseconds: float) -> str:
    if not _DATED < milliseconds < 1000 * _DATED:
        return f"{milliseconds / 1000:.12g}"
    return datetime.fromtimestamp(milliseconds / 1000, UTC).isoformat(" ", "milliseconds")


@dataclass
class Entry:
    is_alarm: bool
    start: str
    start_step: int | None
    end: str = ""
    end_step: int | None = None
    suspects: Counter[tuple[str, tuple[str, ...]]] = field(default_factory=Counter)
    reasons: dict[str, None] = field(default_factory=dict)  # in words, and in order

    @property
    def named(self) -> tuple[str, tuple[str, ...]]:
        """Its naming and its sensors, as they were most often."""
        return max(self.suspects, key=self.suspects.__getitem__, default=("", ()))

    @property
    def note(self) -> str:
        return "; ".join([FAULT_OR_ATTACK if self.is_alarm else NOT_WATCHED, *self.reasons])


class Journal:
    """`entries` are the latest. The last is still `open` until a verdict ends it."""

    def __init__(self, folder: Folder) -> None:
        self._names = *folder.inputs, *folder.sensors
        self.entries: deque[Entry] = deque(maxlen=_KEPT)
        self.open: Entry | None = None
        self._quiet, self._began = 0, 0.0
        self._last_verdict: tuple[float, float] | None = None  # by its own clock, and by ours

    def _named(self, report: dict[str, Any]) -> tuple[str, tuple[str, ...]]:
        """A name may hold a comma of its own."""
        listed = f", {report['suspect_names']}, "
        places = sorted((listed.find(f", {name}, "), name) for name in self._names)
        return report["naming"], tuple(name for place, name in places if place >= 0)

    def _times(self, report: dict[str, Any]) -> tuple[float, float]:
        """Since when it holds, and now. Both go by the readings' clock, which need not be ours."""
        now = report["timestamp"] or 1000 * time()
        if report["alarm"] is not None:
            self._last_verdict = now, monotonic()
        elif self._last_verdict:
            last, heard = self._last_verdict
            return last, last + 1000 * (monotonic() - heard)
        return now, now

    def _ends_the_alarm(self, entry: Entry, report: dict[str, Any]) -> bool:
        """A lie on another sensor is another event, however soon it comes."""
        (naming, names), (new_naming, new_names) = entry.named, self._named(report)
        is_another = naming == new_naming == "unique" and not set(names) & set(new_names)
        return report["alarm"] is None or self._quiet > FLICKER_STEPS or is_another

    def hear(self, report: dict[str, Any]) -> None:
        """One of those that a party publishes. Its `alarm` is None where there is no verdict."""
        alarm, step, entry = report["alarm"], report["step"], self.open
        since, now = self._times(report)
        self._quiet = (self._quiet + 1) * (alarm is False)
        if entry and not entry.is_alarm and alarm is not None:
            entry.end, entry.end_step = stamp(max(now, self._began)), step
            self._close()
        elif entry and entry.is_alarm and self._ends_the_alarm(entry, report):
            self._close()
        if alarm is False:
            return
        if not self.open:
            self.open, self._began = Entry(bool(alarm), stamp(since), step), since
            self.entries.append(self.open)
        self.open.end, self.open.end_step = stamp(max(now, self._began)), step
        reasons = [_HELD if report.get("held") else FAULTS.get(report["fault"])]
        reasons += [STATUSES.get(report["status"], "").lower()] * (not alarm)
        self.open.reasons |= dict.fromkeys(filter(None, reasons))
        if report["suspect_names"]:
            self.open.suspects[self._named(report)] += 1
        self._changed()

    def _close(self) -> None:
        self.open = None

    def _changed(self) -> None:
        """For a journal that is kept elsewhere too."""


class JournalFile(Journal):
    """The open event is the file's last line, and is written again as it grows. So a party that is
    killed loses no event. The file's own time is kept fresh, and tells the next party since when
    nobody watched."""

    def __init__(self, folder: Folder, path: str) -> None:
        super().__init__(folder)
        raised_by = "server" if folder.role == "network" else "key holder"
        self._raised_by, self._written, self._touched = raised_by, 0.0, 0.0
        self._path, self.has_failed = path, False
        try:
            self._file = os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT, 0o600), "r+b", 0)
            found = os.fstat(self._file.fileno())
            self._end = self._take_up(path)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}", "--events") from None
        if found.st_size:
            self.open = Entry(
                False, stamp(1000 * found.st_mtime), None, reasons={"no contact": None}
            )
            self._began = 1000 * found.st_mtime

    def hear(self, report: dict[str, Any]) -> None:
        super().hear(report)
        if monotonic() > self._touched + _REWRITE_SECONDS:
            self._touched = monotonic()
            with suppress(OSError):  # a write that fails is reported
                os.utime(self._path)

    def _take_up(self, path: str) -> int:
        header, file = f"{EVENT_COLUMNS}\n".encode(), self._file
        if (first := file.read(len(header))) not in (b"", header):
            raise InputError(f"{path} holds another table; choose another name", "--events")
        if not first:
            return file.write(header) or 0
        start = file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
        whole = file.read().rpartition(b"\n")[0] + b"\n"
        if whole.endswith(going_on := f"{_GOING_ON}\n".encode()):
            whole = whole.removesuffix(going_on) + f"{_STOPPED}\n".encode()
        file.seek(start)
        file.write(whole)
        return file.truncate()

    def _write(self, entry: Entry, is_open: bool) -> int:
        naming, sensors = entry.named
        text, raised_by = io.StringIO(), self._raised_by * entry.is_alarm
        csv.writer(text, lineterminator="\n").writerow(
            [
                *(entry.start, entry.end, entry.start_step, entry.end_step),
                *(as_text(";".join(sensors)), naming, "", raised_by),
                entry.note + _GOING_ON * is_open,
            ]
        )
        self._written = monotonic()
        try:
            self._file.seek(self._end)
            self._file.write(text.getvalue().encode(errors="replace"))
            return self._file.truncate()
        except OSError:  # a full disk must not stop the alarm
            self.has_failed = True
            return self._end

    def _close(self) -> None:
        assert self.open
        self._end, self._written = self._write(self.open, is_open=False), 0.0
        super()._close()

    def _changed(self) -> None:
        if self.open and monotonic() > self._written + _REWRITE_SECONDS:
            self._write(self.open, is_open=True)
