"""Lets the near-identical beats of a long recording share one ranking.

A beat follows another only on its own evidence: it is described in full, some of the trees must clearly give it
the other's class, and it must lie close to the other, which was ranked in full and beyond doubt. Every other beat
is ranked by itself. The limits were chosen on MIT-BIH DS1 and the Supraventricular Arrhythmia Database, and
`benchmarks/speed/sharing.py` measures their effect.
"""

import numpy as np

from cbr.engine.learned.metric import Metric
from signals.arrays import Bools, Floats, Ints

TREES_ASKED = 16
SURE = 0.85
"""The least probability of a leader's class."""

_CLEAR, _MOST_ODD = 0.65, 0.2  # of the vote of the trees that are asked: for its class, and for all rare ones
_BEATS_A_LEADER = 24
_LEAST_SIMILARITY = 0.5  # two cases picked at random have about 0.15


def clear_classes(tallies: Floats, common: Bools) -> Ints:
    """For each row of a few trees' votes, the one of the `common` classes that clearly leads, or -1."""
    totals = tallies.sum(axis=1)
    clear = (tallies.max(axis=1) > _CLEAR * totals) & (tallies[:, ~common].sum(axis=1) < _MOST_ODD * totals)
    return np.where(clear, tallies.argmax(axis=1), -1)


def leaders_among(classes: Ints) -> Ints:
    """Some rows of each common class, spread through time."""
    rows = [np.flatnonzero(classes == code) for code in np.unique(classes[classes >= 0])]
    some = [own[::_BEATS_A_LEADER] for own in rows if len(own) >= 2 * _BEATS_A_LEADER]
    return np.concatenate([np.empty(0, int), *some])


def followed(
    points: Floats, classes: Ints, leaders: Ints, sure: Bools, leeway: Floats, metric: Metric
) -> Ints:
    """For each row the place in `leaders` of the nearest, or -1 if that one cannot answer for it.

    `leeway` is how much stranger each leader could look and still be familiar.
    """
    chosen = points[leaders]
    nearest = (points @ chosen.T - 0.5 * (chosen**2).sum(axis=1)).argmax(axis=1)
    gaps = (points - chosen[nearest]) ** 2
    alike = (classes == classes[leaders][nearest]) & (
        metric.similarity(gaps.sum(axis=1)) >= _LEAST_SIMILARITY
    )
    familiar = np.sqrt(gaps[:, metric.learnt_width :].sum(axis=1)) <= leeway[nearest]
    return np.where(alike & familiar & sure[nearest], nearest, -1)
