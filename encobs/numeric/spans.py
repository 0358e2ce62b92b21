"""Runs of steps, each as its first and its last."""

from collections.abc import Iterable

import numpy as np

from encobs.numeric.arrays import Flags

Span = tuple[int, int]


def episodes(flags: Flags) -> tuple[Span, ...]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return tuple(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))


def joined(spans: Iterable[Span], within: float) -> list[Span]:
    """One that starts so soon after the end of another becomes part of it."""
    whole: list[Span] = []
    for first, last in sorted(spans):
        if whole and first - whole[-1][1] <= within:
            first, last = whole[-1][0], max(last, whole.pop()[1])
        whole.append((first, last))
    return whole
