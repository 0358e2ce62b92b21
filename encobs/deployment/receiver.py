"""Following the plant side's epochs, and reporting: the network side and the key holder both do.

An epoch is joined only if it is fresh: it names this party's last epoch, or a random number that
this party has just asked with. So a recording of an earlier epoch is of no use to a stranger.
"""

import secrets
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from time import monotonic, time
from typing import Any

import numpy as np

from encobs.deployment.folders import STANDING, Folder
from encobs.deployment.journal import JournalFile
from encobs.deployment.link import INBOX_MESSAGES, Delivery
from encobs.deployment.messages import checked_json, seal, signed_json, timestamp_of
from encobs.deployment.party import BEAT_SECONDS, FAULTS, RESEND_SECONDS, Options, Party
from encobs.deployment.standing import Standing
from encobs.deployment.table import flattened, numbered
from encobs.design.coverage import Coverage, Lookout
from encobs.protocol.gaps import Gaps
from encobs.protocol.observer import Naming, Suspects

_LEAST_SILENCE_SECONDS = 1.0
_SILENT_PERIODS = 2.5
_REPEAT_SECONDS = 1.0  # of a status with no verdict
_TOLD = {
    "normal": "normal at step {}",
    "alarm": "ALARM at step {}",
    "degraded": "no alarm at step {}, but the readings do not yet bound the error",
    "partial": "no alarm at step {}, on the sensors that it is shown",
    "sealed": "passing the packets on from step {}; it is shown nothing",
    "silent": "no readings come",
}
_OWN_FIELDS = {"network": ("residue", "threshold"), "keyholder": ("unfamiliar",)}
_EACH_STEP = ("normal", "alarm", "degraded", "partial", "sealed", "warming_up")
_WITHOUT_A_STEP = ("silent", "out_of_step", "offline")
_HOLE_SECONDS = 3
_LONGEST_REST_SECONDS = 30
_STEPS_A_BEAT = 64  # a source that is read at speed waits for word


def suspects_row(suspects: Suspects, folder: Folder) -> dict[str, str]:
    naming = suspects.naming.name.lower() if suspects.naming else ""
    inputs, sensors = len(folder.inputs), np.flatnonzero(suspects.sensors).tolist()
    signals = suspects.ranking or [inputs + sensor for sensor in sensors]
    return {
        "suspects": " ".join(str(i - inputs + 1) for i in signals if i >= inputs),
        "naming": naming,
        "suspect_names": ", ".join([*folder.inputs, *folder.sensors][i] for i in signals),
    }


