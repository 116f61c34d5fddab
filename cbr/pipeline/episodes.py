"""Joining neighbouring stretches of one rhythm into episodes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Protocol

import numpy as np

from signals.arrays import Floats
from signals.kinds.rhythm import BACKGROUND, FIBRILLATION, TACHYARRHYTHMIA
from signals.segment.rhythm.onsets import comes_suddenly, fibrillation_edge_s

# These three were chosen on folds of the Long Term AF Database and half of the healthy sets.
_SURE = 0.9
_DOUBTFUL = 0.8
_SURE_OF_TWO = 0.75
_LONGEST_BRIDGE_S = 60.0


class Judged(Protocol):
    """A stretch with its first class."""

    @property
    def start_s(self) -> float: ...
    @property
    def end_s(self) -> float: ...
    @property
    def label(self) -> str: ...
    @property
    def probability(self) -> float: ...


@dataclass(frozen=True)
class Episode:
    label: str
    start_s: float
    end_s: float

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s


def find_episodes(stretches: Sequence[Judged], beats_s: Floats) -> tuple[Episode, ...]:
    """Runs of stretches of one class other than sinus rhythm and ectopy, in order of time.

    A run goes on across one doubtful stretch or a short gap. A short run counts only if it is likely, and a fast
    one only if it may have begun suddenly, which exercise does not.
    """
    episodes = [
        Episode(run[0].label, run[0].start_s, run[-1].end_s)
        for run in _runs(stretches)
        if run[0].label not in BACKGROUND and _convincing(run, beats_s)
    ]
    return _to_the_beat(episodes, stretches, beats_s)


def _runs(stretches: Sequence[Judged]) -> list[list[Judged]]:
    runs: list[list[Judged]] = []
    for stretch in stretches:
        if len(runs) > 1 and _interrupts(runs[-1], runs[-2][-1], stretch):
            runs.pop()
        if runs and _continues(runs[-1][-1], stretch):
            runs[-1].append(stretch)
        else:
            runs.append([stretch])
    return runs


def _continues(before: Judged, stretch: Judged) -> bool:
    return stretch.label == before.label and stretch.start_s - before.end_s <= _LONGEST_BRIDGE_S


def _interrupts(run: list[Judged], before: Judged, after: Judged) -> bool:
    """Whether the run is one doubtful stretch in the middle of an episode."""
    doubtful = len(run) == 1 and run[0].probability < _DOUBTFUL
    firm = before.probability + after.probability > 2 * _SURE_OF_TWO
    return doubtful and firm and before.label not in BACKGROUND and _continues(before, after)


def _convincing(run: list[Judged], beats_s: Floats) -> bool:
    if run[0].label == TACHYARRHYTHMIA and not comes_suddenly(beats_s, run[0].start_s, run[-1].end_s):
        return False
    likeliest = max(stretch.probability for stretch in run)
    return len(run) > 2 or likeliest >= (_SURE if len(run) == 1 else _SURE_OF_TWO)


def _to_the_beat(
    episodes: list[Episode], stretches: Sequence[Judged], beats_s: Floats
) -> tuple[Episode, ...]:
    """Move the ends of fibrillation into the stretches on either side, to where the intervals change."""
    ends_s = {time_s for one in episodes if one.label != FIBRILLATION for time_s in (one.start_s, one.end_s)}
    around = {
        before.end_s: (before.start_s, after.end_s)
        for before, after in pairwise(stretches)
        if before.end_s == after.start_s and before.end_s not in ends_s
    }

    def moved_s(time_s: float, onset: bool) -> float:
        return (
            fibrillation_edge_s(beats_s, time_s, *around[time_s], onset=onset) if time_s in around else time_s
        )

    return tuple(
        replace(one, start_s=moved_s(one.start_s, True), end_s=moved_s(one.end_s, False))
        if one.label == FIBRILLATION
        else one
        for one in episodes
    )


def covered_s(episodes: Sequence[Episode], starts_s: Floats, ends_s: Floats) -> Floats:
    """How much of each span lies inside the episodes, which ascend and do not overlap."""
    if not episodes:
        return np.zeros(len(starts_s))
    edges_s = np.ravel([(one.start_s, one.end_s) for one in episodes])
    so_far_s = np.cumsum([(0.0, one.length_s) for one in episodes])
    return np.interp(ends_s, edges_s, so_far_s) - np.interp(starts_s, edges_s, so_far_s)
