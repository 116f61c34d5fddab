"""How ectopic beats group: couplets, runs, bigeminy and trigeminy."""

from dataclasses import dataclass

import numpy as np

from signals.arrays import Bools, Floats, Ints
from signals.segment.gaps import runs

# Beats further apart have a pause or lost signal between them, and belong to no one pattern.
_FARTHEST_S = 2.5
_FEWEST_CYCLES = 3
_FEWEST_BENEATH = 15
_VENTRICULAR_SHARES = (0.15, 0.7)
# Of the change from one cycle to the next: its size, and its share of that of the intervals. Record 208 of
# MIT-BIH reaches 0.06 without fibrillation, and the fibrillation of 201 and 203 never falls under 0.14.
_STEADY, _STEADIER = 0.08, 0.5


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


def sinus_beneath(beats_s: Floats, ventricular: Bools) -> bool:
    """Whether many ventricular beats interrupt a steady sinus rhythm, which intervals alone can take for fibrillation.

    A ventricular beat leaves the sinus node undisturbed, so the other beats keep their pace across it.
    """
    others = np.flatnonzero(~ventricular)
    if (
        len(others) < _FEWEST_BENEATH
        or not _VENTRICULAR_SHARES[0] <= ventricular.mean() <= _VENTRICULAR_SHARES[1]
    ):
        return False
    beneath, outward = (
        np.median(np.abs(np.diff(np.log(cycles_s))))
        for cycles_s in (np.diff(beats_s[others]) / np.diff(others), np.diff(beats_s))
    )
    return bool(beneath < min(_STEADY, _STEADIER * outward))
