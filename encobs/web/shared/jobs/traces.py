"""Replays read back from their parts, with the latest kept whole in memory."""

import threading
from collections import OrderedDict
from dataclasses import dataclass

from encobs.common import effort
from encobs.common.errors import InputError
from encobs.common.limits import MB
from encobs.design.base import Design
from encobs.observers import design_of
from encobs.outcomes.run import Run
from encobs.scenario.model import Scenario
from encobs.simulation.encrypted import read_part
from encobs.simulation.resuming import Resumption, shared_steps
from encobs.simulation.trace import Trace, unpacked
from encobs.web.shared.jobs.board import NOTHING, Board, Inheritance, Lost

_KEPT_BYTES = 300 * MB
_KEPT_TRACES, _KEPT_RUNS = 32, 2
_COMPARING_SECONDS = 0.6

Place = tuple[str, int]  # a token, and the index of one of its parts


@dataclass(frozen=True)
class _Kept:
    parts: int  # of its own
    pieces: list[Trace]
    checkpoints: dict[int, Place]

    def before(self, step: int) -> "_Kept":
        pieces = [p.rows(slice(step - int(p.step[0]))) for p in self.pieces if p.step[0] < step]
        return _Kept(0, pieces, {at: place for at, place in self.checkpoints.items() if at <= step})


class Traces:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._kept: OrderedDict[str, _Kept] = OrderedDict()
        self._runs: tuple[Run, ...] = ()
        self._lock = threading.Lock()

    def trace(self, token: str) -> Trace:
        """As much of the run as has been computed."""
        return self._whole(token).pieces[0]

    def run(self, token: str, steps: int | None = None) -> tuple[Design, Run]:
        """A whole run is kept, with the events that have been worked out from it."""
        design, trace = design_of(self._board.scenario(token)), self.trace(token)
        if min(steps or len(trace), len(trace)) < design.scenario.steps:
            return design, Run.of(design, trace.rows(slice(steps)))
        run = next((run for run in self._runs if run.trace is trace), None)
        if run is None:
            run = Run.of(design, trace)
            self._runs = (run, *self._runs[: _KEPT_RUNS - 1])
        return design, run

    def inheritance(self, earlier: str, scenario: Scenario) -> Inheritance:
        """What a replay of this scenario can take over from an earlier one."""
        try:
            with effort.heard_by(effort.within(_COMPARING_SECONDS)):
                changed = earlier and shared_steps(self._board.scenario(earlier), scenario)
            if not changed:
                return NOTHING
            kept = self._whole(earlier)
            if (
                step := max((at for at in kept.checkpoints if at <= changed), default=None)
            ) is None:
                return NOTHING
            checkpoint = unpacked(read_part(self._board.part(*kept.checkpoints[step]))[1][step])
            lineage = [*self._board.lineage(earlier), (earlier, step)]
        except (Lost, InputError, effort.TooSlow):
            return NOTHING
        trace = kept.pieces[0]
        resumption = Resumption.of(scenario, trace, checkpoint, min(changed, len(trace)))
        needed = next(at for at, (_, stop) in enumerate(lineage) if stop >= step)
        return Inheritance([*lineage[:needed], (lineage[needed][0], step)], resumption.to_bytes())

    def _whole(self, token: str) -> _Kept:
        parts = self._board.status(token).parts
        if not parts:
            raise Lost(token)
        kept = self._read_on(self._kept.get(token) or self._inherited(token), token, parts)
        if len(kept.pieces) > 1:
            kept = _Kept(kept.parts, [Trace.join(kept.pieces)], kept.checkpoints)
        with self._lock:
            self._kept[token] = kept
            self._kept.move_to_end(token)
            while len(self._kept) > 1 and self._is_over_full():
                self._kept.popitem(last=False)
        return kept

    def _inherited(self, token: str) -> _Kept:
        kept = _Kept(0, [], {})
        for earlier, stop in self._board.lineage(token):
            if (known := self._kept.get(earlier)) is None or len(known.pieces[0]) < stop:
                try:
                    known = self._read_on(kept, earlier, self._board.status(earlier).parts)
                except Lost:
                    raise self._board.lose(token) from None
            kept = known.before(stop)
            if sum(map(len, kept.pieces)) < stop:
                raise self._board.lose(token)
        return kept

    def _read_on(self, kept: _Kept, token: str, parts: int) -> _Kept:
        pieces, checkpoints = list(kept.pieces), dict(kept.checkpoints)
        for index in range(kept.parts, parts):
            trace, blobs = read_part(self._board.part(token, index))
            pieces.append(trace)
            checkpoints |= dict.fromkeys(blobs, (token, index))
        return _Kept(max(parts, kept.parts), pieces, checkpoints)

    def _is_over_full(self) -> bool:
        arrays = (a for kept in self._kept.values() for a in kept.pieces[0].arrays().values())
        return len(self._kept) > _KEPT_TRACES or sum(a.nbytes for a in arrays) > _KEPT_BYTES
