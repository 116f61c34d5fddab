"""How ectopic beats group: couplets, runs, bigeminy and trigeminy."""

from dataclasses import dataclass

import numpy as np

from signals.arrays import Bools, Floats, Ints
from signals.segment.gaps import runs

# Beats further apart have a pause or lost signal between them, and belong to no one pattern.
_FARTHEST_S = 2.5
_FEWEST_CYCLES = 3


@dataclass(frozen=True, eq=False)
class Patterns:
    """Each holds a row for every occurrence: the positions of its first and its last ectopic beat."""

    couplets: Ints
    runs: Ints
    bigeminy: Ints
    trigeminy: Ints


def find_patterns(beats_s: Floats, ectopic: Bools) -> Patterns:
    """The patterns of the `ectopic` beats among all beats, whose times `beats_s` ascend.

    A couplet is exactly two in a row, and a run three or more. Bigeminy is three or more single ectopic beats
    with one other beat between each two, and trigeminy the same with two.

    >>> find_patterns(np.arange(6.0), np.array([0, 1, 1, 0, 1, 0], dtype=bool)).couplets.tolist()
    [[1, 2]]
    """
    positions = np.flatnonzero(ectopic)
    stretch = np.r_[0, np.cumsum(np.diff(beats_s) > _FARTHEST_S)][positions]
    apart = np.where(np.diff(stretch) == 0, np.diff(positions), 0)
    single = np.r_[True, apart != 1] & np.r_[apart != 1, True]

    def chains(linked: Bools, fewest: int, most: float = np.inf) -> Ints:
        found = runs(linked)
        beats = found[:, 1] - found[:, 0] + 1
        chosen: Ints = positions[found[(beats >= fewest) & (beats <= most)]]
        return chosen

    return Patterns(
        couplets=chains(apart == 1, 2, 2),
        runs=chains(apart == 1, 3),
        bigeminy=chains((apart == 2) & single[:-1] & single[1:], _FEWEST_CYCLES),
        trigeminy=chains((apart == 3) & single[:-1] & single[1:], _FEWEST_CYCLES),
    )