class Receiver(Party):
    def __init__(
        self, folder: Folder, options: Options, topics: Sequence[str], blank_row: Mapping[str, Any]
    ) -> None:
        self.folder, self.fault, self._status = folder, "", "waiting"
        self._step: int | None = None
        unseen = np.flatnonzero(~folder.public.covered & (folder.role == "network"))
        self._unseen = "; ".join(folder.sensors[i] for i in unseen)
        own = options.alarms.topic if options.alarms else folder.topic("alarm")
        self._alarm_topic = f"{own}/{folder.role}"
        will = self._alarm_topic, signed_json(folder, self._report("offline", timestamp=None))
        row = {"step": 0, "time": 0, **blank_row, "insecure": 0, "status": "", "fault": ""}
        row |= {"missing": "", "coverage": ""} | dict.fromkeys(
            ["unfamiliar"] * (folder.role == "keyholder"), False
        )
        row["timestamp"] = 0
        self._lookout = Lookout(folder.system, folder.public.detector.subsets)
        self._away = ""
        self._standing, self._complaints = Standing(folder.path / STANDING), set[str]()
        self._journal = JournalFile(folder, options.events) if options.events else None
        self._early: dict[int, Delivery] = {}  # the packets that wait for a lost one
        self._hole_since = self._asked_again = 0.0
        self._sent_by_the_plant = 0  # as of its beat before last
        super().__init__(
            folder, options, [*topics, "health/plant"], row, None if options.alarms else will
        )
        if (last := self._table and self._table.last) and last.get("status") != "offline":
            killed = {"step": last.get("step"), "timestamp": last.get("timestamp")}
            self.record(killed | {"status": "offline"})  # it had no chance to say so
        self._alarms = self.connect(options.alarms, will=will) if options.alarms else self.link
        self._nonce, self._reason = secrets.token_hex(16), f"{folder.role}_started"
        self._epoch: dict[str, Any] = {}  # the header that began the last one that was joined
        self._next: int | None = None  # the packet that is awaited; None while out of step
        self._recorded: tuple[str, int | None] = ("", None)
        self._heard = self._reported = monotonic()
        self._told, self._told_at, self._alarmed = ("", ""), 0.0, 0.0
        self._stranger, self._ask_after, self._rest, self._latency = "", 0.0, 0.5, 0.0

    def _report(self, status: str, **more: Any) -> dict[str, Any]:
        """`alarm` is null unless there is a verdict."""
        report = {"party": self.folder.role, "status": status, "alarm": None, "step": self._step}
        report |= {"timestamp": round(1000 * time()), "latency_ms": None, "fault": self.fault}
        report |= {"suspects": "", "suspect_names": "", "naming": "", "held": False}
        report |= {"missing": "", "away_names": "", "coverage": "", "unseen_names": self._unseen}
        report |= dict.fromkeys(_OWN_FIELDS[self.folder.role]) | more
        return flattened(report)

    def _announce(self, status: str, **more: Any) -> None:
        is_new, self._status, self._reported = status != self._status, status, monotonic()
        self._tell(status, more.get("suspect_names", ""))
        if is_new and status in _WITHOUT_A_STEP:
            row = {"step": self._step, "status": status, "fault": self.fault}
            self.record(row | {"timestamp": round(1000 * time())})
        report = self._report(status, **more)
        self._alarms.publish(self._alarm_topic, signed_json(self.folder, report))
        if self._journal:
            self._journal.hear(report)
        for kept, words in (
            (self._journal, "the events"),
            (self._standing, f"{STANDING}, by which an alarm outlives a restart,"),
        ):
            if kept and kept.has_failed and words not in self._complaints:
                self._complaints.add(words)
                self.say(f"{words} cannot be written")

    def _tell(self, status: str, suspects: str) -> None:
        """On the terminal, each change once. An alarm that flickers stays an alarm."""
        if status == "alarm":
            self._alarmed = monotonic()
        elif (
            status in ("normal", "partial") and monotonic() < self._alarmed + _LEAST_SILENCE_SECONDS
        ):
            return
        if status in _TOLD and (status, suspects) != self._told:
            is_same = status == self._told[0]
            if not is_same or monotonic() > self._told_at + _REPEAT_SECONDS:
                self._told, self._told_at = (status, suspects), monotonic()
                named = f"; suspected: {suspects}" * bool(suspects)
                cause = f"; {FAULTS[self.fault]}" * (self.fault == "out_of_range")
                self.say(_TOLD[status].format(self._step) + named + cause)

    def lose(self, fault: str) -> None:
        if self._next is not None:
            self._next, self._reason, self._early = None, fault, {}
            self.note_fault(fault)
            self._announce("out_of_step")
        if fault == "too_slow":  # each new epoch costs the other party a warm-up too
            self._ask_after = monotonic() + self._rest
            self._rest = min(2 * self._rest, _LONGEST_REST_SECONDS)

    def reject(self, header: dict[str, Any]) -> None:
        """A signed packet that makes no sense. One from another epoch may be a stranger's copy."""
        if self._next is not None and header.get("epoch") == self._epoch["epoch"]:
            self.lose("bad_packet")
        else:
            self.note_fault("bad_packet")

    def _ask(self, epoch: str) -> None:
        """For a new epoch. The plant side heeds it only while `epoch` is its current one."""
        if monotonic() >= self._ask_after:
            self._ask_after = monotonic() + BEAT_SECONDS / 2
            fault = self._reason if self._next is None else "lost_packet"
            hello = {"epoch": epoch, "nonce": self._nonce, "fault": fault}
            self.send(f"hello/{self.folder.role}", seal(self.folder, "hello", hello))

    def take(self, delivery: Delivery) -> None:
        if delivery.topic.endswith("health/plant"):
            return self._hear_of_the_plant(delivery.payload)
        self.take_packet(delivery)
        while self._next in self._early:
            self._hole_since = monotonic()
            self.take_packet(self._early.pop(self._next))
        return None

    @abstractmethod
    def take_packet(self, delivery: Delivery) -> None: ...

    def _ask_again(self, stop: int) -> None:
        if self._next is not None and monotonic() > self._asked_again + RESEND_SECONDS:
            self._asked_again = monotonic()
            wanted = {"epoch": self._epoch["epoch"], "first": self._next, "stop": stop}
            self.send(f"again/{self.folder.role}", seal(self.folder, "again", wanted))

    def _hear_of_the_plant(self, payload: bytes) -> None:
        """An epoch's first packet may still be on its way, so one beat of it is not enough."""
        health = checked_json(self.folder, "plant", payload) or {}
        if not {"epoch", "status"} <= health.keys():
            self.counts["refused"] += 1
        elif health["epoch"] != self._epoch.get("epoch") or self._next is None:
            if health["epoch"] == self._stranger or health["status"] == "waiting":
                self._ask(health["epoch"])
            self._stranger = health["epoch"]
        elif isinstance(
            sent := health.get("index"), int
        ):  # no later packet shows the last one lost
            if self._next < self._sent_by_the_plant <= sent and not len(self.inbox):
                self._ask_again(sent)
            self._sent_by_the_plant = sent

    def admits(self, header: dict[str, Any], delivery: Delivery) -> bool:
        """Whether this packet of the plant side's is the next one."""
        is_own = header["epoch"] == self._epoch.get("epoch")
        if header["index"] < 0 and not is_own:
            return self._join(header)
        if not is_own or self._next is None:
            self._ask(header["epoch"])
        elif header["index"] < self._next:
            self.counts["duplicates"] += 1
        elif header["index"] > self._next:
            if not self._early:
                self._hole_since = monotonic()
                self.note_fault("lost_packet")
            self._early[header["index"]] = delivery
            self._mend_the_hole()
        else:
            self._next += 1
            return True
        return False

    def _mend_the_hole(self) -> None:
        """Only if the packet does not come again is a new epoch asked for."""
        if len(self._early) > INBOX_MESSAGES or monotonic() > self._hole_since + _HOLE_SECONDS:
            self.lose("lost_packet")
            self._ask(self._epoch["epoch"])
        else:
            self._ask_again(min(self._early))

    def _join(self, header: dict[str, Any]) -> bool:
        is_asked = header["nonces"].get(self.folder.role) == self._nonce
        if not is_asked and header["previous"] != self._epoch.get("epoch", ""):
            self._ask(header["epoch"])
            return False
        is_restart = self._epoch and self._epoch["boot"] != header["boot"]
        fault = "plant_started" if is_restart else header["fault"]
        if self._next is not None or fault != self.fault:
            self.note_fault(fault if fault in FAULTS else "")
        self._nonce, self._epoch, self._next = secrets.token_hex(16), header, 0
        self._beyond_until, self._early, self._sent_by_the_plant = -1, {}, 0
        self._standing.carry()
        return True

    def conclude(
        self,
        header: dict[str, Any],
        alarm: bool,
        row: dict[str, Any],
        told: Sequence[str],
        gaps: Gaps,
        is_bounded: bool,
    ) -> dict[str, Any]:
        """Report the step that this packet led to, with the entries of `row` that may be `told`."""
        index, self._heard = header["index"] + 1, monotonic()
        self._step, is_warm = self._epoch["first"] + index, index >= self.folder.warm_up
        is_unsettled = gaps.since < self.folder.public.detector.unsettled_steps
        if alarm and is_unsettled:
            row = row | suspects_row(Suspects.nobody(0, Naming.FILLED), self.folder)
        coverage = self._lookout.coverage(gaps, is_bounded and not is_unsettled)
        attendance = self._attendance(gaps, coverage)
        status = "alarm" if alarm else "degraded" if coverage == Coverage.NO_BOUND else "normal"
        # Filters that trust nobody take a few steps more to find the state.
        is_starting = status == "degraded" and self._status == "warming_up" and gaps.since > index
        if not is_warm or is_starting:
            status, is_warm = "warming_up", False
        if self._unseen and status in ("normal", "degraded", "warming_up"):
            if not self.folder.public.covered.any():
                status, is_warm = "sealed", False
            elif status == "normal":
                status = "partial"
        is_calm = status in ("normal", "partial")
        is_held = False
        if standing := self._standing.after(status == "alarm", is_calm, row):
            is_held = status != "alarm"
            status, alarm, is_warm, row = "alarm", True, True, row | standing
            row |= {"keyholder_alarm" if self.folder.role == "keyholder" else "alarm": True}
        if header.get("fault") == "ended":
            status = "ended"
        elif index >= self.folder.warm_up and status != "warming_up":
            self._follow_the_range(bool(header.get("is_beyond")), index, alarm)
        if header.get("note") == "clock_set":
            self.note_fault("clock_set")
        self._latency = max(time() - header["read_at"], 0.0)
        known = {name: row.get(name) for name in told if is_warm}
        if is_warm:
            known |= {"alarm": alarm, "suspect_names": row["suspect_names"], "held": is_held}
        self._announce(
            status,
            **known,
            **attendance,
            timestamp=timestamp_of(header),
            latency_ms=round(1000 * self._latency, 3),
        )
        row = {"step": self._step, "time": self._step * self.folder.Ts, **row}
        row |= {"insecure": self.folder.is_insecure, "status": status, "fault": self.fault}
        row |= attendance | {"timestamp": timestamp_of(header)}
        if status != "ended" and (index or self._is_new_step()):
            self.record(row)
        self._recorded = self._epoch["boot"], self._step
        if index and not index % _STEPS_A_BEAT:
            self.beat()
        if index == 100 * _STEPS_A_BEAT:
            self._rest = 0.5
        return row

    def _follow_the_range(self, is_beyond: bool, index: int, alarm: bool) -> None:
        """A signal past its range can raise an alarm for as long as the observer remembers it. The
        fault is told for that long, and then for as long as that alarm lasts."""
        if is_beyond:
            self._beyond_until = index + self.folder.warm_up
        if index <= self._beyond_until or (alarm and self.fault == "out_of_range"):
            if self.fault != "out_of_range":
                self.note_fault("out_of_range")
        else:
            self.fault = ""

    def _attendance(self, gaps: Gaps, coverage: Coverage) -> dict[str, str]:
        system, sensors = self.folder.system, self.folder.sensors
        away = "; ".join(sensors[i] for i in self._lookout.away(gaps))
        short = "; too few are left for k" * (coverage == Coverage.TOO_FEW_FOR_K)
        if (words := away and f"away: {away}{short}") != self._away:
            self.say(words or "every sensor is back")
        self._away, missing = words, gaps.flags(system.m + system.p)[system.m :]
        return {"missing": numbered(missing), "away_names": away, "coverage": coverage.name.lower()}

    def _is_new_step(self) -> bool:
        """An epoch may start at the step that the last one reached."""
        return self._recorded != (self._epoch["boot"], self._step)

    def work(self) -> float:
        if self._early and not len(self.inbox):
            self._mend_the_hole()
        now, status = monotonic(), self._status
        patience = max(_LEAST_SILENCE_SECONDS, _SILENT_PERIODS * self._epoch.get("period", 0))
        if now > self._heard + patience and status in _EACH_STEP and not len(self.inbox):
            self._announce("silent")
        elif now > self._reported + _REPEAT_SECONDS and status not in _EACH_STEP:
            self._announce(status)
        return RESEND_SECONDS if self._early else BEAT_SECONDS

    def health(self) -> dict[str, Any]:
        progress = {"epoch": self._epoch.get("epoch"), "index": self._next, "step": self._step}
        return {"status": self._status, **progress, "latency_ms": round(1000 * self._latency, 3)}

    def part(self) -> None:
        self._announce("offline")
