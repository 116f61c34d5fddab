"""Cutting beats into stretches of about 30 seconds, each with the pattern of the minutes around it."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from signals.arrays import Bools, Floats, Ints
from signals.segment.gaps import runs
from signals.segment.rhythm.patterns import FEWEST_INTERVALS, patterns_of
from signals.segment.types import Segment

STRETCH_S = 30.0
SHORTEST_STRETCH_S = 20.0

AROUND = (
    "rate_usual",
    "spread_lean",
    "steps_1_small",
    "steps_1_usual",
    "steps_calmest",
    "steps_lean",
    "waves_1",
    "waves_2",
    "waves_unexplained_2",
    "waves_unexplained_6",
    "waves_surprise",
    "waves_bends",
    "recurrence_2_within_7",
    "recurrence_3_near",
    "recurrence_3_for_spread",
    "recurrence_beyond_chance",
    "early_pause",
    "early_others",
    "pace_far_too_soon",
    "pace_jitter",
)
"""The patterns whose medians over a stretch and its neighbours are the stretch's context."""

# Neighbours on each side: the first keeps short episodes, and the last steadies long ones. Chosen in folds of
# the Long Term AF Database.
_REACHES = (1, 3, 10)
CONTEXT = tuple(f"{name}_around_{reach}" for reach in _REACHES for name in AROUND)


def cut_stretches(beats_s: Floats, usable: Bools) -> list[Segment]:
    """Divide each run of usable intervals evenly. `usable[i]` is for the interval that starts at beat i."""
    bounds = [pair for first, last in runs(usable).tolist() for pair in _divided(beats_s, first, last)]
    if not bounds:
        return []
    intervals_ms = [1000 * np.diff(beats_s[first : last + 1]) for first, last in bounds]
    spans_s = beats_s[np.array(bounds)]
    return [
        as_stretch(rr_ms, start_s, end_s, context)
        for rr_ms, (start_s, end_s), context in zip(
            intervals_ms, spans_s.tolist(), _contexts(intervals_ms, spans_s[:, 0]), strict=True
        )
    ]


def as_stretch(rr_ms: Floats, start_s: float, end_s: float, context: dict[str, float]) -> Segment:
    """The intervals as a segment.

    Its `rate_hz` is the beats a second, rounded because the descriptors are quickest for many of one rate.
    """
    rate_hz = max(round(20_000 * len(rr_ms) / float(rr_ms.sum())), 1) / 20
    return Segment(rr_ms, rate_hz, "ms", start_s, end_s, context, _measures(rr_ms))


def _measures(rr_ms: Floats) -> dict[str, float]:
    total_ms = float(rr_ms.sum())
    return {
        "mean_bpm": 60_000 * len(rr_ms) / total_ms,
        "shortest_ms": float(rr_ms.min()),
        "longest_ms": float(rr_ms.max()),
        "step_percent": 100 * float(np.abs(np.diff(rr_ms)).sum()) / total_ms * len(rr_ms) / (len(rr_ms) - 1),
    }


def _divided(beats_s: Floats, first: int, last: int) -> list[tuple[int, int]]:
    """The first and last beat of each stretch. A remainder is shared out, so that no beat goes unjudged."""
    length_s = beats_s[last] - beats_s[first]
    if length_s < SHORTEST_STRETCH_S:
        return []
    count = max(round(length_s / STRETCH_S), 1 + int(length_s >= 2 * SHORTEST_STRETCH_S))
    wanted_s = np.linspace(beats_s[first], beats_s[last], count + 1)
    nearest = np.interp(wanted_s, beats_s[first : last + 1], np.arange(first, last + 1)).round().astype(int)
    return [(start, stop) for start, stop in pairwise(nearest.tolist()) if stop - start >= FEWEST_INTERVALS]


def _contexts(intervals_ms: list[Floats], starts_s: Floats) -> list[dict[str, float]]:
    """For each stretch, the medians of some patterns over its neighbours.

    A median steadies what 30 seconds show only roughly, and still changes at once where the rhythm does.
    """
    patterns = patterns_of(intervals_ms)
    table = np.column_stack([patterns[name] for name in AROUND])
    medians = np.hstack([np.median(table[_neighbours(starts_s, reach)], axis=1) for reach in _REACHES])
    return [dict(zip(CONTEXT, row, strict=True)) for row in medians.round(4).tolist()]


def _neighbours(starts_s: Floats, reach: int) -> Ints:
    """A row for each stretch. It stands in itself for a neighbour beyond a long gap."""
    own = np.arange(len(starts_s))
    around = sliding_window_view(np.pad(own, reach, mode="reflect"), 2 * reach + 1)
    return np.where(
        np.abs(starts_s[around] - starts_s[:, None]) < 2 * reach * STRETCH_S, around, own[:, None]
    )
