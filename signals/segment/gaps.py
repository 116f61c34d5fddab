"""Arithmetic on stretches of time."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

import numpy as np

from signals.arrays import Bools, Floats, Ints
from signals.segment.types import Gap

# Stretches that only touch do not overlap, whatever the rounding.
_TOUCH_S = 1e-6


def runs(mask: Bools) -> Ints:
    """One row `(start, stop)` for each run of true values."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def gaps_between(edges_s: Floats, spoilt: Bools, reason: str) -> list[Gap]:
    """A gap for each run of spoilt intervals; interval i runs from `edges_s[i]` to `edges_s[i + 1]`."""
    return [Gap(start_s, end_s, reason) for start_s, end_s in edges_s[runs(spoilt)].tolist()]


def merged(gaps: Iterable[Gap], start_s: float = -np.inf, end_s: float = np.inf) -> tuple[Gap, ...]:
    """Ascending, disjoint gaps within the bounds. Those that meet take the reason of the longest."""
    joined: list[Gap] = []
    longest_s = 0.0
    for gap in sorted(gaps, key=lambda gap: gap.start_s):
        first_s, last_s = max(gap.start_s, start_s), min(gap.end_s, end_s)
        length_s = last_s - first_s
        if length_s <= 0:
            continue
        if joined and first_s <= joined[-1].end_s + _TOUCH_S:
            before = joined[-1]
            reason = gap.reason if length_s > longest_s else before.reason
            joined[-1] = Gap(before.start_s, max(before.end_s, last_s), reason)
            longest_s = max(longest_s, length_s)
        else:
            joined.append(Gap(first_s, last_s, gap.reason))
            longest_s = length_s
    return tuple(joined)


def crosses_gap(starts_s: Floats, ends_s: Floats, gaps: Iterable[Gap]) -> Bools:
    """For each stretch, whether any part of it lies in a gap."""
    disjoint = merged(gaps)
    gap_starts_s = np.array([gap.start_s for gap in disjoint])
    gap_ends_s = np.array([gap.end_s for gap in disjoint])
    begun = np.searchsorted(gap_starts_s, ends_s - _TOUCH_S)
    return begun > np.searchsorted(gap_ends_s, starts_s + _TOUCH_S)


def without(gaps: Iterable[Gap], holes: Iterable[Gap]) -> list[Gap]:
    """What remains of each gap outside the holes."""
    disjoint, remains = merged(holes), []
    ends_s = [hole.end_s for hole in disjoint]
    for gap in gaps:
        start_s, at = gap.start_s, bisect_right(ends_s, gap.start_s)
        while at < len(disjoint) and disjoint[at].start_s < gap.end_s:
            remains.append(Gap(start_s, disjoint[at].start_s, gap.reason))
            start_s, at = ends_s[at], at + 1
        remains.append(Gap(start_s, gap.end_s, gap.reason))
    return [gap for gap in remains if gap.end_s - gap.start_s > _TOUCH_S]


def covered_s(gaps: Iterable[Gap], starts_s: Floats, ends_s: Floats) -> Floats:
    """How much of each span lies inside the gaps."""
    if not (disjoint := merged(gaps)):
        return np.zeros(len(starts_s))
    edges_s = np.ravel([(one.start_s, one.end_s) for one in disjoint])
    so_far_s = np.cumsum([(0.0, one.end_s - one.start_s) for one in disjoint])
    return np.interp(ends_s, edges_s, so_far_s) - np.interp(starts_s, edges_s, so_far_s)


def total_s(gaps: Sequence[Gap]) -> float:
    return sum(gap.end_s - gap.start_s for gap in gaps)


def commonest_reason(gaps: Sequence[Gap]) -> str:
    """The reason that accounts for the most time."""
    lost_s: dict[str, float] = {}
    for gap in gaps:
        lost_s[gap.reason] = lost_s.get(gap.reason, 0.0) + gap.end_s - gap.start_s
    return max(lost_s, key=lost_s.__getitem__)
