"""The signals that best explain an alarm. On a real plant none of that is certain."""

from collections.abc import Sequence

import numpy as np

from encobs.arrays import Floats
from encobs.observers.learnt.channels import Mended
from encobs.protocol.observer import RANKED, Naming, Suspects

_KEPT = 1 - 1 / 12  # of the evidence, from step to step
# One signal is likely if it explains this share of the excess, and this many times as much as the
# next. Else all are listed that explain a share of what the best does.
_MOST, _CLEARLY, _RIVAL = 0.6, 1.5, 0.4


def weighed(evidence: Floats, kinds: Sequence[Mended]) -> Floats:
    """For each signal, how much quieter the channels would be without a fault on it alone. The last
    entry is how much quieter they usually are."""
    evidence = _KEPT * evidence
    for mended in kinds:
        if count := mended.residuals.shape[1]:
            squares = float((mended.residuals[-1] ** 2).sum())
            explained = (mended.along[-1].reshape(2, -1) ** 2).max(axis=0)
            left = np.append(np.maximum(squares - explained, 0), min(squares, count))
            evidence += np.log((count + squares) / (count + left))
    return evidence


def suspects(evidence: Floats, inputs: int) -> Suspects:
    by_signal, excess = evidence[:-1], evidence[-1]
    ranking = np.argsort(-by_signal, kind="stable")[:RANKED]
    best, second = np.append(by_signal[ranking], 0)[:2]
    is_likely = best >= max(_MOST * excess, _CLEARLY * second)
    named = ranking[:1] if is_likely else ranking[by_signal[ranking] >= _RIVAL * best]
    sensors = np.isin(np.arange(inputs, len(by_signal)), named)
    naming = Naming.LIKELY if is_likely else Naming.AMBIGUOUS
    return Suspects(naming, sensors, 0, ranking=tuple(named.tolist()))
