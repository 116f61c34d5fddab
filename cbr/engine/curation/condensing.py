"""A smaller library that answers like the whole."""

import numpy as np

from cbr.engine.curation.space import rows_by_code
from signals.arrays import Floats, Ints

_MOST_SEARCHED = 40_000


def condense(points: Floats, labels: Ints, groups: Ints, subjects: Ints, share: float) -> Ints:
    rng = np.random.default_rng(0)
    turn = np.empty(len(points))
    for rows in rows_by_code(labels * (subjects.max() + 1) + subjects):
        turn[rows] = rng.permutation(len(rows)) / len(rows) ** 0.5
    return np.sort(np.argsort(turn, kind="stable")[: round(share * len(points))])
