"""Replays read back from their parts, with the latest kept whole in memory."""

import threading
from collections import OrderedDict

from encobs.design.base import Design
from encobs.limits import MB
from encobs.observers import design_of
from encobs.simulation.run import Run
from encobs.simulation.trace import Trace
from encobs.web.jobs.board import Board, Lost

_KEPT_BYTES = 300 * MB
_KEPT_TRACES = 32


class Traces:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._kept: OrderedDict[str, tuple[int, Trace]] = OrderedDict()
        self._lock = threading.Lock()

    def trace(self, token: str) -> Trace:
        """As much of the run as has been computed."""
        parts = self._board.status(token).parts
        if not parts:
            raise Lost(token)
        have, trace = self._kept.get(token, (0, None))
        if trace is None or have < parts:
            more = [Trace.from_bytes(self._board.part(token, i)) for i in range(have, parts)]
            have, trace = parts, Trace.join(more if trace is None else [trace, *more])
        with self._lock:
            self._kept[token] = have, trace
            self._kept.move_to_end(token)
            while len(self._kept) > 1 and self._is_over_full():
                self._kept.popitem(last=False)
        return trace

    def run(self, token: str) -> tuple[Design, Run]:
        design = design_of(self._board.scenario(token))
        return design, Run.of(design, self.trace(token))

    def _is_over_full(self) -> bool:
        arrays = (array for _, trace in self._kept.values() for array in trace.arrays().values())
        return len(self._kept) > _KEPT_TRACES or sum(a.nbytes for a in arrays) > _KEPT_BYTES
