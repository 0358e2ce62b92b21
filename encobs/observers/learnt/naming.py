"""The signals that best explain an alarm. On a real plant none of that is certain."""

from collections.abc import Sequence

import numpy as np

from encobs.numeric.arrays import Floats
from encobs.protocol.observer import RANKED, Naming, Suspects

WEIGHED_STEPS = 24
_KEPT = 0.9  # of the evidence, from step to step
# One signal is likely if it explains this share of the excess, and this many times as much as the
# next. Else all are listed that explain a share of what the best does.
_MOST, _CLEARLY, _RIVAL = 0.6, 1.5, 0.4


def weighed(recent: Floats, counts: Sequence[int]) -> Floats:
    """For each signal, how much quieter the channels would be without a fault on it alone. The last
    entry is how much quieter they usually are.

    `recent` is [step, kind]: the channels' sum of squares, then their size along each signature.
    """
    squares, count = recent[:, :, :1], np.maximum(counts, 1)[:, None]
    explained = (recent[:, :, 1:].reshape(*recent.shape[:2], 2, -1) ** 2).max(axis=2)
    left = np.concatenate([np.maximum(squares - explained, 0), np.minimum(squares, count)], axis=2)
    weights = _KEPT ** np.arange(len(recent))[::-1]
    return weights @ np.log((count + squares) / (count + left)).sum(axis=1)


def suspects(evidence: Floats, inputs: int) -> Suspects:
    by_signal, excess = evidence[:-1], evidence[-1]
    ranking = np.argsort(-by_signal, kind="stable")[:RANKED]
    best, second = np.append(by_signal[ranking], 0)[:2]
    is_likely = best >= max(_MOST * excess, _CLEARLY * second)
    named = ranking[:1] if is_likely else ranking[by_signal[ranking] >= _RIVAL * best]
    sensors = np.isin(np.arange(inputs, len(by_signal)), named)
    naming = Naming.LIKELY if is_likely else Naming.AMBIGUOUS
    return Suspects(naming, sensors, 0, ranking=tuple(named.tolist()))
